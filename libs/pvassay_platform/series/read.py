"""Read several channels into one frame."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import Connection

from pvassay import InputError, LimitError
from pvassay._base import MICROSECOND, Ints
from pvassay.timing import IntervalLabel
from pvassay_platform.series.aggregate import finish, reduce_blocks
from pvassay_platform.series.buckets import Months
from pvassay_platform.series.catalog import Channel, find_channels, stored_channels
from pvassay_platform.series.checks import refuse_wrong_units
from pvassay_platform.series.derive import rule_of
from pvassay_platform.series.interpret import Interpreter, reading_unit
from pvassay_platform.series.points import EARLIEST, LATEST, NO_POINTS, Points, concat, run_starts
from pvassay_platform.series.raw import PointReader
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.columns import from_micros, to_micros

MAX_VALUES = 20_000_000

Convert = Literal["always", "with_quantity"]

_STEP_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Measurements:
    """Channels side by side."""

    values: pd.DataFrame
    """A UTC index and one float column for each channel id; NaN where there is no valid reading."""
    channels: dict[str, Channel]
    """The channels by id, in the order of the columns."""
    interval_label: IntervalLabel
    """What the index marks."""
    interval: timedelta | None
    """The interval that was asked for, or else the usual step of the index."""
    units: dict[str, str | None]
    """The unit of each column."""
    sampling: dict[str, timedelta | None]
    """The usual step between each channel's stored points."""


def read_measurements(
    connection: Connection,
    site: StoredSite,
    channel_ids: Iterable[str],
    start: datetime | None,
    end: datetime | None,
    *,
    interval: timedelta | Months | None = None,
    min_coverage: float = 0.0,
    max_values: int = MAX_VALUES,
    convert: Convert = "always",
    interpreter: Interpreter | None = None,
) -> Measurements:
    """Read channels calibrated and in base units, with NaN for what is missing, text or excluded by a flag.

    ``connection`` comes from ``database.read()``. A time without an offset is on the site's clock.

    Without ``interval``, rows are the stamps from ``start`` up to but not including ``end``. With it,
    each channel is reduced by its own rule over the time from ``start`` to ``end``, and an interval
    whose readings fill less than ``min_coverage`` of it is NaN. Intervals without any point have no row.

    Where some sources mark starts and others ends, every row is stamped with its start.
    More than ``max_values`` cells in the result is a ``LimitError``.

    A channel that is so far out of range that its unit must be wrong is an ``InputError``, unless
    ``convert`` is ``with_quantity`` or the caller brings an ``interpreter`` to judge several reads together.
    """
    channels = find_channels(connection, site.id, channel_ids)
    if isinstance(interval, timedelta) and not timedelta(0) < interval <= timedelta(days=3660):
        raise InputError(
            "The interval must be longer than zero and at most ten years.", code="invalid_interval"
        )
    label, (first, last) = common_label(channels), micros_period(site, start, end)
    reader = interpreter or Interpreter(connection, site)
    budget = _Budget(max_values, len(channels))
    columns, steps, units = {}, {}, {}
    for channel in sorted(channels, key=lambda channel: channel.source_key):
        shifted = channel.interval_label == "end" and (interval is not None or label != "end")
        converted = convert == "always" or channel.quantity is not None
        step = _StepFinder()
        period = first + shifted, last + shifted
        blocks = step.watch(reader.readings(channel, *period, convert=converted, to_reduce=bool(interval)))
        if interval is None:
            points = concat(budget.take(blocks))
        else:
            points = _reduced(blocks, channel, site, interval, label, min_coverage, step, budget)
        columns[channel.id] = budget.share_times(points)
        steps[channel.id], units[channel.id] = step.usual(), reading_unit(channel, convert=converted)
    if convert == "always" and not interpreter:
        refuse_wrong_units(reader.tallies.values())
    if interval is None and label == "start":
        _move_ends_to_starts(columns, channels, steps)

    frame = join({channel.id: columns[channel.id] for channel in channels}, max_values)
    if interval is None:
        interval = _duration(_usual_step(frame.index.asi8))
    return Measurements(
        values=frame,
        channels={channel.id: channel for channel in channels},
        interval_label=label,
        interval=interval.typical if isinstance(interval, Months) else interval,
        units={channel.id: units[channel.id] for channel in channels},
        sampling={channel.id: _duration(steps[channel.id]) for channel in channels},
    )


def read_raw(
    connection: Connection,
    site: StoredSite,
    channels: Sequence[Channel],
    start: datetime | None,
    end: datetime | None,
    *,
    max_values: int = MAX_VALUES,
) -> pd.DataFrame:
    """Read stamps and values exactly as they were sent. A column that holds any text is of objects."""
    if derived := [channel.id for channel in channels if channel.formula]:
        raise InputError(f"{derived[0]!r} is derived, so it has no raw values. Leave out raw=true.")
    reader, budget = (
        PointReader(connection, *micros_period(site, start, end)),
        _Budget(max_values, len(channels)),
    )
    columns = {
        channel.id: budget.share_times(concat(budget.take(reader.blocks(channel))))
        for channel in sorted(channels, key=lambda channel: channel.source_key)
    }
    return join({channel.id: columns[channel.id] for channel in channels}, max_values)


