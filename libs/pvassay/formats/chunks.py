"""Rows that are divided into cells but not yet interpreted: as Python lists if few, in Arrow if many."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvassay._base import Floats, Ints
from pvassay.formats.cells import read_cell, read_column
from pvassay.formats.dates import DAY_US
from pvassay.formats.decimals import Marks
from pvassay.formats.layout import Layout
from pvassay.formats.results import RejectedRow, Texts
from pvassay.formats.stamps import Stamps, parse_stamps

BATCH_ROWS = 65_536
BATCH_VALUES = 8_000_000

Values = tuple[Floats, dict[str, Texts]]


def rows_per_batch(width: int) -> int:
    return max(1, min(BATCH_ROWS, BATCH_VALUES // max(width, 1)))


def as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


@dataclass
class Chunk(ABC):
    """Consecutive rows with one layout."""

    layout: Layout
    lines: Ints
    original: Callable[[int], str]
    """Returns a row's text as it was sent."""
    malformed: list[RejectedRow]
    """Rows from the same stretch of the file that could not be divided into the layout's cells."""

    @abstractmethod
    def texts(self, position: int) -> list[str]:
        """Return the trimmed cells of a column."""

    @abstractmethod
    def stamp_texts(self) -> Sequence[str] | pa.Array:
        """Return each row's stamp, joined from its columns."""

    @abstractmethod
    def values(self, marks: Marks) -> Values:
        """Return the numbers of the value columns, and the text of those that have any."""

    def distinct(self, position: int) -> list[str]:
        """Return a column's different cells."""
        return list(dict.fromkeys(self.texts(position)))

    def stamps(self) -> Stamps:
        time = self.layout.time
        assert time
        texts = self.stamp_texts()
        if time.spans:
            texts = [" - ".join(str(text).rsplit("-", 1)) for text in texts]
        if not time.first_clock_us:
            return parse_stamps(texts, time.kind)
        stamps = parse_stamps(list(map(str, texts)), time.kind)
        past_midnight = stamps.clock < max(1, time.first_clock_us - DAY_US // 4)
        return replace(stamps, clock=stamps.clock + DAY_US * past_midnight)

    def devices(self) -> list[str] | None:
        return None if self.layout.device is None else self.texts(self.layout.device)


@dataclass
class ListChunk(Chunk):
    rows: Sequence[Sequence[object]] = field(default_factory=list)

    def texts(self, position: int) -> list[str]:
        return [as_text(row[position]) for row in self.rows]

    def stamp_texts(self) -> list[str]:
        assert self.layout.time
        parts = list(zip(self.layout.time.positions, self.layout.time.joints, strict=True))
        day = self.layout.time.date
        return [
            day + "".join([as_text(row[position]) + joint for position, joint in parts]) for row in self.rows
        ]

    def values(self, marks: Marks) -> Values:
        names = self.layout.names
        column_marks = list(map(marks.of, names)) if marks.exceptions else [marks.usual] * len(names)
        plan = list(zip(self.layout.positions, column_marks, strict=True))
        cells = [read_cell(row[position], mark) for row in self.rows for position, mark in plan]
        text: dict[str, Texts] = {}
        if str in set(map(type, cells)):
            for index, cell in enumerate(cells):
                if isinstance(cell, str):
                    row, column = divmod(index, len(names))
                    if names[column] not in text:
                        text[names[column]] = np.full(len(self.rows), None)
                    text[names[column]][row], cells[index] = cell, np.nan
        return np.array(cells, np.float64).reshape(len(self.rows), len(names)), text


@dataclass
class ArrowChunk(Chunk):
    table: pa.Table = None
    """Columns of float64 or of strings, each named by its position."""

    def _trimmed(self, position: int) -> pa.Array:
        column = self.table[str(position)].combine_chunks().cast(pa.string())
        return pc.utf8_trim_whitespace(column.fill_null(""))

    def texts(self, position: int) -> list[str]:
        texts: list[str] = self._trimmed(position).to_pylist()
        return texts

    def distinct(self, position: int) -> list[str]:
        texts: list[str] = self.table[str(position)].unique().to_pylist()
        return texts

    def stamp_texts(self) -> pa.Array:
        assert self.layout.time
        columns = [self._trimmed(position) for position in self.layout.time.positions]
        if len(columns) == 1 and not self.layout.time.date:
            return columns[0]
        parts = [part for pair in zip(columns, self.layout.time.joints, strict=True) for part in pair]
        return pc.binary_join_element_wise(self.layout.time.date, *parts, "")

    def values(self, marks: Marks) -> Values:
        by_column = np.empty((len(self.layout.names), len(self.lines)))
        text: dict[str, Texts] = {}
        for numbers, name, position in zip(by_column, self.layout.names, self.layout.positions, strict=True):
            column = self.table[str(position)]
            if column.type == pa.float64():
                numbers[:] = column.to_numpy()
                numbers[np.isinf(numbers)] = np.nan
            else:
                cells = read_column(column, marks.of(name))
                numbers[:] = cells.numbers
                if cells.text is not None:
                    text[name] = cells.text
        return by_column.T, text


class Reader(Protocol):
    """One kind of file, as chunks."""

    marks: Marks
    preamble: list[list[str]]

    def chunks(self, *, survey: bool = False) -> Iterator[Chunk]:
        """Yield the file from its start, each layout at least once. A survey needs only times and devices."""

    def facts(self) -> dict[str, Any]:
        """Return the fields of ``Detected`` that depend on the kind of file."""

    def explains(self, line: int, text: str, layout: Layout) -> bool:
        """Tell whether an unreadable row is no data at all, such as a total or a comment."""
