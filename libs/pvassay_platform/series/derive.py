"""Compute a derived channel's points, a window at a time."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pvassay import InputError
from pvassay._base import MICROSECOND
from pvassay.monitoring.derived import CounterFormula, Formula, IntegralFormula, SignalFormula, derive
from pvassay.monitoring.energy import REACH
from pvassay.timing import IntervalLabel
from pvassay_platform.series.aggregate import Rule, finish, reduce_blocks
from pvassay_platform.series.catalog import Channel, find_channels, stored_channels
from pvassay_platform.series.points import NO_POINTS, Points, concat, run_starts
from pvassay_platform.series.raw import PointReader
from pvassay_platform.sites import StoredSite

Read = Callable[[Channel, int, int, bool], Iterator[Points]]
"""Gives a channel's readings in base units from a start to an end; the flag is ``to_reduce``."""

_WINDOW_VALUES = 2_000_000
_LOOK_BACK = (timedelta(minutes=10), timedelta(days=16))


def rule_of(channel: Channel) -> Rule:
    """Return how a channel's readings are reduced to intervals."""
    return (
        "yamartino" if channel.formula and channel.formula.kind == "direction_spread" else channel.aggregation
    )


def derived_label(formula: Formula, inputs: Sequence[Channel]) -> IntervalLabel:
    """Return what a derived channel's stamps mark."""
    labels = {channel.interval_label for channel in inputs}
    if "start" in labels:
        return "start"
    if "end" in labels:
        return "end"
    return "start" if formula.interval else "end" if formula.kind == "counter" else "instant"


def require_joinable(name: str, formula: Formula, inputs: Sequence[Channel]) -> None:
    """Refuse to join on equal stamps what marks different ends of its intervals."""
    by_label = {channel.interval_label: channel.id for channel in inputs}
    if "start" in by_label and "end" in by_label and not formula.interval:
        raise InputError(
            f"In {name!r}, {by_label['start']!r} marks the starts of intervals and {by_label['end']!r} "
            "their ends. Give the formula an interval.",
            code="mixed_interval_labels",
        )


def windows(connection: Connection, channels: Sequence[Channel], start: int, end: int) -> list[int]:
    """Cut a period so that these channels together have about two million points between two cuts."""
    reader, stored = PointReader(connection, start, end), stored_channels(connection, channels)
    heads = sorted((head.last + 1, head.points) for channel in stored for head in reader.heads(channel))
    full = np.cumsum([points for _, points in heads], dtype=np.int64) // _WINDOW_VALUES
    cuts = {heads[at][0] for at in np.flatnonzero(np.diff(full, prepend=0))}
    return [start, *sorted(cut for cut in cuts if start < cut < end), end]


class Derivation:
    """One derived channel. A point's value does not depend on the window that it falls in."""

    def __init__(self, connection: Connection, site: StoredSite, channel: Channel, read: Read) -> None:
        assert channel.formula is not None
        self._connection, self._site, self._channel, self._read = connection, site, channel, read
        self._formula = channel.formula
        self._inputs = find_channels(connection, site.id, channel.formula.channels())
        require_joinable(channel.id, channel.formula, self._inputs)

    def blocks(self, start: int, end: int) -> Iterator[Points]:
        """Yield its points in order. No block is empty."""
        formula, label = self._formula, self._channel.interval_label
        reach = REACH // MICROSECOND if isinstance(formula, IntegralFormula) and not formula.interval else 0
        for first, last in pairwise(windows(self._connection, self._inputs, start, end)):
            frame = self._frame(first - reach, last + reach)
            if frame.empty:
                continue
            if isinstance(formula, CounterFormula):
                frame = pd.concat([*self._earlier_counts(formula, first), frame])
            points = Points(frame.index.asi8, derive(formula, frame, self._site, label))
            if len(points := points.between(first, last)):
                yield points

    def _frame(self, start: int, end: int) -> pd.DataFrame:
        columns = {channel.id: self._points(channel, start, end) for channel in self._inputs}
        times = next(iter(columns.values())).time
        if not all(np.array_equal(points.time, times) for points in columns.values()):
            times = np.sort(np.concatenate([points.time for points in columns.values()]), kind="stable")
            times = times[run_starts(times)]
        values = {}
        for name, points in columns.items():
            values[name] = points.value
            if len(points) < len(times):
                values[name] = np.full(len(times), np.nan)
                values[name][times.searchsorted(points.time)] = points.value
        return pd.DataFrame(values, pd.DatetimeIndex(times.view("M8[us]"), tz="UTC"), copy=False)

    def _points(self, channel: Channel, start: int, end: int) -> Points:
        if (interval := self._formula.interval) is None:
            return concat(list(self._read(channel, start, end, self._formula.kind == "direction_spread")))
        width, rule = interval // MICROSECOND, rule_of(channel)
        blocks = self._read(channel, start - width, end + width + 1, True)
        parts = list(reduce_blocks(blocks, rule, channel.interval_label, interval, self._site.zone))
        if not parts:
            return NO_POINTS
        intervals, values = finish(parts, rule)
        stamps = intervals.end if self._channel.interval_label == "end" else intervals.start
        return Points(stamps, values).between(start, end)

    def _earlier_counts(self, formula: CounterFormula, end: int) -> list[pd.DataFrame]:
        """Return a counter's last reading before ``end`` and its last but zeros, however long ago."""
        reader = PointReader(self._connection, end=end)
        spans = [reader.span(channel) for channel in stored_channels(self._connection, self._inputs)]
        slack = (formula.interval or timedelta(0)) // MICROSECOND
        first = min((span[0] - slack for span in spans if span), default=end)
        end = min(end, max((span[1] + slack + 1 for span in spans if span), default=end))
        plain = SignalFormula(signal=formula.signal, interval=formula.interval)
        width, widest = (duration // MICROSECOND for duration in _LOOK_BACK)
        found: list[pd.DataFrame] = []
        while end > first:
            frame = self._frame(end - width, end)
            counts = derive(plain, frame, self._site, self._channel.interval_label)
            present, counting = np.flatnonzero(~np.isnan(counts)), np.flatnonzero(np.abs(counts) > 0)
            if len(present):
                found.insert(0, frame.iloc[sorted({*counting[-1:], present[-1]})])
            if len(counting):
                break
            end, width = end - width, min(8 * width, widest)
        return found
