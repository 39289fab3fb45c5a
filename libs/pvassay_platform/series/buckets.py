"""Intervals on a site's clock."""

from dataclasses import dataclass
from datetime import timedelta, tzinfo

import numpy as np
import pandas as pd

from pvassay._base import MICROSECOND, Ints
from pvassay.timing import standard_zone
from pvassay_platform.series.points import run_starts

_QUARTER_HOUR = 900_000_000
_FIRST_MONDAY = timedelta(days=4) // MICROSECOND
_OFFSET_YEAR = 2025  # any fixed year: the grid must not depend on the period that is read


@dataclass(frozen=True)
class Months:
    """An interval of calendar months, counted from January."""

    count: int = 1

    @property
    def typical(self) -> timedelta:
        return timedelta(days=365.25 / 12 * self.count)


def edges(times: Ints, interval: timedelta | Months, zone: tzinfo) -> Ints:
    """Return rising interval boundaries, among them both ends of every interval that holds one of ``times``.

    Intervals up to an hour all have one length. Longer ones follow the wall clock, so a day runs from
    midnight to midnight through a change of daylight saving, and a week starts on Monday.
    """
    if isinstance(interval, timedelta) and interval <= timedelta(hours=1):
        width, offset = (
            interval // MICROSECOND,
            standard_zone(zone, _OFFSET_YEAR).utcoffset(None) // MICROSECOND,
        )
        numbers = (times + offset) // width
        return _with_neighbors(numbers[run_starts(numbers)], 0, 1) * width - offset

    few = pd.to_datetime(times[run_starts(times // _QUARTER_HOUR)], unit="us", utc=True)
    local = few.tz_convert(zone).tz_localize(None).as_unit("us").to_numpy()
    if isinstance(interval, Months):
        numbers = local.astype("M8[M]").astype(np.int64) // interval.count
        wall = (_with_neighbors(numbers, -1, 2) * interval.count).astype("M8[M]").astype("M8[us]")
    else:
        width = interval // MICROSECOND
        origin = 0 if interval % timedelta(weeks=1) else _FIRST_MONDAY
        numbers = (local.astype(np.int64) - origin) // width
        wall = (_with_neighbors(numbers, -1, 2) * width + origin).astype("M8[us]")
    first_occurrence = np.ones(len(wall), bool)
    placed = pd.DatetimeIndex(wall).tz_localize(zone, ambiguous=first_occurrence, nonexistent="shift_forward")
    return np.unique(placed.as_unit("us").asi8)


def _with_neighbors(numbers: Ints, before: int, after: int) -> Ints:
    spread = np.sort(np.concatenate([numbers + shift for shift in range(before, after + 1)]), kind="stable")
    return spread[run_starts(spread)]
