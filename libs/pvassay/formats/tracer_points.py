"""Find the points in a tracer's file, and the lines of keys and values around them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from pvassay.errors import InputError
from pvassay.formats.cells import read_cell
from pvassay.formats.decimals import Evidence
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import DecimalMark
from pvassay.formats.records import NUMBER, kind_of
from pvassay.formats.tracer_keys import Role, conversion, is_unit, role_of, split_unit

Rows = list[list[str]]
_NUMBER_AND_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\D.*)?")
_ELAPSED = re.compile(r"-?\d{1,4}([.,]\d*)?([eE][-+]?\d+)?")  # counted from the sweep's start
_TOTALS = frozenset({"total", "totals", "grand total", "sum", "summe", "mean", "average", "min", "max"})
_LEAST_POINTS = 3


@dataclass(frozen=True)
class Fact:
    """What a key or a column says about a curve."""

    rank: int
    name: str
    text: str
    unit: str
    line: int


@dataclass
class Block:
    """One curve of a file."""

    mark: DecimalMark
    facts: dict[Role, Fact] = field(default_factory=dict)
    voltage: list[float] = field(default_factory=list)
    current: list[float] = field(default_factory=list)

    def number(self, role: Role) -> float | None:
        if not (fact := self.facts.get(role)):
            return None
        match = _NUMBER_AND_UNIT.fullmatch(fact.text[:100])
        digits, unit = (match[1], match[2]) if match else (fact.text, None)
        value = read_cell(digits, self.mark)
        if isinstance(value, str):  # keys are often typed by hand, with the other decimal mark
            value = read_cell(digits, "," if self.mark == "." else ".")
        if isinstance(value, str):
            raise InputError(
                f"Line {fact.line}: {quoted(fact.text)} is no number, and {quoted(fact.name)} needs one.",
                code="invalid_number",
                errors=[{"line": fact.line, "message": "Give a number, or leave the value empty."}],
            )
        factor, offset = conversion(role, unit or fact.unit, fact.name)
        return value * factor + offset


def is_missing(text: str) -> bool:
    value = read_cell(text)
    return text.upper() == "=NA()" or (isinstance(value, float) and math.isnan(value))


def read_keys(rows: Rows, first_line: int, mapping: Mapping[Role, str]) -> dict[Role, Fact]:
    """Read lines such as ``Irradiance (W/m2), 805`` or ``# Temperature: 45 °C``, or names over values."""
    facts: dict[Role, Fact] = {}
    for index, row in enumerate(rows):
        cells = [cell for cell in row if cell]
        if not cells:
            continue
        parts = re.split(r"\s*[:=]\s*", cells[0], maxsplit=1)
        if len(parts) == 2 and parts[1] and role_of(parts[0], mapping):
            # What follows in other cells was split off at a decimal comma, or is the unit.
            glue = "," if len(cells) > 1 and cells[1][0].isdigit() else " "
            pairs = [(parts[0], glue.join([parts[1], *cells[1:2]]), "")]
        elif len(cells) > 1 and all(role_of(cell, mapping) for cell in cells[:2]) and len(cells[1]) > 1:
            below = rows[index + 1] if index + 1 < len(rows) else []
            pairs = [(name, text, "") for name, text in zip(row, below, strict=False)]
        else:
            pairs = [(cells[0], cells[1], cells[2] if len(cells) > 2 else "")] if len(cells) > 1 else []
        for name, text, beside in pairs:
            if (found := role_of(name, mapping)) and not is_missing(text):
                role, rank = found
                unit = split_unit(name)[1] or (beside if is_unit(role, beside) else "")
                if role not in facts or rank < facts[role].rank:
                    facts[role] = Fact(rank, name, text, unit, first_line + index)
    return facts


def _columns(row: list[str], mapping: Mapping[Role, str]) -> dict[Role, int]:
    found = [
        (each[1], place, each[0]) for place, cell in enumerate(row[:60]) if (each := role_of(cell, mapping))
    ]
    if sum(role == "voltage" for _, _, role in found) > 1 < sum(role == "current" for _, _, role in found):
        raise InputError(
            "The file has several voltage and current columns. Name one pair by a mapping, or put the curves "
            "one under the other.",
            code="ambiguous_columns",
        )
    return {role: place for _, place, role in sorted(found, reverse=True)}


def _numeric(row: list[str]) -> int:
    return sum(kind_of(cell) == NUMBER for cell in row)


def _is_total(row: list[str]) -> bool:
    return row[0].casefold().rstrip(":") in _TOTALS


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


