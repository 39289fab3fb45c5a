"""Energy from power and from counters. Times are rising UTC microseconds."""

from datetime import timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvassay._base import Floats, Ints
from pvassay.timing import IntervalLabel

REACH = timedelta(hours=6)
"""How far from a sample :func:`sample_hours` looks, unless told otherwise."""

_HOUR_US = 3_600_000_000
_NEIGHBORS = 5
_GAP = 1.5


def sample_hours(times: Ints, label: IntervalLabel, reach: timedelta = REACH) -> Floats:
    """Return the time that each sample stands for [h].

    That is the step to the next sample, or from the one before where stamps mark ends. Nothing is filled
    in: beside a gap it is the median of the ten steps around, so a logger may change its rate. A sample
    with no other within ``reach`` gets NaN.
    """
    if not len(times):
        return np.empty(0)
    if label == "end":
        return sample_hours(-times[::-1], "start", reach)[::-1]
    limit = reach // timedelta(microseconds=1)
    steps = np.append(np.diff(times), np.inf)
    if len(doubtful := np.flatnonzero(steps > min(limit, _GAP * steps.min()) if len(times) > 1 else [True])):
        padded = np.pad(times.astype(np.float64), _NEIGHBORS, constant_values=np.nan)
        near = sliding_window_view(padded, 2 * _NEIGHBORS + 1)[doubtful] - times[doubtful, None]
        around = np.sort(np.diff(np.where(np.abs(near) <= limit, near, np.nan)))
        known = np.isfinite(around).sum(axis=1)  # of few steps, the longer middle one may be the gap
        usual = around[
            np.arange(len(around)), np.where(known == 2 * _NEIGHBORS, _NEIGHBORS, (known - 1) // 2)
        ]
        own = steps[doubtful]
        steps[doubtful] = np.where((own <= _GAP * usual) & (own <= limit), own, usual)
    return np.asarray(steps / _HOUR_US)


def counter_increments(
    times: Ints, counter: Floats, *, rollover: float | None = None, max_per_hour: float | None = None
) -> Floats:
    """Return how much a counter rose since its last reading. The first reading, and a missing one, get NaN.

    A fall to less than half is a reset, or a wrap at ``rollover``. A smaller fall is kept as a negative
    rise, so that noise cancels. Zeros rise by nothing: a counter that comes back from zero at or above
    where it was had only dropped out, unless ``max_per_hour`` lets it have counted all that anew.
    A rise or fall faster than ``max_per_hour``, as when a meter is swapped, is NaN.
    """
    rises = np.full(len(counter), np.nan)
    if not len(present := np.flatnonzero(np.isfinite(counter))):
        return rises
    rises[present] = 0
    counting = np.flatnonzero(counter[present] != 0)
    rows, row_before = present[counting], present[np.maximum(counting - 1, 0)]
    value = counter[rows]
    last = np.append(0.0, value[:-1])[: len(rows)]
    from_zero = counter[row_before] == 0
    most = (max_per_hour or np.nan) * (times[rows] - times[row_before]) / _HOUR_US
    reset = np.where(from_zero, (value < last) | (value <= most), (value < last / 2) & (last > 0))
    wrapped = 0 if rollover is None else np.where(last > rollover / 2, np.maximum(rollover - last, 0), 0)
    rise = np.where(reset, value + wrapped, value - last)
    if max_per_hour and len(rows):
        since = times[rows] - np.append(times[row_before[0]], times[rows[:-1]])
        # A counter of whole units jumps, so the rate is judged over at least an hour.
        rise[np.abs(rise) > max_per_hour * np.maximum(since / _HOUR_US, 1)] = np.nan
    rises[rows] = rise
    rises[present[0]] = np.nan
    return rises