def data_period(connection: Connection, channels: Iterable[Channel]) -> tuple[datetime, datetime] | None:
    """Return the first and the last stamp that any of the channels has, or None if they are all empty."""
    reader, channels = PointReader(connection), stored_channels(connection, channels)
    stamps = [stamp for channel in channels for stamp in reader.span(channel) or ()]
    return (from_micros(min(stamps)), from_micros(max(stamps))) if stamps else None


def micros_period(site: StoredSite, start: datetime | None, end: datetime | None) -> tuple[int, int]:
    """Convert a request's period to the bounds of a :class:`PointReader`."""
    start, end = site.period(start, end)
    return to_micros(start) if start else EARLIEST, to_micros(end) if end else LATEST


def common_label(channels: Iterable[Channel]) -> IntervalLabel:
    """Return the label of rows that join these channels. An instant fits either end of an interval."""
    labels = {channel.interval_label for channel in channels}
    return "start" if "start" in labels else "end" if "end" in labels else "instant"


def join(columns: Mapping[str, Points], max_values: int) -> pd.DataFrame:
    """Put channels side by side on all their stamps."""
    distinct = list({id(points.time): points.time for points in columns.values()}.values())
    times = distinct[0] if distinct else NO_POINTS.time
    if len(distinct) > 1:
        times = np.sort(np.concatenate(distinct), kind="stable")
        times = times[run_starts(times)]
    _Budget(max_values, len(columns)).check(len(times))
    filled: dict[str, NDArray[Any]] = {}
    for name, points in columns.items():
        cells = points.cells() if np.isnan(points.value).any() else points.value
        if len(points) < len(times):
            spread = np.full(len(times), np.nan, cells.dtype)
            spread[times.searchsorted(points.time)] = cells
            cells = spread
        filled[name] = cells if cells.flags.writeable else cells.copy()
    index = pd.DatetimeIndex(times.view("M8[us]"), tz="UTC", name="time")
    series = {name: pd.Series(cells, index, cells.dtype, copy=False) for name, cells in filled.items()}
    return pd.DataFrame(series, index, copy=False)


class _Budget:
    """Stops a read as soon as one channel has more rows than the limit leaves for each."""

    def __init__(self, max_values: int, channels: int) -> None:
        self.max_values, self.channels = max_values, channels
        self._times = NO_POINTS.time

    def check(self, rows: int) -> None:
        if rows * self.channels > self.max_values:
            raise LimitError(
                f"The period holds more than the {self.max_values:,} values that one request can read. "
                "Ask for a shorter period, fewer channels or a longer interval.",
                code="too_many_values",
            )

    def take(self, blocks: Iterable[Points]) -> list[Points]:
        taken, rows = [], 0
        for block in blocks:
            self.check(rows := rows + len(block))
            taken.append(block)
        return taken

    def share_times(self, points: Points) -> Points:
        """Let a channel use the previous one's array of times where they are equal, as in most tables."""
        if not np.array_equal(points.time, self._times):
            self._times = points.time
        return Points(self._times, points.value, points.text)


class _StepFinder:
    """Finds the usual step between points while their blocks pass."""

    def __init__(self) -> None:
        self._steps: list[int] = []
        self._weights: list[int] = []

    def watch(self, blocks: Iterable[Points]) -> Iterator[Points]:
        previous = NO_POINTS.time
        for block in blocks:
            if step := _usual_step(block.time if len(block) > 1 else np.append(previous, block.time)):
                self._steps.append(step)
                self._weights.append(len(block))
            previous = block.time[-1:]
            yield block

    def usual(self) -> int | None:
        if not self._steps:
            return None
        return int(np.quantile(self._steps, 0.5, weights=self._weights, method="inverted_cdf"))


def _usual_step(times: Ints) -> int | None:
    stride = len(times) // _STEP_SAMPLE | 1
    steps = np.sort(times[1::stride] - times[:-1:stride])
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else None


def _duration(micros: int | None) -> timedelta | None:
    return None if micros is None else micros * MICROSECOND


def _reduced(
    blocks: Iterable[Points],
    channel: Channel,
    site: StoredSite,
    interval: timedelta | Months,
    label: IntervalLabel,
    min_coverage: float,
    step: _StepFinder,
    budget: _Budget,
) -> Points:
    parts, rows = [], 0
    for part in reduce_blocks(blocks, rule_of(channel), channel.interval_label, interval, site.zone):
        budget.check(rows := rows + len(part) - 1)  # two blocks may share an interval
        parts.append(part)
    if not parts:
        return NO_POINTS
    intervals, values = finish(parts, rule_of(channel))
    if min_coverage and (usual := step.usual()):
        values[intervals.count * usual / (intervals.end - intervals.start) < min_coverage - 1e-9] = np.nan
    return Points(intervals.end if label == "end" else intervals.start, values)


def _move_ends_to_starts(
    columns: dict[str, Points], channels: Sequence[Channel], steps: Mapping[str, int | None]
) -> None:
    """Move each stamp that marks an end back by its source's step: the shortest among its channels."""
    for channel in channels:
        points = columns[channel.id]
        if channel.interval_label == "end" and len(points):
            own = [steps[other.id] for other in channels if other.source_key == channel.source_key]
            step = min(filter(None, own), default=None)
            if step is None:
                raise InputError(
                    f"{channel.id!r} marks the ends of intervals and other channels their starts, and its "
                    "one point does not tell its interval's length. Give an interval or a longer period.",
                    code="mixed_interval_labels",
                )
            columns[channel.id] = Points(points.time - step, points.value)
