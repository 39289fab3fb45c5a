"""Series at any step and label, and their values over other intervals. Times are UTC microseconds."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from pvassay._base import Floats, Ints
from pvassay.errors import InputError, LimitError
from pvassay.timing import IntervalLabel, sampling_interval

MINUTE = 60_000_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
LONGEST_STEP = timedelta(hours=6)  # the coarsest that weather models publish

_SHORTEST_RUN = 6


def micros(duration: timedelta) -> int:
    return duration // timedelta(microseconds=1)


def as_times(instants: Ints) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(instants.view("M8[us]"), tz="UTC")


@dataclass(frozen=True, eq=False)
class Samples:
    """Values in base units at zone-aware times, and what those times mark."""

    values: pd.Series
    interval_label: IntervalLabel = "start"
    interval: timedelta | None = None
    """How long a value holds; the usual step between the times unless given."""

    @cached_property
    def ordered(self) -> pd.Series:
        """The values in order of time, each time once."""
        values, times = self.values, self.values.index
        if not isinstance(times, pd.DatetimeIndex) or times.tz is None or times.hasnans:
            raise InputError("Samples need an index of times that have a time zone and are not missing.")
        if not (times.is_monotonic_increasing and times.is_unique):
            distinct = values.groupby(level=0).nunique()
            if (distinct > 1).any():
                raise InputError(
                    f"The time {distinct.idxmax().isoformat()} has different values. Give each time once; "
                    "around a change of daylight saving, give times with their offset.",
                    code="repeated_time",
                )
            values = values.groupby(level=0).first()
        return values.astype(np.float64)

    @cached_property
    def step(self) -> timedelta | None:
        """How long a value holds, or None for times that stand alone."""
        if self.interval:
            return self.interval
        usual = sampling_interval(self.ordered.index)
        return usual if usual and usual <= LONGEST_STEP else None

    def spans(self, fallback: int) -> "Spans":
        """Return the time that each value stands for; ``fallback`` is the step where there is none."""
        times = self.ordered.index.as_unit("us").asi8
        values = self.ordered.to_numpy()
        values = np.where(np.isfinite(values), values, np.nan)
        if not times.size:
            return Spans(times, times, times, values)
        step, gaps = micros(self.step) if self.step else fallback, np.diff(times)
        reach = np.minimum(gaps, step)
        if not self.interval and gaps.size:
            # Weather models thin out with lead time: a run of equal gaps is a step, not holes.
            run = np.cumsum(np.append(False, gaps[1:] != gaps[:-1]))
            steady = (np.bincount(run)[run] >= _SHORTEST_RUN) & (gaps <= micros(LONGEST_STEP))
            reach[steady] = gaps[steady]
        before = np.append(max(step, *reach[:1], 0), reach)
        after = np.append(reach, max(step, *reach[-1:], 0))
        if self.interval_label == "instant":
            begin, end = times - before // 2, times + (after + 1) // 2
            begin[0], end[-1] = times[0], times[-1] + after[-1]
            return Spans(begin, end, times, values)
        begin, end = (times, times + after) if self.interval_label == "start" else (times - before, times)
        return Spans(begin, end, (begin + end) // 2, values)


@dataclass(frozen=True, eq=False)
class Spans:
    """Values that each hold from ``begin`` to ``end``, in order and without overlap."""

    begin: Ints
    end: Ints
    middle: Ints
    values: Floats

    def are(self, width: int) -> bool:
        """Tell whether these are intervals of that width already."""
        return bool(np.all(self.end - self.begin == width) and np.all(self.middle - self.begin == width // 2))

    def grid(self, width: int, phase: int, most: int) -> Ints:
        """Return the starts, ``phase`` past a multiple of ``width``, of intervals centered in a span."""
        first, last = (-((phase + width // 2 - edge) // width) for edge in (self.begin, self.end))
        counts = last - first
        if counts.sum() > most:
            raise LimitError(
                f"The period holds {counts.sum():,} intervals, and the limit is {most:,}. Shorten it.",
                code="too_many_intervals",
            )
        steps = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        return np.asarray(steps * width + phase, dtype=np.int64)

    def over(self, starts: Ints, width: int, *, interpolate: bool = True) -> Floats:
        """Return each interval's value, or NaN where less than half of it is covered.

        Shorter spans are averaged. Longer ones are interpolated between their middles, never across a hole.
        """
        known = np.isfinite(self.values)
        if not known.any():
            return np.full(starts.size, np.nan)
        begin, end, middle = (edge[known] for edge in (self.begin, self.end, self.middle))
        values = self.values[known]
        center = starts + width // 2
        row = np.maximum(np.searchsorted(begin, center, side="right") - 1, 0)
        inside = (begin[row] <= center) & (center < end[row])

        def integral(of: Floats) -> Floats:
            totals = np.append(0, np.cumsum(of * (end - begin)))

            def until(moment: Ints) -> Floats:
                i = np.maximum(np.searchsorted(begin, moment, side="right") - 1, 0)
                return np.asarray(totals[i] + of[i] * np.clip(moment - begin[i], 0, end[i] - begin[i]))

            return until(starts + width) - until(starts)

        covered = integral(np.ones(values.size))
        mean = np.clip(integral(values) / np.maximum(covered, 1), values.min(), values.max())
        result = np.where(covered >= width / 2, mean, np.nan)

        other = np.clip(row + np.where(center > middle[row], 1, -1), 0, values.size - 1)
        touching = end[np.minimum(row, other)] == begin[np.maximum(row, other)]
        share = touching * np.abs(center - middle[row]) / np.maximum(np.abs(middle[other] - middle[row]), 1)
        between = values[row] + share * (values[other] - values[row]) if interpolate else np.nan
        result = np.where(inside & (end[row] - begin[row] > 1.5 * width), between, result)
        return np.where((begin[row] == starts) & (end[row] == starts + width), values[row], result)
