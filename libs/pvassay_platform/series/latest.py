"""The newest value of each channel."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from pvassay_platform.series.catalog import Channel
from pvassay_platform.series.interpret import reading_unit, readings
from pvassay_platform.series.points import Points
from pvassay_platform.series.raw import PointReader
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.columns import from_micros


@dataclass(frozen=True, slots=True)
class Latest:
    """A channel's last point. A channel without any has no time."""

    channel: Channel
    time: datetime | None
    value: float | str | None
    unit: str | None


class _KnownPoint(PointReader):
    """Serves one point that is already at hand, so that interpreting it decodes no chunk."""

    def __init__(self, connection: Connection, channel: Channel, point: Points) -> None:
        super().__init__(connection, point.first, point.first + 1)
        self._key, self._point = channel.key, point

    def blocks(self, channel: Channel) -> Iterator[Points]:
        return iter([self._point]) if channel.key == self._key else super().blocks(channel)


def read_latest(
    connection: Connection, site: StoredSite, channels: Iterable[Channel], *, raw: bool = False
) -> list[Latest]:
    """Return each channel's last point: as sent, or in its base unit once it has a quantity."""
    reader, found = PointReader(connection), []
    for channel in channels:
        point, convert = reader.newest(channel), channel.quantity is not None
        unit = channel.unit if raw else reading_unit(channel, convert=convert)
        if not len(point):
            found.append(Latest(channel, None, None, unit))
            continue
        value = point.cells().tolist()[0]
        if not raw and (convert or not isinstance(value, str)):
            blocks = readings(_KnownPoint(connection, channel, point), site, channel, convert=convert)
            value = next((float(block.value[-1]) for block in blocks), math.nan)
            value = value if math.isfinite(value) else None
        found.append(Latest(channel, from_micros(point.first), value, unit))
    return found
