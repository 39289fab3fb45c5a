"""Check a logger's clock against the sun."""

import datetime as dt

import numpy as np
import pandas as pd

from pvassay._base import Floats, Frozen
from pvassay.errors import InsufficientDataError
from pvassay.site import Site

_DAY_S = 86_400
_DAWN_SHARE = 0.01
_LONGEST_STEP_S = 3600


class ClockDay(Frozen):
    """One day's estimate."""

    date: dt.date
    offset_min: float


class ClockCheck(Frozen):
    """How far the middle of the measured day lies from solar noon."""

    offset_min: float
    """The median over the days. It is positive when the stamps are later than they should be."""
    ok: bool
    """Whether it is within the tolerance, with no run of three days that are all out on one side."""
    days: list[ClockDay]


def check_clock(light: pd.Series, site: Site, *, tolerance_min: float = 20) -> ClockCheck:
    """Compare the middle between first and last light with solar noon, day by day.

    ``light`` is irradiance or power, indexed by the middles of its intervals. Dawn and dusk are mostly
    diffuse, so clouds and the sensor's plane move the estimate by minutes only. It finds a wrong zone or
    daylight saving, not a drift of seconds. Days with a gap at dawn or dusk are left out.
    """
    from pvlib.solarposition import equation_of_time_spencer71

    light = light[light.abs() < 1e12]
    seconds, values = light.index.as_unit("us").asi8 / 1e6, light.to_numpy(np.float64)
    days = []
    if len(values) > 2:
        night, peak = np.quantile(values, (0.2, 0.99))
        above = values - max(night, 0) - _DAWN_SHARE * peak  # a thermopile wanders below zero at night
        phase = np.angle(np.sum(above.clip(0) * np.exp(2j * np.pi * seconds / _DAY_S)))
        mean_noon = _DAY_S / 2 - site.longitude * 240
        coarse = (phase / (2 * np.pi) * _DAY_S - mean_noon + _DAY_S / 2) % _DAY_S - _DAY_S / 2
        numbers = (seconds - mean_noon - coarse + _DAY_S / 2) // _DAY_S
        for rows in np.split(np.arange(len(values)), np.flatnonzero(np.diff(numbers)) + 1):
            if (middle := _middle_of_light(seconds[rows], above[rows])) is not None:
                noon = dt.datetime.fromtimestamp(numbers[rows[0]] * _DAY_S + mean_noon, dt.UTC)
                noon -= dt.timedelta(minutes=equation_of_time_spencer71(noon.timetuple().tm_yday))
                offset = round((middle - noon.timestamp()) / 60, 1)
                days.append(ClockDay(date=noon.astimezone(site.zone).date(), offset_min=offset))
    if not days:
        raise InsufficientDataError(
            "The clock check needs a day with readings through both dawn and dusk, at least hourly. "
            "Choose a longer period, or a channel of irradiance or power."
        )
    offsets = np.array([day.offset_min for day in days])
    median, side = float(np.median(offsets)), np.sign(offsets) * (np.abs(offsets) > tolerance_min)
    shifted = bool((np.abs(side[:-2] + side[1:-1] + side[2:]) == 3).any())
    return ClockCheck(offset_min=median, ok=abs(median) <= tolerance_min and not shifted, days=days)


def _middle_of_light(seconds: Floats, above: Floats) -> float | None:
    lit = np.flatnonzero(above > 0)
    if len(lit) < 3 or lit[0] == 0 or lit[-1] == len(above) - 1:
        return None
    crossings = [[lit[0] - 1, lit[0]], [lit[-1] + 1, lit[-1]]]
    longest = min(_LONGEST_STEP_S, max(3 * np.median(np.diff(seconds)), 600))
    if any(np.ptp(seconds[pair]) > longest for pair in crossings):
        return None
    return float(np.mean([np.interp(0, above[pair], seconds[pair]) for pair in crossings]))
