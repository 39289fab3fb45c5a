"""Move tails into chunks, and remove points."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import Connection, func, or_, select, update

from pvassay_platform.database import Database
from pvassay_platform.errors import TRANSIENT
from pvassay_platform.ids import now
from pvassay_platform.series.catalog import Source, find_source, source_channels, to_source
from pvassay_platform.series.overlay import Overlay, store_overlays
from pvassay_platform.series.raw import PointReader
from pvassay_platform.series.spool import Spool
from pvassay_platform.series.tails import Tails
from pvassay_platform.series.write import clear_tails, lock_name
from pvassay_platform.tables.series import channels, chunks, sources

log = logging.getLogger("pvassay.chores")

DUE_POSTS = 600
DUE_VALUES = 500_000
DUE_ROUNDS = 120
"""Tails are compacted when there are many, or when the oldest has waited this many rounds."""

_LONGEST_ROUND_S = 10.0


@dataclass(frozen=True)
class Removal:
    """Points to remove, from ``start`` up to but not including ``end`` (UTC microseconds)."""

    start: int
    end: int
    channel_keys: Collection[int] | None = None
    """None for every channel of the source."""


class Rewrite:
    """A source with its tails moved into chunks, and then some points removed. Make it under the lock."""

    def __init__(
        self, connection: Connection, source: Source, spool: Spool, removal: Removal | None = None
    ) -> None:
        self._source, self._spool, self._removal = source, spool, removal
        self._overlays: dict[int, Overlay] = {}
        self.removed = 0
        reader, tails = PointReader(connection), Tails(connection, source.key)
        for channel in source_channels(connection, source):
            waiting = tails.of(channel.position)
            bounds = [waiting.first, waiting.last + 1] if len(waiting) else []
            chosen = removal and (removal.channel_keys is None or channel.key in removal.channel_keys)
            if removal and chosen:
                bounds += [removal.start, removal.end]
            if bounds:
                overlay = Overlay(reader, spool, channel.key, min(bounds), max(bounds))
                overlay.put(waiting)
                if removal and chosen:
                    self.removed += overlay.cut(removal.start, removal.end)
                self._overlays[channel.key] = overlay

    def store(self, connection: Connection) -> None:
        key = self._source.key
        store_overlays(connection, self._spool, self._overlays)
        clear_tails(connection, key)
        if self.removed:
            extent = select(func.min(chunks.c.first_time), func.max(chunks.c.last_time))
            first, last = connection.execute(
                extent.join_from(chunks, channels).where(channels.c.source_id == key)
            ).one()
            connection.execute(
                update(sources).where(sources.c.id == key).values(first_time=first, last_time=last)
            )


def compact(database: Database, site_id: str, name: str, seen: Source | None = None) -> None:
    """Move a source's tails into chunks, unless another replica has done so since it was ``seen``."""
    with database.exclusive(lock_name(site_id, name)) as held:
        source = find_source(held.connection, site_id, name)
        if source is None or not source.tail_posts or (seen and seen.tail_since != source.tail_since):
            return
        with Spool() as spool:
            held.commit(Rewrite(held.connection, source, spool).store)


def compact_due(database: Database, every_s: float) -> None:
    """Run one round, oldest tails first. It rests between sources, leaving half its time to live posts."""
    due = or_(
        sources.c.tail_posts >= DUE_POSTS,
        sources.c.tail_values >= DUE_VALUES,
        sources.c.tail_since < now() - timedelta(seconds=every_s * DUE_ROUNDS),
    )
    with database.read() as connection:
        waiting = [
            to_source(row)
            for row in connection.execute(select(sources).where(due).order_by(sources.c.tail_since))
        ]
    deadline, rest = time.monotonic() + _LONGEST_ROUND_S, 0.0
    for source in waiting:
        if time.monotonic() + rest > deadline:
            return
        time.sleep(rest)
        began = time.monotonic()
        try:
            compact(database, source.site_id, source.name, source)
        except TRANSIENT:
            raise
        except Exception:  # its tails stay readable, and the other sources must not wait behind it for ever
            log.exception("compaction of source %d failed", source.key)
        rest = min(time.monotonic() - began, 1.0)
