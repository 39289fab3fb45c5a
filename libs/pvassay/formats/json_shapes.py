"""Where the rows are in a JSON document, and how nested values become columns."""

import json
from collections.abc import Iterable
from itertools import islice
from typing import Any

from pvassay.errors import InputError, LimitError
from pvassay.formats.chunks import as_text
from pvassay.formats.dates import is_stamp
from pvassay.formats.notes import check_columns, listed, quoted
from pvassay.formats.options import ReadLimits
from pvassay.formats.results import Column
from pvassay.formats.stamps import numeric_kind
from pvassay.formats.vocabulary import clean_unit, is_time_name

Rows = Iterable[tuple[object, str | None]]
"""Each would-be row, with its fault if it has one."""

_ENVIRONMENT = {
    "station": "station_name",
    "logger_model": "model",
    "logger_serial": "serial_no",
    "program": "prog_name",
    "table": "table_name",
}


class Shapes:
    """Finds rows. A CSIJSON head fills ``facts`` and ``described`` on the way."""

    def __init__(self, limits: ReadLimits, *, timed: bool) -> None:
        self._limits, self._timed = limits, timed
        self.facts: dict[str, Any] = {"format": "json"}
        self.described: dict[str, Column] = {}

    def rows(self, document: object, depth: int = 1) -> Rows:
        """Find the rows in a document, each with its fault if it has one."""
        if depth > self._limits.max_nesting:
            raise self.too_deep()
        if isinstance(document, list):
            if document and isinstance(document[0], list):
                self.flatten({"": document[0]})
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
        return self.rows(nested[tables[0]], depth + 1) if tables else [(document, None)]

    def _rows_from_columns(self, nested: dict[str, Any], time: str) -> Rows:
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

    def _campbell_rows(self, head: dict[str, Any], data: object) -> Rows:
        environment = found if isinstance(found := head.get("environment"), dict) else {}
        self.facts = {
            name: as_text(environment[key]) for name, key in _ENVIRONMENT.items() if key in environment
        }
        self.facts["format"] = "csijson"
        fields = [field if isinstance(field, dict) else {} for field in head["fields"]]
        names = [as_text(field.get("name")) for field in fields]
        if len({"time", *names}) <= len(names):
            raise InputError("The CSIJSON fields need names that all differ.", code="invalid_json")
        for name, field in zip(names, fields, strict=True):
            unit, process = clean_unit(as_text(field.get("units"))), as_text(field.get("process"))
            self.described[name] = Column(name, unit, process or None)
        return (_campbell_row(names, row) for row in (data if isinstance(data, list) else ()))

    def flatten(self, row: dict[str, Any], prefix: str = "", depth: int = 1) -> dict[str, object]:
        """Name nested values ``outer.inner``, and the elements of an array ``name(1)``, ``name(2)``."""
        if depth > self._limits.max_nesting:
            raise self.too_deep()
        if not prefix and {dict, list}.isdisjoint(map(type, row.values())):
            return row
        flat: dict[str, object] = {}
        for key, value in row.items():
            if isinstance(value, dict):
                inner = self.flatten(value, f"{prefix}{key}.", depth + 1)
            elif isinstance(value, list):
                check_columns(len(value) - 1, self._limits)
                elements = {f"({number})": element for number, element in enumerate(value, 1)}
                inner = self.flatten(elements, prefix + key, depth + 1)
            else:
                inner = {prefix + key: value}
            flat.update({f"{name} (2)" if name in flat else name: cell for name, cell in inner.items()})
        return flat

    def too_deep(self) -> LimitError:
        return LimitError(
            f"The JSON's nesting is deeper than {self._limits.max_nesting} levels. Send flat rows.",
            code="nesting_too_deep",
        )


def dumps(value: object) -> str:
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


def _named(names: list[object], rows: Iterable[object]) -> Rows:
    keys = list(map(as_text, names))
    if len(set(keys)) < len(keys) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "Rows that are arrays need a first row of column names that all differ.", code="no_header"
        )
    for row in rows:
        if isinstance(row, list) and len(row) == len(keys):
            yield dict(zip(keys, row, strict=True)), None
        else:
            yield dumps(row), f"The row is not an array of {len(keys)} values."


def _campbell_row(names: list[str], row: object) -> tuple[object, str | None]:
    if (
        not isinstance(row, dict)
        or not isinstance(values := row.get("vals"), list)
        or len(values) != len(names)
    ):
        return dumps(row), f"The row does not have {len(names)} vals, one for each field."
    # True is -1, as it is when the same logger sends TOA5.
    cells = (-1 if value is True else value for value in values)
    return {"time": row.get("time"), **dict(zip(names, cells, strict=True))}, None
