"""Read what a request for series asks for."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection

from pvassay import InputError, LimitError
from pvassay.timing import IntervalLabel
from pvassay_ingestion.parameters import parse_interval
from pvassay_ingestion.series.schemas import SeriesQuery
from pvassay_ingestion.sources.routes import load_source
from pvassay_platform.series import Channel, Measurements, find_channels, read_measurements, read_raw
from pvassay_platform.series.catalog import source_channels
from pvassay_platform.series.envelope import read_envelope, thin
from pvassay_platform.sites import StoredSite


@dataclass(frozen=True, eq=False)
class Selection:
    """What goes out, in any format."""

    frame: pd.DataFrame
    units: Mapping[str, str | None]
    interval_label: IntervalLabel | None


def select_series(connection: Connection, site: StoredSite, query: SeriesQuery, limit: int) -> Selection:
    """Read at most ``limit`` values."""
    channels, start, end = _channels(connection, site, query), query.start, query.end
    if query.raw:
        if query.interval or query.max_points:
            raise InputError(
                "raw=true returns every value as it was sent. Leave out interval and max_points."
            )
        labels = {channel.interval_label for channel in channels}
        frame = read_raw(connection, site, channels, start, end, max_values=limit)
        return Selection(
            frame, {c.id: c.stored_unit for c in channels}, labels.pop() if len(labels) == 1 else None
        )

    if query.max_points and query.max_points * len(channels) > limit:
        message = (
            f"max_points times the channels is more than the {limit:,} values that one request can read."
        )
        raise LimitError(message, code="too_many_values")
    if query.max_points and not query.interval:
        read = read_envelope(connection, site, channels, start, end, query.max_points)
    else:
        read = read_measurements(
            connection,
            site,
            [channel.id for channel in channels],
            start,
            end,
            interval=parse_interval(query.interval) if query.interval else None,
            min_coverage=query.min_coverage,
            max_values=limit,
            convert="with_quantity",
        )
        if query.max_points:
            read = thin(read, query.max_points)
        elif not query.interval:
            _restore_text(connection, site, query, read, limit)
    return Selection(read.values, read.units, read.interval_label)


def _channels(connection: Connection, site: StoredSite, query: SeriesQuery) -> list[Channel]:
    if not query.channel and query.source is None:
        raise InputError(
            f"Name what to read with channel=ID or source=NAME. GET /v1/sites/{site.id}/channels lists them.",
            code="no_channel",
        )
    channels = find_channels(connection, site.id, query.channel)
    if query.source is not None:
        channels += source_channels(connection, load_source(connection, site.id, query.source))
    return list({channel.id: channel for channel in channels}.values())


def _restore_text(
    connection: Connection, site: StoredSite, query: SeriesQuery, read: Measurements, limit: int
) -> None:
    """Show the words of a channel that has no number in the period, such as an inverter's status."""
    for name, channel in read.channels.items():
        moved = channel.interval_label == "end" and read.interval_label != "end"
        wordy = channel.quantity in (None, "state") and not channel.formula
        if not moved and wordy and read.values[name].isna().all():
            sent = read_raw(connection, site, [channel], query.start, query.end, max_values=limit)[name]
            if sent.dtype == object:
                read.values[name] = sent[[isinstance(cell, str) for cell in sent]]