class Layouts:
    """The layouts in which a file holds its points. Each yields nothing for a file of another."""

    def __init__(
        self, rows: Rows, mapping: Mapping[Role, str], decimal: DecimalMark | None, notes: Notes
    ) -> None:
        self.rows, self.mapping, self.decimal, self.notes = rows, mapping, decimal, notes

    def in_columns(self) -> Iterator[Block]:
        """Named columns. A repeated header starts a new curve, as does a new curve number, string or time."""
        headers = [
            (index, columns)
            for index, row in enumerate(self.rows)
            if not _numeric(row[:2])
            and {"voltage", "current"} <= (columns := _columns(row, self.mapping)).keys()
        ]
        named = {index for index, _ in headers}
        headers = [each for each in headers if each[0] - 1 not in named]  # "V, A" under the names are units
        start = 0
        for (index, columns), stop in zip(
            headers, [*(at for at, _ in headers[1:]), len(self.rows)], strict=False
        ):
            places = columns["voltage"], columns["current"]
            numbered = [
                at
                for at in range(index + 1, stop)
                if all(_numeric([_cell(self.rows[at], p)]) for p in places)
            ]
            if not numbered:
                continue
            keys = read_keys(self.rows[start:index], start + 1, self.mapping)
            start = numbered[-1] + 1
            if len(headers) == 1:
                keys = read_keys(self.rows[start:], start + 1, self.mapping) | keys
            yield from self._table(index, columns, range(numbered[0], start), keys)

    def _table(
        self, header: int, columns: dict[Role, int], lines: range, keys: dict[Role, Fact]
    ) -> Iterator[Block]:
        names = {role: self.rows[header][place] for role, place in columns.items()}
        under = self.rows[header + 1] if lines[0] > header + 1 else []
        units = {role: split_unit(name)[1] for role, name in names.items()}
        for role, place in columns.items():
            if not units[role] and not is_missing(unit := _cell(under, place)) and not _numeric([unit]):
                units[role] = unit
        filled = [at for at in lines if any(self.rows[at]) and not _is_total(self.rows[at])]
        if sum(any(self.rows[at][len(self.rows[header]) :]) for at in filled) > len(filled) / 2:
            raise InputError(
                f"The rows under line {header + 1} have more cells than it has names, as when a comma is "
                "both the separator and the decimal mark. Save the file with semicolons.",
                code="ambiguous_columns",
            )
        cells = {role: [_cell(self.rows[at], place) for at in filled] for role, place in columns.items()}
        mark = self._mark(cells["voltage"], cells["current"])
        voltage = self._numbers(
            cells["voltage"], mark, conversion("voltage", units["voltage"], names["voltage"])[0]
        )
        current = self._numbers(
            cells["current"], mark, conversion("current", units["current"], names["current"])[0]
        )
        # A time that differs from point to point is the sample's, and does not part curves.
        parting = [
            cells[role]
            for role in cells
            if role in ("curve", "string", "date", "time")
            and len(set(cells[role])) * _LEAST_POINTS <= len(filled)
        ]
        blocks: dict[tuple[str, ...], Block] = {}
        key = ("",) * len(parting)
        described = {role: column for role, column in cells.items() if role not in ("voltage", "current")}
        for at, line in enumerate(filled):
            key = tuple(column[at] or earlier for column, earlier in zip(parting, key, strict=True))
            block = blocks.get(key) or blocks.setdefault(key, Block(mark, dict(keys)))
            block.voltage.append(voltage[at])
            block.current.append(current[at])
            for role, column in described.items():  # a column's first value comes before any key
                if role in block.facts and block.facts[role].rank < 0:
                    continue
                if not is_missing(column[at]) and not (role == "time" and _ELAPSED.fullmatch(column[at])):
                    block.facts[role] = Fact(-1, names[role], column[at], units[role], line + 1)
        yield from blocks.values()

    def in_rows(self) -> Iterator[Block]:
        """A named row of voltages beside a named row of currents."""
        start = 0
        for index in range(len(self.rows) - 1):
            pair = self.rows[index : index + 2]
            if index < start or min(len(row) for row in pair) <= _LEAST_POINTS:
                continue
            named = {found[0]: row for row in pair if (found := role_of(row[0], self.mapping))}
            if named.keys() == {"voltage", "current"}:
                mark = self._mark(named["voltage"][1:], named["current"][1:])
                width = max(max(at for at, cell in enumerate(row) if cell) for row in pair) + 1
                values = {
                    role: self._numbers(
                        [_cell(row, at) for at in range(1, width)],
                        mark,
                        conversion(role, split_unit(row[0])[1], row[0])[0],
                    )
                    for role, row in named.items()
                }
                keys = read_keys(self.rows[start:index], start + 1, self.mapping)
                yield Block(mark, keys, values["voltage"], values["current"])
                start = index + 2

    def without_names(self) -> Iterator[Block]:
        """Two bare columns of numbers, which are voltage and current in that order."""
        lines = [at for at, row in enumerate(self.rows) if _numeric(row[:2]) == 2]
        if len(lines) < _LEAST_POINTS or any(any(self.rows[at][2:]) for at in lines):
            return
        voltage, current = ([self.rows[at][place] for at in lines] for place in (0, 1))
        mark = self._mark(voltage, current)
        self.notes.warn(
            "columns_assumed",
            "The columns have no known names, and were read as volts and then amperes. If that is wrong, "
            "name them by a mapping.",
        )
        keys = read_keys(self.rows[: lines[0]], 1, self.mapping)
        yield Block(mark, keys, self._numbers(voltage, mark, 1), self._numbers(current, mark, 1))

    def _mark(self, voltage: list[str], current: list[str]) -> DecimalMark:
        evidence = Evidence()
        evidence.add("voltage and current", voltage + current)
        commas = any("," in cell for cell in voltage + current)
        return evidence.settle(";" if commas else ",", self.decimal, self.notes).usual

    def _numbers(self, cells: list[str], mark: DecimalMark, factor: float) -> list[float]:
        values = [read_cell(cell, mark) for cell in cells]
        if words := [value for value in values if isinstance(value, str) and not is_missing(value)]:
            self.notes.warn(
                "unreadable_points", f"Samples such as {quoted(words[0])} are no numbers, and are missing."
            )
        return [math.nan if isinstance(value, str) else value * factor for value in values]
