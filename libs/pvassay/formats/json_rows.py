"""The reader of JSON: records, JSON Lines, arrays by column, and Campbell's CSIJSON."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import orjson

from pvassay.errors import InputError
from pvassay.formats.caching import remembered
from pvassay.formats.chunks import Chunk, ListChunk, as_text
from pvassay.formats.decimals import Evidence, Marks
from pvassay.formats.json_shapes import Shapes, dumps
from pvassay.formats.layout import Header, Layout, make_header, make_layout
from pvassay.formats.notes import Notes, check_columns
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.records import Record, spread
from pvassay.formats.results import Column, RejectedRow
from pvassay.formats.source import Source, check_size
from pvassay.formats.text import Text
from pvassay.formats.time_column import TimeColumns, find_time, no_time_column
from pvassay.formats.vocabulary import is_time_name

_STARTS_AS_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|"[^"\n]*"\s*,))')
_OBJECT_AFTER_OTHER_LINES = re.compile(rb'(?:[^\r\n]*+[\r\n]++){1,3}(?:\[\s*)?\{\s*"[^"\n]*"\s*:')
_OBJECT_LINE = re.compile(rb"(?m)^\{.*\} *$")
_TWO_OBJECT_LINES = re.compile(rb"(?m)^\{.*\} *\n\s*\{")
_ESCAPED_NUL = re.compile(rb"(?<!\\)((?:\\\\)*+)\\u0000")
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")
_CELLS_PER_CHUNK = 1_000_000


class _Item(NamedTuple):
    """A would-be row. In a single document, ``line`` is its place among the rows, from 1."""

    line: int
    value: object
    fault: str | None = None


def is_json(head: bytes) -> bool:
    return bool(_STARTS_AS_JSON.match(head) or (b"{" in head and _OBJECT_AFTER_OTHER_LINES.match(head)))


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
        self._shapes = Shapes(limits, timed=timed)
        self._time: tuple[list[str], TimeColumns] | None = None
        self._device: list[str] = []
        self._marks_are_settled = options.decimal is not None
        self._document: list[_Item] | None = None
        blocks = text.blocks(limits.max_document_bytes)
        first = next(blocks, b"")
        if _TWO_OBJECT_LINES.search(first):
            return
        check_size(source.size, limits.max_document_bytes, "A JSON document (unlike JSON Lines)")
        try:
            document = self._parse(b"".join([first, *blocks]))
        except json.JSONDecodeError as error:
            if _OBJECT_LINE.match(first.lstrip()) and b"\n" in first.strip():
                return
            raise InputError(
                f"The JSON is not valid at line {error.lineno}, column {error.colno}: {error.msg}. "
                "It may be cut off.",
                code="invalid_json",
                errors=[{"line": error.lineno, "message": error.msg}],
            ) from error
        self._document = [
            _Item(line, row, fault) for line, (row, fault) in enumerate(self._shapes.rows(document), 1)
        ]

    def facts(self) -> dict[str, Any]:
        return self._shapes.facts

    def explains(self, line: int, text: str, layout: Layout) -> bool:
        return False

    def chunks(self, *, survey: bool = False) -> Iterator[Chunk]:
        items: list[_Item] = []
        rows: list[dict[str, object]] = []
        malformed: list[RejectedRow] = []
        names, filled = self._lasting_names(), 0
        for item in self._lines() if self._document is None else self._document:
            if item.fault or not isinstance(item.value, dict):
                text = item.value if item.fault and isinstance(item.value, str) else dumps(item.value)
                malformed.append(RejectedRow(item.line, text, item.fault or "The row is not a JSON object."))
            else:
                items.append(item)
                rows.append(self._shapes.flatten(item.value))
                names.update(dict.fromkeys(rows[-1]))
                filled += len(rows[-1])
                check_columns(len(names) - 1, self._limits)
            # Rows that share few keys go in small chunks, which keeps the empty cells few.
            full = len(rows) * len(names) >= min(_CELLS_PER_CHUNK, 10_000 + 20 * filled)
            if full or len(malformed) > self._limits.max_rejected_rows:
                yield self._chunk(items, rows, tuple(names), malformed)
                items, rows, malformed = [], [], []
                names, filled = self._lasting_names(), 0
        yield self._chunk(items, rows, tuple(names), malformed)

    def _lasting_names(self) -> dict[str, None]:
        """Return the keys that every chunk has, whether or not its rows do."""
        if self._time is None and self._shapes.facts["format"] == "csijson":
            self._time = ["time"], TimeColumns((0,))
        return dict.fromkeys([*(self._time[0] if self._time else ()), *self._device, *self._shapes.described])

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
            raise self._shapes.too_deep() from None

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
                rows = self._shapes.rows(value) if isinstance(value, dict) else [(value, None)]
                yield from (_Item(number, row, fault) for row, fault in rows)

    def _chunk(
        self,
        items: list[_Item],
        rows: list[dict[str, object]],
        names: tuple[str, ...],
        malformed: list[RejectedRow],
    ) -> Chunk:
        header = _header(names, tuple(self._shapes.described.values()))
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
            time = replace(self._time[1], positions=positions)
        layout = make_layout(header, time, self._options.device_column)
        self._device = [] if layout.device is None else [names[layout.device]]
        if not self._marks_are_settled:
            self._settle_marks(layout, cells)
        lines = np.array([item.line for item in items], np.int64)
        return ListChunk(layout, lines, lambda row: dumps(items[row].value), malformed, cells)

    def _settle_marks(self, layout: Layout, rows: list[list[object]]) -> None:
        """Numbers that are sent as strings can have a decimal comma."""
        if any(type(cell) is str and "," in cell for row in rows for cell in row):
            evidence = Evidence()
            for name, position in zip(layout.names, layout.positions, strict=True):
                evidence.add(name, {cell: None for row in rows if isinstance(cell := row[position], str)})
            self.marks, self._marks_are_settled = evidence.settle(",", None, self._notes), evidence.conclusive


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
