"""The second layer of reading: what a channel's points mean. Nothing stored is ever altered."""

from collections.abc import Iterator

import numpy as np

from pvassay._base import Floats
from pvassay.units import to_base
from pvassay_platform.series.catalog import Channel
from pvassay_platform.series.points import Points
from pvassay_platform.series.raw import PointReader
from pvassay_platform.sites import StoredSite


def readings(reader: PointReader, site: StoredSite, channel: Channel, *, convert: bool) -> Iterator[Points]:
    """Yield a channel's numbers block by block, with NaN in place of text and sentinels.

    With ``convert`` they are in the base unit of the channel's unit, if that is known.
    """
    for block in reader.blocks(channel):
        yield Points(block.time, interpret(channel, block, convert=convert))


def interpret(channel: Channel, points: Points, *, convert: bool) -> Floats:
    """Return the numbers that raw points stand for."""
    values = points.value
    if (sentinel := np.isin(values, channel.sentinels)).any():
        values = np.where(sentinel, np.nan, values)
    with np.errstate(over="ignore"):
        return to_base(values, channel.unit).values if convert else values


def reading_unit(channel: Channel, *, convert: bool) -> str | None:
    """Return the unit of what :func:`readings` yields."""
    return (to_base(0.0, channel.unit).unit if convert else None) or channel.unit
