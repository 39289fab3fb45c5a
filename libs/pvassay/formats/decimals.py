"""Which of point and comma is the decimal mark."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pvassay.errors import InputError
from pvassay.formats.cells import is_number
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import DecimalMark

EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""Numbers such as 1,234, whose mark could as well separate thousands."""

_SURELY_POINT = re.compile(r"\t *-?(?:\d+\.(?:\d{1,2}|\d{4,})|0\.\d+) *\t")
_SMALL_WHOLE = re.compile(r"[+-]?[1-9][0-9]{0,2}")


@dataclass(frozen=True)
class Marks:
    """The file's decimal mark, and the columns that show another."""

    usual: DecimalMark = "."
    exceptions: Mapping[str, DecimalMark] = field(default_factory=dict)

    def of(self, name: str) -> DecimalMark:
        return self.exceptions.get(name, self.usual)


def plainly_points(rows: Iterable[list[str]]) -> bool:
    """Tell quickly whether these rows have a sure decimal point and no comma beside a digit."""
    text = "\t" + "\t".join(map("\t".join, rows)) + "\t"
    return ("," not in text or not re.search(r"\d,\d", text)) and bool(_SURELY_POINT.search(text))


class Evidence:
    """What the cells seen so far say about the mark."""

    def __init__(self) -> None:
        self._votes: dict[str, Counter[DecimalMark]] = defaultdict(Counter)
        self._doubtful: dict[str, list[str]] = defaultdict(list)
        self._with_whole_numbers: set[str] = set()

    @property
    def conclusive(self) -> bool:
        return bool(self._votes)

    def add(self, name: str, cells: Iterable[str]) -> None:
        for cell in (cell.strip().strip('="()').rstrip("-") for cell in cells):
            if name in self._votes and self._votes[name].total() >= 10:
                return
            if "." not in cell and "," not in cell:
                if _SMALL_WHOLE.fullmatch(cell):
                    self._with_whole_numbers.add(name)
            elif EITHER_WAY.fullmatch(cell):
                self._doubtful[name].append(cell)
            elif is_number(cell, "."):
                self._votes[name]["."] += 1
            # Four groups are more often a network address than a count of billions.
            elif cell.count(".") != 3 and is_number(cell, ","):
                self._votes[name][","] += 1

    def settle(self, delimiter: str, stated: DecimalMark | None, notes: Notes) -> Marks:
        """Let each column go by its own cells, and the others by most columns."""
        own = {name: votes.most_common(1)[0][0] for name, votes in self._votes.items()}
        usual = (
            Counter(own.values()).most_common(1)[0][0] if own else stated or self._by_custom(delimiter, notes)
        )
        for name, cells in self._doubtful.items():
            grouped = next((cell for cell in cells if usual not in cell), None)
            if grouped and name not in own:
                if len(set(own.values())) > 1:
                    raise _ambiguous(name, grouped)
                _warn_of_reading(name, grouped, "a thousands separator", notes)
        return Marks(usual, {name: mark for name, mark in own.items() if mark != usual})

    def _by_custom(self, delimiter: str, notes: Notes) -> DecimalMark:
        """Take the mark that goes with the delimiter, unless the cells speak against it."""
        if delimiter == "," or not self._doubtful:
            return "."
        customary: DecimalMark = "," if delimiter == ";" else "."
        for name, cells in self._doubtful.items():
            # 980 beside 1.020 and 1.100 looks more like counts than like three decimals.
            like_counts = name in self._with_whole_numbers and len(cells) > 1
            if like_counts or any(customary not in cell for cell in cells):
                raise _ambiguous(name, cells[0])
        if customary == ",":
            name, cells = next(iter(self._doubtful.items()))
            _warn_of_reading(name, cells[0], "a decimal comma", notes)
        return customary


def _warn_of_reading(name: str, cell: str, reading: str, notes: Notes) -> None:
    notes.warn(
        "decimal_mark_inferred",
        f"{quoted(cell)} in column {quoted(name)} was read as having {reading}. "
        "If that is wrong, give the option decimal.",
    )


def _ambiguous(name: str, cell: str) -> InputError:
    return InputError(
        f"The number {quoted(cell)} in column {quoted(name)} is ambiguous: nothing in the file shows whether "
        "its mark separates decimals or thousands. Give the option decimal as '.' or ','.",
        code="ambiguous_decimal",
        errors=[{"field": "decimal", "message": "Give '.' or ','."}],
    )
