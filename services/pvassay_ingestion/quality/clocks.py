"""Check each source's clock against the sun."""

from contextlib import suppress
from datetime import timedelta

import pandas as pd
from sqlalchemy import Connection

from pvassay import InsufficientDataError
from pvassay.monitoring import check_clock
from pvassay_ingestion.quality.schemas import ClockQuery, Clocks, SourceClock
from pvassay_platform.series import Channel, find_channels, list_channels, read_measurements
from pvassay_platform.series.completeness import sampling
from pvassay_platform.series.raw import PointReader
from pvassay_platform.series.read import micros_period
from pvassay_platform.sites import StoredSite

_BEST_FIRST = ("ghi", "poa", "ac_power", "dc_power")
_FINEST = timedelta(minutes=1)
_MAX_SOURCES = 50


def check_clocks(connection: Connection, site: StoredSite, query: ClockQuery) -> Clocks:
    """Check the named channel, or else the channel of each source that follows the sun best."""
    if query.channel is not None:
        [named] = find_channels(connection, site.id, [query.channel])
        return Clocks(sources=[_check(connection, site, named, query)])
    chosen: dict[int, Channel] = {}
    candidates = [
        c for c in list_channels(connection, site.id) if c.quantity in _BEST_FIRST and not c.formula
    ]
    for channel in sorted(candidates, key=lambda channel: _BEST_FIRST.index(channel.quantity or "")):
        chosen.setdefault(channel.source_key, channel)
    checked = []
    for channel in list(chosen.values())[:_MAX_SOURCES]:
        with suppress(InsufficientDataError):
            checked.append(_check(connection, site, channel, query))
    if not checked:
        raise InsufficientDataError(
            "No channel of irradiance or power has a whole day in this period. Choose a longer period, or "
            "name a channel."
        )
    return Clocks(sources=checked)


def _check(connection: Connection, site: StoredSite, channel: Channel, query: ClockQuery) -> SourceClock:
    usual = sampling(PointReader(connection, *micros_period(site, query.start, query.end)), site.id, channel)
    interval = _FINEST if usual and timedelta(microseconds=usual.step) < _FINEST else None
    read = read_measurements(connection, site, [channel.id], query.start, query.end, interval=interval)
    light = read.values[channel.id]
    if read.interval and (interval or read.interval_label != "instant"):
        half = pd.Timedelta(read.interval / 2)
        light = light.set_axis(light.index + (-half if read.interval_label == "end" else half))
    result = check_clock(light, site, tolerance_min=query.tolerance_min)
    return SourceClock(source=channel.source, channel=channel.id, **dict(result))
