"""Match an upload's columns to a source's channels, and create those that are new."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, insert, select, update

from pvassay import InputError, LimitError
from pvassay.formats import Column, DateOrder
from pvassay.timing import IntervalLabel
from pvassay.units import parse_unit
from pvassay_platform.ids import now
from pvassay_platform.series.catalog import DERIVED_PREFIX, EVERY_CHANNEL, Source, new_revision
from pvassay_platform.tables.series import channels, sources

MAX_CHANNELS_PER_SITE = 100_000
MAX_SOURCES_PER_SITE = 10_000
MAX_NAME_BYTES = 1000

_CACHED_CHANNELS = 200_000

_KNOWN = (
    select(*channels.c["name", "id", "source_id", "position", "unit", "sent_unit"])
    .where(channels.c.source_id == bindparam("source"))
    .order_by(channels.c.position)
)
_NEW_SOURCE = insert(sources).returning(sources.c.id)
_NEW_CHANNELS = insert(channels).returning(channels.c.id)  # which makes SQLAlchemy send one statement for all
_last_position = select(func.max(channels.c.position)).where(channels.c.source_id == sources.c.id)
_SIZE = select(func.count(), func.sum(_last_position.scalar_subquery() + 1)).where(
    sources.c.site_id == bindparam("site")
)


class UnusableName(InputError):
    """A new source or column cannot have the name that it was sent with."""

    code = "unusable_name"


class Known(NamedTuple):
    """As much of a stored channel as a write needs."""

    name: str
    key: int
    source_key: int
    position: int
    unit: str | None
    sent_unit: str | None


@dataclass(frozen=True, slots=True)
class Heading:
    """What an upload says about its source."""

    columns: Sequence[Column]
    sentinels: Sequence[float]
    """For channels that are new."""
    interval_label: IntervalLabel
    timezone: str | None = None
    date_order: DateOrder | None = None


class _ChannelCache:
    """Channel lists by their source's revision, which is random and so unique across databases."""

    def __init__(self) -> None:
        self._lists: dict[int, dict[str, Known]] = {}
        self._size = 0
        self._lock = threading.Lock()

    def get(self, connection: Connection, source: Source) -> dict[str, Known]:
        if (known := self._lists.get(source.revision)) is None:
            known = {
                row[0]: Known._make(row) for row in connection.execute(_KNOWN, {"source": source.key}).all()
            }
            with self._lock:
                self._lists[source.revision] = known
                self._size += len(known) + 1
                while self._size > _CACHED_CHANNELS and self._lists:
                    self._size -= len(self._lists.pop(next(iter(self._lists)))) + 1
        return known


_cache = _ChannelCache()


class Layout:
    """The channels that a source has, and those that an upload adds. Make it under the source's lock."""

    def __init__(
        self, connection: Connection, site_id: str, name: str, source: Source | None, heading: Heading
    ) -> None:
        self.site_id, self.name, self.source, self.heading = site_id, name, source, heading
        self.known = _cache.get(connection, source) if source else {}
        self.positions = {name: channel.position for name, channel in self.known.items()}
        self.other_units: list[Column] = []
        """Columns whose header states another unit than their channel's."""
        self._new: list[Column] = []
        self._first_units: list[Column] = []
        for column in heading.columns:
            if (channel := self.known.get(column.name)) is None:
                self.positions[column.name] = len(self.positions)
                self._new.append(column)
            elif column.unit and column.unit != channel.sent_unit:
                if channel.sent_unit is None and channel.unit is None:
                    self._first_units.append(column)
                elif _unit_key(column.unit) not in (_unit_key(channel.unit), _unit_key(channel.sent_unit)):
                    self.other_units.append(column)
        self.grows = bool(self._new) or source is None
        if self.grows:
            self._check_names(connection)

    def store(self, connection: Connection) -> int:
        """Create or update the source and its channels, and return the source's key."""
        source, heading = self.source, self.heading
        remembered = {
            "interval_label": heading.interval_label,
            "timezone": heading.timezone or (source and source.timezone),
            "date_order": heading.date_order or (source and source.date_order),
        }
        if source is None:
            row = {"site_id": self.site_id, "name": self.name, "revision": new_revision(), **remembered}
            fresh = {"created_at": now(), "received_at": now(), "tail_posts": 0, "tail_values": 0}
            key: int = connection.execute(_NEW_SOURCE, row | fresh).scalar_one()
        else:
            key = source.key
            changed = {name: value for name, value in remembered.items() if value != getattr(source, name)}
            if changed or self._new or self._first_units:
                connection.execute(
                    update(sources).where(sources.c.id == key).values(revision=new_revision(), **changed)
                )
        if self._new:
            connection.execute(_NEW_CHANNELS, list(map(partial(self._row, key), self._new)))
        for column in self._first_units:
            unset = update(channels).where(
                channels.c.id == self.known[column.name].key, channels.c.unit.is_(None)
            )
            connection.execute(unset.values(unit=column.unit, sent_unit=column.unit))
        return key

    def _row(self, source_key: int, column: Column) -> dict[str, object]:
        return {
            "site_id": self.site_id,
            "source_id": source_key,
            "position": self.positions[column.name],
            "name": column.name,
            "path": f"{self.name}/{column.name}",
            "unit": column.unit,
            "sent_unit": column.unit,
            "process": column.process,
            "sentinels": self.heading.sentinels,
        }

    def _check_names(self, connection: Connection) -> None:
        for name in (self.name, *(column.name for column in self._new)):
            if len(name.encode(errors="replace")) > MAX_NAME_BYTES:
                message = f"The name {name[:60]!r}… is longer than {MAX_NAME_BYTES:,} bytes. Shorten it."
                raise UnusableName(message)
        paths = [f"{self.name}/{column.name}" for column in self._new]
        if ambiguous := [path for path in paths if path.count("/") > 1 or path.startswith(DERIVED_PREFIX)]:
            every = EVERY_CHANNEL.c
            taken = select(every.path).where(every.site_id == self.site_id, every.path.in_(ambiguous))
            if path := connection.scalar(taken):
                raise UnusableName(
                    f"Another source already has a channel with the id {path!r}. Rename either."
                )


def check_room(connection: Connection, site_id: str) -> None:
    """Refuse, in the transaction that added them, more sources or channels than a site can have."""
    counts = connection.execute(_SIZE, {"site": site_id}).one()
    limits = {"sources": MAX_SOURCES_PER_SITE, "channels": MAX_CHANNELS_PER_SITE}
    for count, (noun, most) in zip(counts, limits.items(), strict=True):
        if (count or 0) > most:
            raise LimitError(
                f"A site can have {most:,} {noun}, and this upload would pass that. "
                "Delete sources that are not needed, or divide the plant into several sites.",
                code=f"too_many_{noun}",
            )


def _unit_key(unit: str | None) -> object:
    known = parse_unit(unit)
    return (known.base, known.factor, known.offset) if known else (unit or "").casefold()
