"""Lines of delimited text as rows of cells, and the delimiter that divides them best."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeVar

from pvassay.formats import dates
from pvassay.formats.caching import remembered
from pvassay.formats.cells import PLAIN_NUMBER, is_number, read_cell
from pvassay.formats.text import MAX_LINES_IN_CELL

BLANK, NUMBER, STAMP, WORD = ".", "n", "t", "w"
SPACES = " "
"""The delimiter of tables that are aligned with runs of spaces."""

_DELIMITERS = "\t;,|"
_SEP_LINE = re.compile(r'(?i)"?sep=([\t -!#-/:-@|~^])"?[,;\t]*')
_IS_PLAIN_NUMBER = re.compile(PLAIN_NUMBER).fullmatch
_MAY_BE_STAMP = re.compile(
    r"\d[-/.年] ?\d\d?[-/.月]|\d{8}|\d[-/. ]*[^\W\d]{3}.*\d\d|^[^\W\d]{3,}.*\d[-/, ]+\d\d"
).search

_Item = TypeVar("_Item")


def kind_of(cell: object) -> str:
    if not isinstance(cell, str):
        return BLANK if cell is None else NUMBER
    if _IS_PLAIN_NUMBER(cell):
        return NUMBER
    if len(cell) <= dates.MAX_STAMP_LENGTH and _MAY_BE_STAMP(cell) and dates.is_stamp(cell):
        return STAMP
    if cell[:1].isalpha() and len(cell) > 8:
        return WORD
    if isinstance(value := read_cell(cell), float):
        return BLANK if math.isnan(value) else NUMBER
    return NUMBER if not cell[0].isalpha() and is_number(cell, ",") else WORD


@remembered
def _shape_of_names(cells: tuple[str, ...]) -> str:
    return "".join(map(kind_of, cells))


class Record:
    """One row of text. It spans several lines when a quoted cell does."""

    def __init__(self, line: int, text: str, cells: list[str], *, cut_off: bool = False) -> None:
        self.line, self.text, self.cells, self.cut_off = line, text, cells, cut_off

    @cached_property
    def shape(self) -> str:
        """One letter for the kind of each cell."""
        if self.line == 1 and not self.text[:1].isdigit():
            return _shape_of_names(tuple(self.cells))
        return "".join(map(kind_of, self.cells))

    @cached_property
    def extent(self) -> int:
        """The number of cells up to the last that is not empty."""
        extent = len(self.cells)
        while extent and not self.cells[extent - 1]:
            extent -= 1
        return extent

    @property
    def is_numeric(self) -> bool:
        return self.shape.count(NUMBER) > self.shape.count(WORD)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def split_line(text: str, delimiter: str) -> list[str] | None:
    """Return the trimmed cells of a row, or None if it ends inside quotes."""
    if '"' not in text:
        return text.split() if delimiter == SPACES else list(map(str.strip, text.split(delimiter)))
    if delimiter == SPACES:
        text = text.strip()
    try:
        # The reader takes the second, empty line only if the first leaves a quote open.
        reader = csv.reader([text, ""], delimiter=delimiter, skipinitialspace=True)
        cells = next(reader)
    except csv.Error:
        return None
    return list(map(str.strip, cells)) if reader.line_num == 1 else None


def split_records(text: str, delimiter: str, first_line: int = 1) -> Iterator[Record]:
    """Yield the rows of ``text`` without the empty lines. A quote that never closes spoils only its line."""
    lines = text.split("\n")
    resume = 0
    for index, line in enumerate(lines):
        if not line or index < resume:
            continue
        if (cells := split_line(line, delimiter)) is not None:
            yield Record(first_line + index, line, cells)
        elif joined := _join_lines(lines[index : index + MAX_LINES_IN_CELL], delimiter):
            resume = index + joined.count("\n") + 1
            yield Record(first_line + index, joined, split_line(joined, delimiter) or [])
        else:
            yield Record(first_line + index, line, line.replace('"', "").split(delimiter), cut_off=True)


def _join_lines(lines: list[str], delimiter: str) -> str | None:
    """Return the lines up to where the open quote closes properly, unless one is a row of its own."""
    for count, line in enumerate(lines[1:], 2):
        if delimiter in line and kind_of(line.partition(delimiter)[0].strip('" ')) in (STAMP, NUMBER):
            return None
        if line.count('"') % 2:
            text = "\n".join(lines[:count])
            try:
                next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                return None
            return text
    return None


def spread(items: Sequence[_Item], count: int) -> Sequence[_Item]:
    """Return about ``count`` items, evenly spaced and with the last among them."""
    return items if len(items) <= count else items[:: -(len(items) // count)][::-1]


def declared_delimiter(line: str) -> str | None:
    """Return the delimiter of a ``sep=;`` line, which some programs write for Excel."""
    match = _SEP_LINE.fullmatch(line)
    return match[1] if match else None


def find_delimiter(head: str) -> str:
    """Return the delimiter under which most cells are numbers or times, in rows of equal width."""
    lines = [line for line in head.split("\n", 2000)[:2000] if line.strip()]
    if lines and (declared := declared_delimiter(lines[0])):
        return declared
    sample = spread(lines, 12)
    candidates = [mark for mark in _DELIMITERS if any(mark in line for line in sample)]
    if sum(any(mark in line for mark in candidates) for line in sample) * 2 <= len(sample):
        candidates += [SPACES] if any(Record(0, line, line.split()).is_numeric for line in sample) else []
    if len(candidates) < 2:
        return candidates[0] if candidates else ","
    return max(candidates, key=lambda delimiter: _fitness(sample, delimiter))


def _fitness(lines: Sequence[str], delimiter: str) -> tuple[float, int]:
    rows = [cells for line in lines if len(cells := split_line(line, delimiter) or []) > 1]
    if not rows:
        return -1, 0
    clean = sum(sum(kind_of(cell) != WORD for cell in row[:30]) / len(row[:30]) for row in rows)
    width, alike = Counter(map(len, rows)).most_common(1)[0]
    return clean + alike / 2, width
