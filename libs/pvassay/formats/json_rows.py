"""The reader of JSON: records, JSON Lines, arrays by column, and Campbell's CSIJSON."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import orjson

from pvassay.errors import InputError, LimitError
from pvassay.formats.caching import remembered
from pvassay.formats.chunks import Chunk, ListChunk, as_text
from pvassay.formats.dates import is_stamp
from pvassay.formats.decimals import Marks
from pvassay.formats.layout import Header, Layout, make_header, make_layout
from pvassay.formats.notes import Notes, check_columns, listed, quoted
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.records import Record, spread
from pvassay.formats.results import Column, RejectedRow
from pvassay.formats.source import Source, check_size
from pvassay.formats.stamps import numeric_kind
from pvassay.formats.text import Text
from pvassay.formats.time_column import TimeColumns, find_time, no_time_column
from pvassay.formats.vocabulary import clean_unit, is_time_name

_STARTS_AS_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|"[^"\n]*"\s*,))')
_ESCAPED_NUL = re.compile(rb"(?<!\\)((?:\\\\)*+)\\u0000")
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")
_CELLS_PER_CHUNK = 1_000_000
_ENVIRONMENT = {
    "station": "station_name",
    "logger_model": "model",
    "logger_serial": "serial_no",
    "program": "prog_name",
    "table": "table_name",
}


class _Item(NamedTuple):
    """A would-be row. In a single document, ``line`` is its place among the rows, from 1."""

    line: int
    value: object
    fault: str | None = None


def is_json(head: bytes) -> bool:
    return bool(_STARTS_AS_JSON.match(head))


class JsonReader:
    """JSON Lines are read as a stream. Any other document is held in memory."""

    def __init__(
        self,
        source: Source,
        text: Text,
        options: ReadOptions,
        limits: ReadLimits,
        notes: Notes,
        *,
        timed: bool,
    ) -> None:
        self._text, self._options, self._limits, self._notes, self._timed = (
            text,
            options,
            limits,
            notes,
            timed,
        )
        self.marks = Marks(options.decimal or ".")
        self.preamble: list[list[str]] = []
        self._facts: dict[str, Any] = {"format": "json"}
        self._described: dict[str, Column] = {}
        self._time: tuple[list[str], TimeColumns] | None = None
        self._document: list[_Item] | None = None
        blocks = text.blocks(limits.max_document_bytes)
        first = next(blocks, b"").lstrip()
        line, _, rest = first.partition(b"\n")
        if rest.lstrip().startswith(b"{") and line.rstrip().endswith(b"}") and line.startswith(b"{"):
            return
        check_size(source.size, limits.max_document_bytes, "A JSON document (unlike JSON Lines)")
        try:
            document = self._parse(b"".join([first, *blocks]))
        except json.JSONDecodeError as error:
            if line.startswith(b"{") and line.rstrip().endswith(b"}") and rest.strip():
                return
            raise InputError(
                f"The JSON is not valid at line {error.lineno}, column {error.colno}: {error.msg}. "
                "It may be cut off.",
                code="invalid_json",
                errors=[{"line": error.lineno, "message": error.msg}],
            ) from error
        self._document = [
            _Item(line, row, fault) for line, (row, fault) in enumerate(self._rows(document), 1)
        ]

    def facts(self) -> dict[str, Any]:
        return self._facts

    def explains(self, line: int, text: str, layout: Layout) -> bool:
        return False

    def chunks(self, *, survey: bool = False) -> Iterator[Chunk]:
        items: list[_Item] = []
        rows: list[dict[str, object]] = []
        malformed: list[RejectedRow] = []
        names = dict.fromkeys([*(self._time[0] if self._time else ()), *self._described])
        for item in self._lines() if self._document is None else self._document:
            if item.fault or not isinstance(item.value, dict):
                text = item.value if item.fault and isinstance(item.value, str) else _dumps(item.value)
                malformed.append(RejectedRow(item.line, text, item.fault or "The row is not a JSON object."))
            else:
                items.append(item)
                rows.append(self._flatten(item.value))
                names.update(dict.fromkeys(rows[-1]))
                check_columns(len(names) - 1, self._limits)
            if len(rows) * len(names) >= _CELLS_PER_CHUNK or len(malformed) > self._limits.max_rejected_rows:
                yield self._chunk(items, rows, tuple(names), malformed)
                items, rows, malformed = [], [], []
        yield self._chunk(items, rows, tuple(names), malformed)

    def _parse(self, data: bytes) -> object:
        if b"\\u0000" in data:
            data = _ESCAPED_NUL.sub(rb"\1\\ufffd", data)
        try:
            return orjson.loads(data)
        except orjson.JSONDecodeError:
            pass
        try:
            # Python writes NaN and Infinity, which only its own parser takes.
            document = json.loads(
                data, parse_int=lambda digits: int(digits) if len(digits) < 20 else float(digits)
            )
            return json.loads(_LONE_SURROGATE.sub("\ufffd", json.dumps(document, ensure_ascii=False)))
        except RecursionError:
            raise self._too_deep() from None

    def _lines(self) -> Iterator[_Item]:
        lines = (
            line
            for block in self._text.blocks(self._limits.max_document_bytes)
            for line in block[:-1].split(b"\n")
        )
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                value = self._parse(line)
            except json.JSONDecodeError as error:
                yield _Item(
                    number, line.decode(), f"The line is not valid JSON ({error.msg}); it may be cut off."
                )
            else:
                rows = self._rows(value) if isinstance(value, dict) else [(value, None)]
                yield from (_Item(number, row, fault) for row, fault in rows)

    def _rows(self, document: object, depth: int = 1) -> Iterable[tuple[object, str | None]]:
        """Find the rows in a document, each with its fault if it has one."""
        if depth > self._limits.max_nesting:
            raise self._too_deep()
        if isinstance(document, list):
            if document and isinstance(document[0], list):
                self._flatten({"": document[0]})
                return _named(document[0], document[1:])
            return ((row, None) for row in document)
        assert isinstance(document, dict)
        nested = {key: value for key, value in document.items() if isinstance(value, dict | list)}
        if not nested:
            return [(document, None)]
        if isinstance(head := nested.get("head"), dict) and isinstance(head.get("fields"), list):
            return self._campbell_rows(head, nested.get("data"))
        if isinstance(names := nested.get("columns"), list) and isinstance(data := nested.get("data"), list):
            if isinstance(index := nested.get("index"), list) and len(index) == len(data):
                data = [
                    [at, *row] if isinstance(row, list) else row for at, row in zip(index, data, strict=True)
                ]
                names = ["", *names]
            return _named(names, data)
        times = [key for key, value in nested.items() if _holds_times(key, value)]
        if not self._timed:
            times = times or [key for key, value in nested.items() if _is_plain_list(value)]
        if times:
            return self._rows_from_columns(nested, times[0])
        tables = [key for key, value in nested.items() if _holds_rows(value, self._limits.max_nesting)]
        if len(tables) > 1:
            raise InputError(
                f"The JSON holds several tables ({listed(tables)}). Send them one at a time.",
                code="several_tables",
            )
        return self._rows(nested[tables[0]], depth + 1) if tables else [(document, None)]

    def _rows_from_columns(self, nested: dict[str, Any], time: str) -> Iterable[tuple[object, str | None]]:
        columns: dict[str, list[object]] = {}
        for key, value in nested.items():
            for name, cells in value.items() if isinstance(value, dict) else [(key, value)]:
                if isinstance(cells, list):
                    columns[f"{key}.{name}" if name in columns else name] = cells
        for name, cells in columns.items():
            if len(cells) != len(nested[time]):
                raise InputError(
                    f"The array {quoted(name)} has {len(cells)} values, but {quoted(time)} has "
                    f"{len(nested[time])}. Give null where a value is missing.",
                    code="invalid_json",
                )
        return _named(list(columns), map(list, zip(*columns.values(), strict=True)))

    def _campbell_rows(self, head: dict[str, Any], data: object) -> Iterator[tuple[object, str | None]]:
        environment = found if isinstance(found := head.get("environment"), dict) else {}
        self._facts = {
            name: as_text(environment[key]) for name, key in _ENVIRONMENT.items() if key in environment
        }
        self._facts["format"] = "csijson"
        fields = [field if isinstance(field, dict) else {} for field in head["fields"]]
        names = [as_text(field.get("name")) for field in fields]
        if len({"time", *names}) <= len(names):
            raise InputError("The CSIJSON fields need names that all differ.", code="invalid_json")
        self._time = self._time or (["time"], TimeColumns((0,)))
        for name, field in zip(names, fields, strict=True):
            unit, process = clean_unit(as_text(field.get("units"))), as_text(field.get("process"))
            self._described[name] = Column(name, unit, process or None)
        return (_campbell_row(names, row) for row in (data if isinstance(data, list) else ()))

    def _flatten(self, row: dict[str, Any], prefix: str = "", depth: int = 1) -> dict[str, object]:
        """Name nested values ``outer.inner``, and the elements of an array ``name(1)``, ``name(2)``."""
        if depth > self._limits.max_nesting:
            raise self._too_deep()
        if not prefix and {dict, list}.isdisjoint(map(type, row.values())):
            return row
        flat: dict[str, object] = {}
        for key, value in row.items():
            if isinstance(value, dict):
                inner = self._flatten(value, f"{prefix}{key}.", depth + 1)
            elif isinstance(value, list):
                check_columns(len(value) - 1, self._limits)
                elements = {f"({number})": element for number, element in enumerate(value, 1)}
                inner = self._flatten(elements, prefix + key, depth + 1)
            else:
                inner = {prefix + key: value}
            flat.update({f"{name} (2)" if name in flat else name: cell for name, cell in inner.items()})
        return flat

    def _chunk(
        self,
        items: list[_Item],
        rows: list[dict[str, object]],
        names: tuple[str, ...],
        malformed: list[RejectedRow],
    ) -> Chunk:
        header = _header(names, tuple(self._described.values()))
        cells = [list(map(row.get, names)) for row in rows]
        if self._time is None:
            if not rows:
                cause = f" Row {malformed[0].line}: {malformed[0].reason}" if malformed else ""
                raise InputError(
                    f"The JSON is empty, or holds no rows.{cause} Send objects such as "
                    '{"time": "2024-06-01T12:00:00Z", "power": 1.5}.',
                    code="no_table",
                )
            probes = [_probe(row, header.names) for row in spread(cells, 24)]
            if time := find_time(header.names, probes, self._options.time_column):
                self._time = [names[position] for position in time.positions], time
            elif self._timed:
                raise no_time_column(header.names, probes)
        time = None
        if self._time:
            positions = tuple(map(names.index, self._time[0]))
            time = TimeColumns(positions, self._time[1].joints, self._time[1].kind)
        layout = make_layout(header, time, self._options.device_column)
        lines = np.array([item.line for item in items], np.int64)
        return ListChunk(layout, lines, lambda row: _dumps(items[row].value), malformed, cells)

    def _too_deep(self) -> LimitError:
        return LimitError(
            f"The JSON's nesting is deeper than {self._limits.max_nesting} levels. Send flat rows.",
            code="nesting_too_deep",
        )


@remembered
def _header(names: tuple[str, ...], described: tuple[Column, ...]) -> Header:
    known = {column.name: column for column in described}
    return make_header([known.get(name) or Column(name) for name in names])


def _probe(row: list[object], names: tuple[str, ...]) -> Record:
    """Spell out the cells that could hold a time; a fraction can only do so under a fitting name."""
    cells = zip(row, names, strict=True)
    return Record(
        0,
        "",
        [as_text(cell) if type(cell) is not float or is_time_name(name) else "0" for cell, name in cells],
    )


def _dumps(value: object) -> str:
    try:
        return json.dumps(value, ensure_ascii=False)
    except RecursionError:
        return "(nested too deeply to show)"


def _is_plain_list(value: object) -> bool:
    return isinstance(value, list) and bool(value) and not isinstance(value[0], dict | list)


def _holds_times(name: str, value: Any) -> bool:
    if not (is_time_name(name) and _is_plain_list(value)):
        return False
    return bool(numeric_kind(as_text(value[0]))) or is_stamp(as_text(value[0]))


def _holds_rows(value: object, depth: int) -> bool:
    if isinstance(value, dict):
        columns = any(_holds_times(key, inner) for key, inner in value.items())
        return columns or (depth > 0 and any(_holds_rows(inner, depth - 1) for inner in value.values()))
    rows = islice(value, 5) if isinstance(value, list) else ()
    return any(isinstance(row, dict) and any(map(is_time_name, row)) for row in rows)


def _named(names: list[object], rows: Iterable[object]) -> Iterator[tuple[object, str | None]]:
    keys = list(map(as_text, names))
    if len(set(keys)) < len(keys) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "Rows that are arrays need a first row of column names that all differ.", code="no_header"
        )
    for row in rows:
        if isinstance(row, list) and len(row) == len(keys):
            yield dict(zip(keys, row, strict=True)), None
        else:
            yield _dumps(row), f"The row is not an array of {len(keys)} values."


def _campbell_row(names: list[str], row: object) -> tuple[object, str | None]:
    if (
        not isinstance(row, dict)
        or not isinstance(values := row.get("vals"), list)
        or len(values) != len(names)
    ):
        return _dumps(row), f"The row does not have {len(names)} vals, one for each field."
    # True is -1, as it is when the same logger sends TOA5.
    cells = (-1 if value is True else value for value in values)
    return {"time": row.get("time"), **dict(zip(names, cells, strict=True))}, None
