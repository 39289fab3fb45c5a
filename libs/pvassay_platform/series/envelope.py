"""Thin channels for a plot, keeping every peak and dip."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pvassay import LimitError
from pvassay_platform.series.catalog import Channel, stored_channels
from pvassay_platform.series.interpret import Interpreter, reading_unit
from pvassay_platform.series.points import EARLIEST, LATEST, Points, run_starts
from pvassay_platform.series.read import Measurements, common_label, micros_period, read_measurements
from pvassay_platform.sites import StoredSite


def read_envelope(
    connection: Connection,
    site: StoredSite,
    channels: Sequence[Channel],
    start: datetime | None,
    end: datetime | None,
    max_points: int,
) -> Measurements:
    """Read any period into at most ``max_points`` rows, converting the channels that have a quantity."""
    ids = [channel.id for channel in channels]
    try:
        most = max_points * len(ids)
        return read_measurements(connection, site, ids, start, end, max_values=most, convert="with_quantity")
    except LimitError:
        interpreter, period = Interpreter(connection, site), micros_period(site, start, end)
    reader, stored = interpreter.reader(*period), stored_channels(connection, channels)
    stamps = [stamp for channel in stored for stamp in reader.span(channel) or ()] or [0]
    blocks = {c.id: interpreter.readings(c, *period, convert=c.quantity is not None) for c in channels}
    return Measurements(
        values=_envelope(blocks, min(stamps), max(stamps), max_points),
        channels=dict(zip(ids, channels, strict=True)),
        interval_label=common_label(channels),
        interval=None,
        units={c.id: reading_unit(c, convert=c.quantity is not None) for c in channels},
        sampling=dict.fromkeys(ids),
    )


def thin(measurements: Measurements, max_points: int) -> Measurements:
    """Thin what has already been read."""
    frame = measurements.values
    if len(frame) <= max_points:
        return measurements
    times = frame.index.asi8
    blocks = {name: [Points(times, column.to_numpy())] for name, column in frame.items()}
    return replace(measurements, values=_envelope(blocks, int(times[0]), int(times[-1]), max_points))


def _envelope(channels: Mapping[str, Iterable[Points]], first: int, last: int, rows: int) -> pd.DataFrame:
    """Give each of ``rows / 2`` equal buckets two rows: a channel's extremes in the order they happened.

    The rows are stamped with the earliest and the latest extreme of any channel in the bucket, so all
    channels share one time axis, and a single channel keeps its true stamps.
    """
    buckets = rows // 2
    width = (last - first) // buckets + 1
    stamps = np.full((buckets, 2), (LATEST, EARLIEST))
    columns = {}
    for name, blocks in channels.items():
        times, peaks = np.zeros((buckets, 2), np.int64), np.full((buckets, 2), -np.inf)
        for block in blocks:
            if len(block := block[np.isfinite(block.value)]):
                bucket = np.clip((block.time - first) // width, 0, buckets - 1)
                firsts = run_starts(bucket)
                for side, values in enumerate((-block.value, block.value)):
                    highest = np.maximum.reduceat(values, firsts)
                    hits = np.flatnonzero(values == np.repeat(highest, np.diff(firsts, append=len(values))))
                    hits = hits[run_starts(bucket[hits])]
                    hits = hits[highest > peaks[bucket[hits], side]]
                    times[bucket[hits], side], peaks[bucket[hits], side] = block.time[hits], values[hits]
        held = np.isfinite(peaks[:, 0])
        extremes = np.where(held[:, None], peaks * (-1, 1), np.nan)
        columns[name] = np.take_along_axis(extremes, times.argsort(axis=1), axis=1).ravel()
        stamps[held, 0] = np.minimum(stamps[held, 0], times[held].min(axis=1))
        stamps[held, 1] = np.maximum(stamps[held, 1], times[held].max(axis=1))
    keep = np.column_stack((stamps[:, 0] <= stamps[:, 1], stamps[:, 0] < stamps[:, 1])).ravel()
    index = pd.DatetimeIndex(stamps.ravel()[keep].view("M8[us]"), tz="UTC", name="time")
    return pd.DataFrame({name: values[keep] for name, values in columns.items()}, index)
