"""Merge an upload into its source.

Under the source's lock, a :class:`Change` reads what it needs and encodes what it will store. Storing it
then only inserts and deletes rows, so the transaction is short however large the upload is.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection, bindparam, delete, exists, insert, select, update

from pvassay._base import Ints, Mask
from pvassay_platform.errors import Conflict
from pvassay_platform.ids import now
from pvassay_platform.series.catalog import Source
from pvassay_platform.series.conflicts import OnConflict, resolve
from pvassay_platform.series.encoding import decode_chunk
from pvassay_platform.series.layout import Known, Layout, check_room
from pvassay_platform.series.overlay import (
    NewChunk,
    Overlay,
    chunk_row,
    insert_all,
    spool_chunks,
    store_overlays,
)
from pvassay_platform.series.points import EARLIEST, LATEST, NO_POINTS, Points, concat
from pvassay_platform.series.raw import PointReader
from pvassay_platform.series.staging import Staged
from pvassay_platform.series.tails import Tail, Tails
from pvassay_platform.tables.columns import from_micros
from pvassay_platform.tables.series import channels, chunks, displaced_values, sources, tails

TAIL_ROWS = 1000
TAIL_VALUES = 100_000
"""An upload within both of these becomes a tail."""
MAX_WAITING_VALUES = 2_000_000
"""With this many in its tails, a source's next upload compacts them, so that reads stay quick."""

_THREADS = 2

_MEETS = select(
    exists().where(
        channels.c.source_id == bindparam("source"),
        chunks.c.channel_id == channels.c.id,
        chunks.c.last_time >= bindparam("first"),
        chunks.c.first_time <= bindparam("last"),
    ),
    exists().where(
        tails.c.source_id == bindparam("source"),
        tails.c.last_time >= bindparam("first"),
        tails.c.first_time <= bindparam("last"),
    ),
)
_NEW_TAIL = insert(tails)
_UPDATE = update(sources).where(sources.c.id == bindparam("key"))

T = TypeVar("T")


def lock_name(site_id: str, source: str) -> str:
    """Name the lock that every writer of a source's points holds."""
    return f"source {site_id}/{source}"


def only_appends(source: Source | None, staged: Staged) -> bool:
    """Tell whether an upload is small and newer than all of its source, so that it needs no read."""
    if source and (
        source.tail_values >= MAX_WAITING_VALUES or staged.value_first <= (source.last_time or EARLIEST)
    ):
        return False
    return staged.rows <= TAIL_ROWS and staged.values <= TAIL_VALUES


