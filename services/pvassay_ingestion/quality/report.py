"""Count what the checks find, and how complete each day is."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pvassay import LimitError
from pvassay._base import Floats, Ints, Mask, nullable
from pvassay.monitoring.quality import Flag
from pvassay_ingestion.periods import calendar, days_with_data
from pvassay_ingestion.quality.schemas import (
    ChannelCompleteness,
    ChannelQuality,
    Completeness,
    CompletenessQuery,
    FlaggedPeriod,
)
from pvassay_platform.ids import now
from pvassay_platform.series import Channel
from pvassay_platform.series.catalog import stored_channels
from pvassay_platform.series.completeness import PointCounter, sampling, stored_points
from pvassay_platform.series.flags import BITS
from pvassay_platform.series.interpret import Interpreter
from pvassay_platform.series.read import micros_period
from pvassay_platform.tables.columns import from_micros, to_micros

MAX_POINTS = 300_000_000
MAX_CELLS = 2_000_000

_LISTED = 100
_VALID_BY_DEFAULT = 5_000_000
_GAP = 1.5


def count_points(interpreter: Interpreter, channels: Sequence[Channel], start: int, end: int) -> int:
    """Estimate the points that reading these channels would decode."""
    reader = interpreter.reader(start, end)
    return sum(
        stored_points(reader, channel) for channel in stored_channels(interpreter.connection, channels)
    )


def require_readable(points: int) -> None:
    """Refuse to check more than one request can."""
    if points > MAX_POINTS:
        message = f"One request can check {MAX_POINTS:,} values. Ask for a shorter period or fewer channels."
        raise LimitError(message, code="too_many_values")


class _Runs:
    """Gathers one flag's runs from block after block."""

    def __init__(self) -> None:
        self.runs: list[list[int]] = []
        self._open = False

    def add(self, times: Ints, found: Mask) -> None:
        bounds = np.flatnonzero(np.diff(found, prepend=False, append=False)).reshape(-1, 2)
        for first, stop in bounds[: _LISTED + 2 - len(self.runs)].tolist():
            if first == 0 and self._open:
                self.runs[-1][1:] = int(times[stop - 1]), self.runs[-1][2] + stop
            else:
                self.runs.append([int(times[first]), int(times[stop - 1]), stop - first])
        self._open = bool(found[-1])


def channel_quality(interpreter: Interpreter, channel: Channel, start: int, end: int) -> ChannelQuality:
    """Run every check on one channel, those that only report included."""
    usual = sampling(interpreter.reader(start, end), interpreter.site.id, channel)
    counts: Counter[Flag] = Counter()
    runs = {flag: _Runs() for flag in BITS}
    points, valid, previous = 0, 0, np.empty(0, np.int64)
    for block in interpreter.flagged(channel, start, end, advisory=True):
        points, valid = points + len(block.time), valid + int(np.isfinite(block.value).sum())
        present = int(np.bitwise_or.reduce(block.flags))
        for flag, bit in BITS.items():
            found = block.flags & bit > 0 if present & bit else np.zeros(1, bool)
            counts[flag] += int(found.sum())
            runs[flag].add(block.time, found)
        if usual:
            times = np.append(previous, block.time)
            at = np.flatnonzero(np.diff(times) > _GAP * usual.step)
            missing = np.rint((times[at + 1] - times[at]) / usual.step).astype(np.int64) - 1
            counts["gap"] += int(missing.sum())
            gaps = runs["gap"].runs
            gaps += np.column_stack((times[at], times[at + 1], missing))[: _LISTED - len(gaps)].tolist()
        previous = block.time[-1:]
    periods = [
        FlaggedPeriod(flag=flag, first=from_micros(first), last=from_micros(last), points=length)
        for flag, found_runs in runs.items()
        for first, last, length in found_runs.runs[:_LISTED]
    ]
    return ChannelQuality(
        channel=channel.id,
        points=points,
        valid=valid,
        flags=+counts,
        periods=sorted(periods, key=lambda period: period.first),
        checks=interpreter.checks.of(channel),
    )


def completeness(
    interpreter: Interpreter, channels: Sequence[Channel], query: CompletenessQuery
) -> Completeness:
    """Count each channel's points by day, against those due until the period's end or now."""
    site, (start, end) = interpreter.site, micros_period(interpreter.site, query.start, query.end)
    if not (query.start and query.end):
        if not (held := days_with_data(interpreter.connection, site, channels, query)):
            return Completeness(days=[], received=[], channels=[])
        start, end = start if query.start else held[0], end if query.end else held[1]
    days = calendar(site, start, end)
    if len(days) * len(channels) > MAX_CELLS:
        message = f"Days times channels is more than {MAX_CELLS:,}. Ask for a shorter period or one source."
        raise LimitError(message, code="too_many_values")
    edges = days.clip(start, end)
    with_valid = query.valid
    if with_valid is not False:
        points = count_points(interpreter, channels, start, end + 1)
        with_valid = with_valid or points <= _VALID_BY_DEFAULT
        require_readable(points * with_valid)
    counters = [
        PointCounter(interpreter.reader(start + shift, end + shift), edges + shift) for shift in (0, 1)
    ]
    elapsed, items, shares = np.diff(edges.clip(max=to_micros(now()))), [], []
    for channel in channels:
        shift = int(channel.interval_label == "end")
        usual = sampling(interpreter.reader(start + shift, end + shift), site.id, channel)
        if with_valid or channel.formula:
            received, valid = _read_counts(interpreter, channel, edges + shift)
        else:
            received = valid = counters[shift].count(channel, usual.step if usual else None)
        if usual:
            due = np.where(elapsed >= usual.step, elapsed // usual.step, np.nan)
        else:  # with no point at all, every day that has begun is empty
            due = np.where((elapsed > 0) & (received == 0), 1, np.nan)
        shares.append(np.minimum(received / due, 1))
        items.append(
            ChannelCompleteness(
                channel=channel.id,
                step_s=usual.step / 1e6 if usual else None,
                received=_listed(shares[-1]),
                valid=_listed(np.minimum(valid / due, 1)) if with_valid else None,
            )
        )
    table = np.reshape(shares, (-1, len(elapsed)))
    known = np.isfinite(table).sum(axis=0)
    return Completeness(
        days=[from_micros(day).astimezone(site.zone).date() for day in days[:-1].tolist()],
        received=_listed(np.nansum(table, axis=0) / np.where(known, known, np.nan)),
        channels=items,
    )


def _read_counts(interpreter: Interpreter, channel: Channel, edges: Ints) -> tuple[Ints, Ints]:
    received, valid = np.zeros((2, len(edges)), np.int64)
    for block in interpreter.flagged(channel, int(edges[0]), int(edges[-1])):
        received += block.time.searchsorted(edges)
        valid += block.time[np.isfinite(block.value)].searchsorted(edges)
    return np.diff(received), np.diff(valid)


def _listed(shares: Floats) -> list[float | None]:
    return nullable(shares.round(6))
