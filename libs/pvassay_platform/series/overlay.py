"""Changes to a source's chunks, prepared outside the transaction that stores them."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np
from sqlalchemy import Connection, Insert, bindparam, delete, func, insert, select

from pvassay_platform.series.encoding import decode_chunk, encode_chunk
from pvassay_platform.series.points import LATEST, Points, concat
from pvassay_platform.series.raw import CHUNK_HEADS, ChunkHead, PointReader
from pvassay_platform.series.spool import Place, Spool
from pvassay_platform.tables.series import chunks

CHUNK_POINTS = 65_536
SMALL_CHUNK_POINTS = 2048

_ROWS_PER_STATEMENT = 200
_NEIGHBORS = 8

_BEFORE = (
    CHUNK_HEADS.where(chunks.c.last_time < bindparam("start"))
    .order_by(chunks.c.last_time.desc())
    .limit(_NEIGHBORS)
)
_others = chunks.alias()
_NEXT_END = select(func.min(_others.c.last_time)).where(
    _others.c.channel_id == bindparam("channel"), _others.c.last_time >= bindparam("end")
)
_THROUGH_NEXT = CHUNK_HEADS.where(
    chunks.c.last_time >= bindparam("start"),
    chunks.c.last_time <= func.coalesce(_NEXT_END.scalar_subquery(), bindparam("end")),
).order_by(chunks.c.last_time)
_DELETE = delete(chunks).where(chunks.c.id.in_(bindparam("ids", expanding=True)))


@dataclass(frozen=True, slots=True)
class NewChunk:
    """Encoded points that wait in the spool."""

    first: int
    last: int
    points: int
    last_value: float | None
    place: Place


def spool_chunks(points: Points, spool: Spool) -> list[NewChunk]:
    """Encode points, whose times do not fall, as chunks of about equal size."""
    cuts = np.linspace(0, len(points), math.ceil(len(points) / CHUNK_POINTS) + 1).round().astype(int)
    made = []
    for start, end in pairwise(cuts):
        part = points[start:end]
        value = None if np.isnan(part.value[-1]) else float(part.value[-1])
        made.append(NewChunk(part.first, part.last, len(part), value, spool.put(encode_chunk(part))))
    return made


class Overlay:
    """One channel's chunks from ``start`` up to ``end``, and their neighbors, as they will be."""

    def __init__(
        self, reader: PointReader, spool: Spool, channel_key: int | None, start: int, end: int
    ) -> None:
        self._reader, self._spool = reader, spool
        self._chunks: list[ChunkHead | NewChunk] = []
        self.dropped: list[int] = []
        if channel_key is not None:
            period = {"channel": channel_key, "start": start, "end": end}
            with reader.lock:
                before = reader.connection.execute(_BEFORE, period).all()
                rest = reader.connection.execute(_THROUGH_NEXT, period).all()
            self._chunks += [ChunkHead(*row) for row in (*reversed(before), *rest)]

    @property
    def added(self) -> list[NewChunk]:
        return [chunk for chunk in self._chunks if isinstance(chunk, NewChunk)]

    def put(self, points: Points) -> None:
        """Add points, which replace those at the same times."""
        listed = self._chunks
        while len(points):
            low = high = bisect_left(listed, points.first, key=lambda chunk: chunk.last)
            if high < len(listed) and listed[high].first <= points.first:
                high += 1
            count = int(points.time.searchsorted(listed[high].first if high < len(listed) else LATEST))
            size = count + sum(chunk.points for chunk in listed[low:high])
            while low and _worth_merging(listed[low - 1], size):
                low -= 1
                size += listed[low].points
            if high < len(listed) and _worth_merging(listed[high], size):
                high += 1
            merged = concat([*map(self._load, listed[low:high]), points[:count]]).settled()
            self._replace(low, high, merged)
            points = points[count:]

    def cut(self, start: int, end: int) -> int:
        """Remove the points from ``start`` up to but not including ``end``, and count them."""
        low = bisect_left(self._chunks, start, key=lambda chunk: chunk.last)
        high = bisect_left(self._chunks, end, key=lambda chunk: chunk.first)
        reached = self._chunks[low:high]
        edges = concat([self._load(chunk) for chunk in reached if chunk.first < start or chunk.last >= end])
        kept = edges[(edges.time < start) | (edges.time >= end)]
        if removed := sum(chunk.points for chunk in reached) - len(kept):
            self._replace(low, high, kept)
        return removed

    def _load(self, chunk: ChunkHead | NewChunk) -> Points:
        if isinstance(chunk, NewChunk):
            return decode_chunk(self._spool.get(chunk.place))
        return self._reader.chunk(chunk.id)

    def _replace(self, low: int, high: int, points: Points) -> None:
        self.dropped += [chunk.id for chunk in self._chunks[low:high] if isinstance(chunk, ChunkHead)]
        self._chunks[low:high] = spool_chunks(points, self._spool)


def _worth_merging(neighbor: ChunkHead | NewChunk, size: int) -> bool:
    """A chunk is rewritten only to grow by half, so each point is written a few times in all."""
    return neighbor.points + size <= CHUNK_POINTS and neighbor.points <= max(2 * size, SMALL_CHUNK_POINTS)


def store_overlays(connection: Connection, spool: Spool, by_channel_key: Mapping[int, Overlay]) -> None:
    """Store what the overlays prepared."""
    dropped = [chunk_id for overlay in by_channel_key.values() for chunk_id in overlay.dropped]
    for some in _groups(dropped):
        connection.execute(_DELETE, {"ids": some})
    rows = (
        chunk_row(key, chunk, spool) | {"points": chunk.points, "last_value": chunk.last_value}
        for key, overlay in by_channel_key.items()
        for chunk in overlay.added
    )
    insert_all(connection, insert(chunks), rows)


def chunk_row(channel_key: int, chunk: NewChunk, spool: Spool) -> dict[str, Any]:
    """Return the columns that chunks and displaced values have in common."""
    data = spool.get(chunk.place)
    return {"channel_id": channel_key, "first_time": chunk.first, "last_time": chunk.last, "data": data}


def insert_all(connection: Connection, statement: Insert, rows: Iterable[Mapping[str, Any]]) -> None:
    """Insert rows, holding only a few in memory."""
    for some in _groups(rows):
        connection.execute(statement, some)


def _groups(items: Iterable[Any]) -> Iterator[Sequence[Any]]:
    remaining = iter(items)
    while some := list(islice(remaining, _ROWS_PER_STATEMENT)):
        yield some