class Change:
    """What an upload does to its source. With ``dry_run`` it only counts, and cannot be stored."""

    def __init__(
        self,
        connection: Connection,
        layout: Layout,
        staged: Staged,
        on_conflict: OnConflict = "replace",
        *,
        dry_run: bool = False,
    ) -> None:
        self.layout, self.staged = layout, staged
        self.duplicate_rows = 0
        self.conflicting_values = 0
        self.stored_values = 0
        source = layout.source
        waiting = source.tail_values if source else 0
        self.small = staged.rows <= TAIL_ROWS and staged.values <= TAIL_VALUES
        self._to_chunks = not (dry_run or (self.small and waiting < MAX_WAITING_VALUES))
        self._on_conflict, self._dry_run = on_conflict, dry_run
        self._tail: dict[str, object] | None = None
        self._overlays: dict[int, Overlay] = {}
        self._displaced: dict[int, list[NewChunk]] = {}
        self._first = source.first_time if source and source.first_time is not None else LATEST
        self._last = source.last_time if source and source.last_time is not None else EARLIEST
        self._apart = staged.value_first > self._last or staged.value_last < self._first
        self._meets_chunks = not self._apart
        if source and not self._apart:
            period = {"source": source.key, "first": staged.value_first, "last": staged.value_last}
            self._meets_chunks, meets_tails = connection.execute(_MEETS, period).one()
            self._apart = not (self._meets_chunks or meets_tails)

        if not staged.values:
            self._to_chunks = False
        elif (
            self._apart and self.small and not self._to_chunks and (tail := staged.as_tail(layout.positions))
        ):
            self._tail, self.stored_values = tail.row(), staged.values
        else:
            self._merge(connection)

    def _store(self, connection: Connection) -> tuple[int, dict[str, object]]:
        """Store all but the tail. Return the source's key, and what its row must then hold."""
        assert not self._dry_run
        source, key, received = self.layout.source, self.layout.store(connection), now()
        first, last = self._first, self._last
        if self.stored_values:
            first, last = min(first, self.staged.value_first), max(last, self.staged.value_last)
        posts, values, since = (
            (source.tail_posts, source.tail_values, source.tail_since) if source else (0, 0, None)
        )
        if self._tail:
            posts, values, since = posts + 1, values + self.stored_values, since or received
        elif self._to_chunks:
            keys = _channel_keys(connection, key)
            store_overlays(
                connection, self.staged.spool, {keys[at]: new for at, new in self._overlays.items()}
            )
            clear_tails(connection, key)
            posts, values, since = 0, 0, None
        return key, {
            "key": key,
            "received_at": received,
            "first_time": first if first <= last else None,
            "last_time": last if first <= last else None,
            "tail_posts": posts,
            "tail_values": values,
            "tail_since": since,
        }

    def store_displaced(self, connection: Connection, source_key: int, upload_id: str) -> None:
        """Keep the values that lost a conflict, under the upload's entry in the history."""
        if self._displaced:
            keys = _channel_keys(connection, source_key)
            rows = (
                chunk_row(keys[position], chunk, self.staged.spool) | {"upload_id": upload_id}
                for position, made in sorted(self._displaced.items())
                for chunk in made
            )
            insert_all(connection, insert(displaced_values), rows)

    def _merge(self, connection: Connection) -> None:
        staged, source = self.staged, self.layout.source
        reader = PointReader(connection, staged.value_first, staged.value_last + 1)
        absorbed = Tails(connection, source.key) if self._to_chunks and source and source.tail_posts else None
        fresh = np.zeros(staged.rows, bool)
        merge = partial(self._merge_channel, reader, staged.windows(), absorbed, fresh)
        outcomes = each(merge, self.layout.positions, in_parallel=not self.small)

        self.stored_values = sum(stored for stored, _, _ in outcomes)
        self.conflicting_values = sum(lost for _, lost, _ in outcomes)
        news = int(fresh.sum())
        self.duplicate_rows = staged.rows - news - (staged.blank_rows if news else 0)
        if self.stored_values and not self._to_chunks and not self._dry_run:
            changed = (points for _, _, points in outcomes)
            self._tail = Tail.of(dict(zip(self.layout.positions.values(), changed, strict=True))).row()

    def _merge_channel(
        self,
        reader: PointReader,
        windows: list[tuple[int, int]],
        absorbed: Tails | None,
        fresh: Mask,
        name: str,
    ) -> tuple[int, int, Points]:
        """Return the number of values that are stored and that are displaced, and the points for a tail."""
        staged, channel, position = self.staged, self.layout.known.get(name), self.layout.positions[name]
        waiting = absorbed.of(position) if absorbed else NO_POINTS
        stored, lost, for_tail = 0, 0, []

        def stored_at(times: Ints) -> Points:
            if channel is None or self._apart:
                return NO_POINTS
            return reader.at(channel, times) if self._meets_chunks else reader.tail(channel)

        for start, end in windows:
            changed = NO_POINTS
            sent, rows = staged.column(name, start, end)
            if len(sent):
                outcome = resolve(
                    sent, self._on_conflict, stored_at, partial(_displaced_before, reader, channel)
                )
                fresh[rows[outcome.fresh]] = True
                changed, stored, lost = (
                    outcome.changed,
                    stored + len(outcome.changed),
                    lost + len(outcome.displaced),
                )
                if len(outcome.displaced):
                    self._displace(name, outcome.displaced)
            if not self._to_chunks:
                for_tail += [] if self._dry_run else [changed]
            elif len(points := concat([waiting.between(start, end), changed])):
                if position not in self._overlays:
                    stamps = [staged.value_first, staged.value_last, *waiting.time[:1], *waiting.time[-1:]]
                    key = channel.key if channel else None
                    self._overlays[position] = Overlay(
                        reader, staged.spool, key, int(min(stamps)), int(max(stamps)) + 1
                    )
                self._overlays[position].put(points.settled() if len(waiting) else points)
        return stored, lost, concat(for_tail)

    def _displace(self, name: str, points: Points) -> None:
        if self._on_conflict == "reject":
            channel = f"{self.layout.name}/{name}"
            raise Conflict(
                f"{channel!r} would have two values at {from_micros(points.first).isoformat()}, so nothing "
                "was stored. Check the clock and time zone, or send on_conflict=replace or on_conflict=keep.",
                code="conflicting_values",
            )
        if not self._dry_run:
            made = spool_chunks(points, self.staged.spool)
            self._displaced.setdefault(self.layout.positions[name], []).extend(made)


def store_changes(connection: Connection, changes: Sequence[Change]) -> list[int]:
    """Store changes to distinct sources, new sources and channels included, and return the sources' keys."""
    stored = [change._store(connection) for change in changes]
    keys = [key for key, _ in stored]
    for site_id in {change.layout.site_id for change in changes if change.layout.grows}:
        check_room(connection, site_id)
    new_tails = (
        change._tail | {"source_id": key} for change, key in zip(changes, keys, strict=True) if change._tail
    )
    insert_all(connection, _NEW_TAIL, new_tails)
    if stored:
        connection.execute(_UPDATE, [state for _, state in stored])
    return keys


def each(work: Callable[[str], T], names: Iterable[str], *, in_parallel: bool) -> list[T]:
    """Do the work for every channel; encoding releases the interpreter's lock, so threads help."""
    if not in_parallel:
        return [work(name) for name in names]
    pool = ThreadPoolExecutor(_THREADS, "encode")
    try:
        return list(pool.map(work, names))
    finally:
        pool.shutdown(cancel_futures=True)


def clear_tails(connection: Connection, source_key: int) -> None:
    """Drop a source's tails, in the transaction that stores their points as chunks."""
    connection.execute(delete(tails).where(tails.c.source_id == source_key))
    connection.execute(_UPDATE, {"key": source_key, "tail_posts": 0, "tail_values": 0, "tail_since": None})


def _channel_keys(connection: Connection, source_key: int) -> dict[int, int]:
    query = select(channels.c.position, channels.c.id).where(channels.c.source_id == source_key)
    keys = {row.position: row.id for row in connection.execute(query)}
    if not keys:
        raise Conflict("The site was deleted during this upload. Nothing was stored.")
    return keys


def _displaced_before(reader: PointReader, channel: Known | None, points: Points) -> Mask:
    seen: set[tuple[int, object]] = set()
    if channel is not None:
        query = select(displaced_values.c.data).where(
            displaced_values.c.channel_id == channel.key,
            displaced_values.c.last_time >= points.first,
            displaced_values.c.first_time <= points.last,
        )
        with reader.lock:
            blobs = reader.connection.scalars(query).all()
        for earlier in map(decode_chunk, blobs):
            near = earlier[np.isin(earlier.time, points.time)]
            seen.update(zip(near.time.tolist(), near.cells().tolist(), strict=True))
    return np.array(
        [pair in seen for pair in zip(points.time.tolist(), points.cells().tolist(), strict=True)]
    )
