"""Checks of a sensor's readings. Each returns a mask in which True is a fault; none deletes anything.

Times are rising UTC microseconds, and NaN is a missing reading. A check looks no further from a reading
than its ``reach``, so its answer does not depend on where a read begins.
"""

from collections.abc import Sequence
from datetime import timedelta
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pvassay._base import MICROSECOND, Floats, Frozen, Ints, Mask
from pvassay.monitoring.daylight import in_daylight
from pvassay.site import Site
from pvassay.units import Quantity

Flag = Literal["sentinel", "uncalibrated", "maintenance", "range", "stuck", "step", "disagreement", "gap"]


class Check(Frozen):
    """What every check has."""

    exclude: bool = True
    """Whether reads and analyses leave flagged values out. Otherwise they are only reported."""


class Range(Check):
    """Flags values beyond limits."""

    min: float | None = None
    max: float | None = None
    night_max: float | None = None
    """A lower ceiling while the sun is more than 6° below the horizon."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g})")
        return self

    def faults(self, times: Ints, values: Floats, site: Site) -> Mask:
        """Flag readings."""
        found: Mask = values < (-np.inf if self.min is None else self.min)
        found |= values > (np.inf if self.max is None else self.max)
        if self.night_max is not None and (bright := values > self.night_max).any():
            found[bright] |= ~in_daylight(site, times[bright], elevation_deg=-6)
        return found


class Stuck(Check):
    """Flags three or more equal readings in a row that span `duration`."""

    duration: timedelta = Field(ge=timedelta(seconds=1), le=timedelta(days=1))
    daylight_only: bool = False
    """Count only readings with the sun 10° high."""
    ignore_below: float | None = None
    """Values at or below this may stay, like the zero of an idle inverter."""
    ignore_above: float | None = None
    """Values at or above this may stay, like the power of an inverter that clips."""

    @property
    def reach(self) -> timedelta:
        return 2 * self.duration

    def faults(self, times: Ints, values: Floats, site: Site) -> Mask:
        """Flag readings."""
        rows = np.flatnonzero(~np.isnan(values))
        span = self.duration // MICROSECOND
        rows = rows[_long_runs(times[rows], values[rows], span)]
        level = values[rows]
        ignored = level <= (-np.inf if self.ignore_below is None else self.ignore_below)
        ignored |= level >= (np.inf if self.ignore_above is None else self.ignore_above)
        rows = rows[~ignored]
        if self.daylight_only and len(rows):
            rows = rows[in_daylight(site, times[rows])]
            # Readings in between part two runs of one value; counting them keeps the runs apart.
            between = np.cumsum(~np.isnan(values))[rows] - np.arange(len(rows))
            rows = rows[_long_runs(times[rows], values[rows], span, between)]
        found = np.zeros(len(values), bool)
        found[rows] = True
        return found


def _long_runs(times: Ints, values: Floats, span: int, group: Ints | None = None) -> Mask:
    if not len(times):
        return np.zeros(0, bool)
    breaks = (values[1:] != values[:-1]) | (np.diff(times) > span)
    firsts = np.flatnonzero(np.append(True, breaks if group is None else breaks | (np.diff(group) != 0)))
    lengths = np.diff(firsts, append=len(times))
    return np.repeat((lengths >= 3) & (times[firsts + lengths - 1] - times[firsts] >= span), lengths)


class Step(Check):
    """Flags a reading that is more than `max_change` from the one before, if that is at most `within` old."""

    max_change: float = Field(gt=0)
    within: timedelta = Field(default=timedelta(minutes=5), ge=timedelta(seconds=1), le=timedelta(days=1))

    @property
    def reach(self) -> timedelta:
        return self.within

    @np.errstate(over="ignore", invalid="ignore")
    def faults(self, times: Ints, values: Floats, *, circular: bool = False) -> Mask:
        """Flag readings. With ``circular`` they are directions, and 359 is near 1."""
        rows = np.flatnonzero(~np.isnan(values))
        change = _distance(np.diff(values[rows]), circular)
        found = np.zeros(len(values), bool)
        found[rows[1:]] = (change > self.max_change) & (np.diff(times[rows]) <= self.within // MICROSECOND)
        return found


class Disagreement(Check):
    """Flags a reading that is far from the median of itself and redundant sensors.

    Of only two sensors, neither can be trusted over the other, so the distance is that between them.
    """

    channels: tuple[str, ...] = Field(min_length=1, max_length=50)
    """The redundant sensors. Their readings count for a minute."""
    tolerance: float = Field(gt=0)
    """The distance that is always allowed, which keeps the night from being flagged."""
    fraction: float = Field(default=0, ge=0, le=1)
    """The distance that is allowed as a share of the median, where that is more."""

    @np.errstate(over="ignore", invalid="ignore")
    def faults(self, values: Floats, others: Sequence[Floats]) -> Mask:
        """Flag readings, given the other sensors' at the same times."""
        group = np.sort(np.column_stack((values, *others)))
        count, rows = np.isfinite(group).sum(axis=1), np.arange(len(values))
        median = (group[rows, (count - 1) // 2] + group[rows, count // 2]) / 2
        distance = np.abs(values - median) * np.where(count == 2, 2, 1)
        return np.asarray(distance > np.maximum(self.tolerance, self.fraction * np.abs(median)))


def _distance(change: Floats, circular: bool) -> Floats:
    return np.abs((change + 180) % 360 - 180 if circular else change)


class Checks(Frozen):
    """The checks of one channel, in the base unit of its quantity."""

    range: Range | None = None
    stuck: Stuck | None = None
    step: Step | None = None
    disagreement: Disagreement | None = None


def _light(highest: float) -> Checks:
    # A thermopile under a clear night sky reads down to about -20 W/m², and clouds' edges add to the sun.
    stuck = Stuck(duration=timedelta(hours=2), daylight_only=True, exclude=False)
    return Checks(range=Range(min=-50, max=highest), stuck=stuck)


def _temperature(low: float, high: float, jump: float) -> Checks:
    stuck = Stuck(duration=timedelta(hours=6), exclude=False)
    return Checks(range=Range(min=low, max=high), stuck=stuck, step=Step(max_change=jump, exclude=False))


_STILL = Stuck(duration=timedelta(hours=12), exclude=False)
_DEFAULTS: dict[Quantity | None, Checks] = {
    "poa": _light(2000),
    "ghi": _light(2000),
    "poa_rear": _light(2000),
    "dhi": _light(1200),
    "reflected_irradiance": _light(1500),
    "dni": Checks(range=Range(min=-50, max=1450)),  # it stays at zero under cloud
    "net_infrared": Checks(range=Range(min=-400, max=200)),
    "temp_air": _temperature(-70, 60, 10),
    "temp_module": _temperature(-70, 110, 30),
    "temp_device": Checks(range=Range(min=-70, max=200)),
    "wind_speed": Checks(range=Range(min=-1, max=75), stuck=_STILL),
    "wind_direction": Checks(range=Range(min=-180, max=540), stuck=_STILL),
}
_NONE = Checks()


def default_checks(quantity: Quantity | None) -> Checks:
    """Return the checks that a quantity has unless a rule says otherwise.

    Only what no working sensor can read is excluded. Power has no default: its zeros are outages and its
    plateaus are clipping, and both belong in a result.
    """
    return _DEFAULTS.get(quantity, _NONE)
