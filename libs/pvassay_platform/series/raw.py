"""The first layer of reading: points exactly as they were sent, from chunks and tails."""

import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, select

from pvassay._base import Ints
from pvassay_platform.series.catalog import Address, Channel
from pvassay_platform.series.encoding import decode_chunk
from pvassay_platform.series.points import EARLIEST, LATEST, Points, concat
from pvassay_platform.series.tails import Tails
from pvassay_platform.tables.series import chunks

CHUNK_HEADS = select(chunks.c.id, chunks.c.first_time, chunks.c.last_time, chunks.c.points).where(
    chunks.c.channel_id == bindparam("channel")
)
"""The query for a channel's :class:`ChunkHead` rows."""

_REACHING = CHUNK_HEADS.where(
    chunks.c.last_time >= bindparam("start"), chunks.c.first_time < bindparam("end")
).order_by(chunks.c.last_time)
_DATA = select(chunks.c.data).where(chunks.c.id == bindparam("id"))
_NEWEST = (
    select(chunks.c.id, chunks.c.last_time, chunks.c.last_value)
    .where(chunks.c.channel_id == bindparam("channel"))
    .order_by(chunks.c.last_time.desc())
    .limit(1)
)
_SOURCES_HELD = 4


class ChunkHead(NamedTuple):
    """What is known of a chunk without decoding it. The chunks of one channel never overlap."""

    id: int
    first: int
    last: int
    points: int


class PointReader:
    """Reads channels over one period, from ``start`` up to but not including ``end`` (UTC microseconds).

    The connection must see one snapshot, or its holder must have the sources' locks: otherwise a
    compaction could move points between two queries. Threads may share a reader.
    """

    def __init__(self, connection: Connection, start: int = EARLIEST, end: int = LATEST) -> None:
        self.connection, self.start, self.end = connection, start, end
        self.lock = threading.Lock()
        """Held while the connection is in use."""
        self._tails: dict[int, Tails] = {}

    def blocks(self, channel: Channel) -> Iterator[Points]:
        """Yield a channel's points in order, a chunk at a time. No block is empty."""
        tail = self.tail(channel)
        for head in self.heads(channel):
            due = int(tail.time.searchsorted(head.last, "right"))
            block = concat([self.chunk(head.id).between(self.start, self.end), tail[:due]]).settled()
            tail = tail[due:]
            if len(block):
                yield block
        if len(tail):
            yield tail

    def at(self, channel: Address, times: Ints) -> Points:
        """Return the points at these rising times, decoding only the chunks that span one of them."""
        parts = []
        for head in self.heads(channel):
            inside = times[slice(*times.searchsorted((head.first, head.last + 1)))]
            if len(inside):
                parts.append(self.chunk(head.id).find(inside)[1])
        return concat([*parts, self.tail(channel).find(times)[1]]).settled()

    def span(self, channel: Channel) -> tuple[int, int] | None:
        """Return the first and last stamp of a channel in the period, or None if it has no point there."""
        heads, tail = self.heads(channel), self.tail(channel)
        stamps = [*tail.time[:1], *tail.time[-1:]]
        for head in {*heads[:2], *heads[-2:]}:
            if self.start <= head.first and head.last < self.end:
                stamps += [head.first, head.last]
            else:
                inside = self.chunk(head.id).between(self.start, self.end).time
                stamps += [*inside[:1], *inside[-1:]]
        return (int(min(stamps)), int(max(stamps))) if stamps else None

    def newest(self, channel: Channel) -> Points:
        """Return a channel's last point, if it has any. The reader's period must be open."""
        tail = self.tail(channel)[-1:]
        with self.lock:
            row = self.connection.execute(_NEWEST, {"channel": channel.key}).first()
        if row is None or (len(tail) and tail.last >= row.last_time):
            return tail
        if row.last_value is None:
            return self.chunk(row.id)[-1:]
        return Points(np.array([row.last_time]), np.array([row.last_value], float))

    def heads(self, channel: Address) -> Sequence[ChunkHead]:
        """List the chunks that reach into the period, in order."""
        with self.lock:
            period = {"channel": channel.key, "start": self.start, "end": self.end}
            return [ChunkHead(*row) for row in self.connection.execute(_REACHING, period)]

    def chunk(self, chunk_id: int) -> Points:
        """Decode a whole chunk."""
        with self.lock:
            data = self.connection.execute(_DATA, {"id": chunk_id}).scalar_one()
        return decode_chunk(data)

    def tail(self, channel: Address) -> Points:
        """Return the channel's points in the period that are not in a chunk yet."""
        with self.lock:
            if (tails := self._tails.get(channel.source_key)) is None:
                if len(self._tails) >= _SOURCES_HELD:
                    self._tails.clear()
                tails = Tails(self.connection, channel.source_key, self.start, self.end)
                self._tails[channel.source_key] = tails
        return tails.of(channel.position).between(self.start, self.end)
