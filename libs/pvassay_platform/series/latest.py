"""The newest value of each channel."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Connection

from pvassay._base import MICROSECOND
from pvassay_platform.series.catalog import Channel, stored_channels
from pvassay_platform.series.interpret import Interpreter, reading_unit
from pvassay_platform.series.points import NO_POINTS, Points, concat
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


def _newest_derived(interpreter: Interpreter, reader: PointReader, channel: Channel) -> Points:
    """Compute a derived channel where the slowest of its inputs last reported."""
    assert channel.formula is not None
    points = [reader.newest(each) for each in stored_channels(reader.connection, [channel])]
    if not (stamps := [point.first for point in points if len(point)]):
        return NO_POINTS
    slack = (channel.formula.interval or timedelta(0)) // MICROSECOND
    near = concat(
        list(interpreter.readings(channel, min(stamps) - slack, min(stamps) + slack + 1, convert=False))
    )
    return (valid if len(valid := near[np.isfinite(near.value)]) else near)[-1:]


def read_latest(
    connection: Connection, site: StoredSite, channels: Iterable[Channel], *, raw: bool = False
) -> list[Latest]:
    """Return each channel's last point: as sent, or in its base unit once it has a quantity."""
    reader, interpreter, found = PointReader(connection), Interpreter(connection, site), []
    for channel in channels:
        point, convert = reader.newest(channel), channel.quantity is not None
        if channel.formula and not raw:
            point = _newest_derived(interpreter, reader, channel)
        unit = channel.stored_unit if raw else reading_unit(channel, convert=convert)
        if not len(point):
            found.append(Latest(channel, None, None, unit))
            continue
        value = point.cells().tolist()[0]
        if not raw and (convert or not isinstance(value, str)):
            value = value if channel.formula else interpreter.newest(channel, point)
            value = value if math.isfinite(value) else None
        found.append(Latest(channel, from_micros(point.first), value, unit))
    return found
