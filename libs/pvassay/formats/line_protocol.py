"""InfluxDB line protocol as batches, one source for each measurement and set of tags."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from pvassay._base import Caveat, Ints
from pvassay.errors import InputError, LimitError
from pvassay.formats.line_bulk import parse_in_bulk
from pvassay.formats.line_syntax import Context, Points, parse_exactly
from pvassay.formats.notes import Notes, check_columns, quoted
from pvassay.formats.options import DEFAULT_LIMITS, ReadLimits
from pvassay.formats.results import Batch, RejectedRow, Texts
from pvassay.formats.source import Readable, Source
from pvassay.formats.text import Text, count_byte

_TICK_NS = {
    **{"ns": 1, "n": 1, "us": 10**3, "u": 10**3, "µ": 10**3, "ms": 10**6},
    **{"s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9},
}
_BULK_FROM_BYTES = 4096
_VALUES_PER_ROUND = 3_000_000
_SPARSE_FROM_CELLS = 1_000_000


class LineProtocolStream:
    """An open body of line protocol. Iterate over it once for pairs of a source's name and a batch.

    A source can come in several batches. Each of its fields comes in the order of the lines.
    """

    def __init__(self, source: Readable, precision: str, now_us: int, limits: ReadLimits) -> None:
        if precision not in _TICK_NS:
            raise InputError(
                f"Unknown precision {quoted(precision)}. Give ns, us, ms, s, m or h.",
                code="unknown_precision",
            )
        self.rows = 0
        """Points read."""
        self._limits, self._notes = limits, Notes(limits)
        self._context = Context(_TICK_NS[precision], now_us, self._notes)
        self._source = Source(source, limits)
        self._batches = self._read()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._source.close()

    def __iter__(self) -> Iterator[tuple[str, Batch]]:
        return self._batches

    @property
    def rejected(self) -> list[RejectedRow]:
        return self._notes.rejected

    @property
    def warnings(self) -> list[Caveat]:
        return self._notes.warnings

    def _read(self) -> Iterator[tuple[str, Batch]]:
        parts: list[Points] = []
        line = 1
        with self:
            for block in Text(self._source, None, self._limits, self._notes).blocks():
                if len(block) < _BULK_FROM_BYTES:
                    parts.append(parse_exactly(iter([(line, block.decode())]), self._context))
                else:
                    parts += parse_in_bulk(block, line, self._context)
                line += count_byte(block, b"\n")
                if len(self._context.sources) > self._limits.max_sources:
                    raise LimitError(
                        f"The body has more than {self._limits.max_sources:,} combinations of measurement "
                        "and tags. Send values that change as fields, not as tags.",
                        code="too_many_sources",
                    )
                if sum(len(part.key) for part in parts) >= _VALUES_PER_ROUND:
                    points, parts = _concatenate(parts), []
                    yield from self._by_source(points)
        if parts:
            yield from self._by_source(_concatenate(parts))

    def _by_source(self, points: Points) -> Iterator[tuple[str, Batch]]:
        self.rows += len(points.line)
        if not len(points.line):
            return
        sources, keys = list(self._context.sources), list(self._context.keys)
        order = np.lexsort((points.line, points.source))
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        row, key, number, text = place[points.point], points.key, points.number, points.text
        if (np.diff(order) < 0).any():
            fields = np.argsort(row, kind="stable")
            row, key, number, text = (
                row[fields],
                key[fields],
                number[fields],
                None if text is None else text[fields],
            )
        line, source, time = points.line[order], points.source[order], points.time[order]
        bounds = np.concatenate([[0], np.flatnonzero(np.diff(source)) + 1, [len(source)]])
        edges = np.searchsorted(row, bounds).tolist()
        for index, (start, stop) in enumerate(zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True)):
            own = slice(edges[index], edges[index + 1])
            rows = slice(start, stop)
            words = None if text is None else text[own]
            one = Points(line[rows], source[rows], time[rows], row[own] - start, key[own], number[own], words)
            for batch in _batches(one, keys, self._limits):
                yield sources[source[start]], batch


def _concatenate(parts: list[Points]) -> Points:
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(part.line) for part in parts)])
    text = None
    if any(part.text is not None for part in parts):
        text = np.concatenate(
            [np.full(len(part.key), None) if part.text is None else part.text for part in parts]
        )
    return Points(
        np.concatenate([part.line for part in parts]),
        np.concatenate([part.source for part in parts]),
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.point + first for part, first in zip(parts, firsts, strict=False)]),
        np.concatenate([part.key for part in parts]),
        np.concatenate([part.number for part in parts]),
        text,
    )


def _batches(points: Points, keys: list[str], limits: ReadLimits) -> Iterator[Batch]:
    """Lay one source's fields out as a table or, if that would be mostly empty, as one table a field."""
    present = np.bincount(points.key).nonzero()[0]
    check_columns(len(present), limits)
    if len(present) * len(points.line) <= max(_SPARSE_FROM_CELLS, 4 * len(points.key)):
        yield _table(points, present, keys)
        return
    order = np.argsort(points.key, kind="stable")
    for fields in np.split(order, np.flatnonzero(np.diff(points.key[order])) + 1):
        rows, point = np.unique(points.point[fields], return_inverse=True)
        key, text = points.key[fields], None if points.text is None else points.text[fields]
        own = Points(
            points.line[rows], points.source[rows], points.time[rows], point, key, points.number[fields], text
        )
        yield _table(own, key[:1], keys)


def _table(points: Points, present: Ints, keys: list[str]) -> Batch:
    names = tuple(map(keys.__getitem__, present.tolist()))
    column_of = np.empty(present[-1] + 1, np.int64)
    column_of[present] = np.arange(len(present))
    column = column_of[points.key]
    numbers = np.full((len(points.line), len(names)), np.nan)
    numbers.reshape(-1)[points.point * len(names) + column] = points.number
    text: dict[str, Texts] = {}
    if points.text is not None:
        for index in set(column[points.text.astype(np.bool_)].tolist()):
            cells, own = np.empty(len(points.line), object), column == index
            cells[points.point[own]] = points.text[own]
            text[names[index]] = cells
    return Batch(points.time, points.line, names, numbers, text)


def read_line_protocol(
    source: Readable, *, precision: str = "ns", now_us: int, limits: ReadLimits = DEFAULT_LIMITS
) -> LineProtocolStream:
    """Open a body of InfluxDB line protocol, plain or gzipped.

    ``precision`` is the unit of its times, which are cut to whole microseconds; a point without a time gets
    ``now_us``. Integers become floats, and booleans 1 and 0. A malformed line goes to ``rejected``.
    """
    return LineProtocolStream(source, precision, now_us, limits)
