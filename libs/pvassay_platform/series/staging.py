"""Hold an upload's rows between parsing them, which needs no lock, and merging them channel by channel."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import orjson

from pvassay import LimitError
from pvassay._base import Ints, Mask
from pvassay.formats import Batch
from pvassay_platform.series.points import EARLIEST, LATEST, Points, concat, rising
from pvassay_platform.series.spool import Place, Spool
from pvassay_platform.series.tails import Tail

MAX_ROWS = 50_000_000
MAX_CELLS = 1_000_000_000

_CELLS_IN_MEMORY = 4_000_000
_WINDOW_ROWS = 100_000
_LARGEST_WINDOW_ROWS = 1_000_000
_SAMPLES_PER_WINDOW = 1000


@dataclass(frozen=True, slots=True)
class _Part:
    """One batch: in memory, or with each column that has a value in the spool."""

    first_row: int
    time: Ints
    first: int
    last: int
    batch: Batch | None
    spooled: Mapping[str, tuple[Place, Place | None]]


class Staged:
    """The rows that one upload brings to one source."""

    def __init__(self, spool: Spool) -> None:
        self.spool = spool
        self.rows = 0
        self.values = 0
        self.first, self.last = LATEST, EARLIEST
        """The earliest and latest stamp of any row."""
        self.counts: dict[str, int] = {}
        """Values in each column."""
        self.value_first, self.value_last = LATEST, EARLIEST
        """The earliest and latest stamp of a row that has a value."""
        self.blank_rows = 0
        self._cells = 0
        self._parts: list[_Part] = []

    def add(self, batch: Batch) -> None:
        """Take the next rows."""
        if not len(batch):
            return
        self._cells += batch.numbers.size
        if self.rows + len(batch) > MAX_ROWS or self._cells > MAX_CELLS:
            raise LimitError(
                f"One upload can hold {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. Send the file in parts."
            )
        present = _present(batch)
        counts = np.count_nonzero(present, axis=0).tolist()
        for name, count in zip(batch.names, counts, strict=True):
            self.counts[name] = self.counts.get(name, 0) + count
        first, last = int(batch.time.min()), int(batch.time.max())
        if len(filled := batch.time[present.any(axis=1)]):
            self.value_first = min(self.value_first, int(filled.min()))
            self.value_last = max(self.value_last, int(filled.max()))

        spooled = {}
        if spill := self._cells > _CELLS_IN_MEMORY:
            for (name, cells), count in zip(batch.columns.items(), counts, strict=True):
                if count:
                    text = None if cells.text is None else self.spool.put(orjson.dumps(cells.text.tolist()))
                    spooled[name] = self.spool.put(np.ascontiguousarray(cells.numbers).data), text
        self._parts.append(_Part(self.rows, batch.time, first, last, None if spill else batch, spooled))
        self.first, self.last = min(self.first, first), max(self.last, last)
        self.blank_rows += len(batch) - len(filled)
        self.rows += len(batch)
        self.values += sum(counts)

    def windows(self) -> list[tuple[int, int]]:
        """Divide time into periods that are merged in turn, so that no channel is ever held whole.

        Cuts fall between batches where those do not overlap. A shuffled file is cut by a sample of its times.
        """
        cuts: list[int] = []
        group: list[Ints] = []
        rows, reach = 0, EARLIEST
        for part in sorted(self._parts, key=lambda part: part.first):
            if rows >= _WINDOW_ROWS and part.first > reach:
                cuts += [*_sampled_cuts(group), part.first]
                group, rows = [], 0
            group.append(part.time)
            rows, reach = rows + len(part.time), max(reach, part.last)
        return list(pairwise([EARLIEST, *cuts, *_sampled_cuts(group), LATEST]))

    def column(self, name: str, start: int, end: int) -> tuple[Points, Ints]:
        """Return a column's values in a period, in file order with repeats, and the row of each."""
        pieces, rows = [], [np.empty(0, np.int64)]
        for part in self._parts:
            if part.last < start or part.first >= end or (points := self._load(part, name)) is None:
                continue
            keep = np.isfinite(points.value)
            if points.text is not None:
                keep |= np.not_equal(points.text, np.array(None))
            if part.first < start or part.last >= end:
                keep &= (part.time >= start) & (part.time < end)
            if keep.all():
                pieces.append(points)
                rows.append(np.arange(part.first_row, part.first_row + len(points)))
            else:
                pieces.append(points[keep])
                rows.append(np.flatnonzero(keep) + part.first_row)
        return concat(pieces), np.concatenate(rows)

    def as_tail(self, positions: Mapping[str, int]) -> Tail | None:
        """Return all values at once, if the rows are one batch in which times rise strictly."""
        if len(self._parts) != 1 or (batch := self._parts[0].batch) is None or not rising(batch.time):
            return None
        columns, rows = np.nonzero(_present(batch).T)
        position = np.array([positions[name] for name in batch.names])[columns]
        values = batch.numbers[rows, columns]
        text = [batch.text[batch.names[columns[at]]][rows[at]] for at in np.flatnonzero(np.isnan(values))]
        return Tail(position, batch.time[rows], values, text)

    def _load(self, part: _Part, name: str) -> Points | None:
        if part.batch is not None:
            cells = part.batch.columns.get(name)
            return None if cells is None else Points(part.time, cells.numbers, cells.text)
        if name not in part.spooled:
            return None
        numbers, text = part.spooled[name]
        texts = None if text is None else np.array(orjson.loads(self.spool.get(text)), object)
        return Points(part.time, np.frombuffer(self.spool.get(numbers)), texts)


def _sampled_cuts(times: list[Ints]) -> list[int]:
    if sum(map(len, times)) <= _LARGEST_WINDOW_ROWS:
        return []
    sample = np.sort(np.concatenate([some[:: _LARGEST_WINDOW_ROWS // _SAMPLES_PER_WINDOW] for some in times]))
    return sorted(set(sample[_SAMPLES_PER_WINDOW::_SAMPLES_PER_WINDOW].tolist()))


def _present(batch: Batch) -> Mask:
    present = np.isfinite(batch.numbers)
    if batch.text:
        for index, name in enumerate(batch.names):
            if (text := batch.text.get(name)) is not None:
                present[:, index] |= np.not_equal(text, np.array(None))
    return present
