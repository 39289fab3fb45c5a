"""Formulas for channels that are computed from others."""

from datetime import timedelta
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from pvassay._base import Floats, Frozen
from pvassay.monitoring.energy import counter_increments, sample_hours
from pvassay.monitoring.losses import MIN_SOILING_LIGHT_W_M2
from pvassay.signals import Signal, evaluate, signal_channels
from pvassay.site import Site
from pvassay.timing import IntervalLabel


class _Formula(Frozen):
    signal: Signal
    interval: timedelta | None = Field(default=None, ge=timedelta(seconds=1), le=timedelta(hours=1))
    """Reduce the inputs to this interval first. Without it they are joined on equal stamps."""

    def channels(self) -> list[str]:
        """List the channels that it reads."""
        return signal_channels(self.signal)


class SignalFormula(_Formula):
    """A signal as it is, such as the product of a current and a voltage."""

    kind: Literal["signal"] = "signal"


class IntegralFormula(_Formula):
    """Each reading times the hours that it stands for: Wh from W. Over an interval these are summed."""

    kind: Literal["integral"] = "integral"


class CounterFormula(_Formula):
    """How much a counter rose since its last reading, through resets. Over an interval these are summed."""

    kind: Literal["counter"] = "counter"
    rollover: float | None = Field(default=None, gt=0, le=1e18)
    """The value at which it wraps to zero, in its base unit."""
    max_power_w: float | None = Field(default=None, gt=0, le=1e12)
    """A faster rise is a swapped meter, not energy. For energy, twice the site's DC rating by default."""


class SoilingFormula(_Formula):
    """The signal of an uncleaned sensor over that of a cleaned one."""

    kind: Literal["soiling_ratio"] = "soiling_ratio"
    clean: Signal
    min_clean_w_m2: float = Field(default=MIN_SOILING_LIGHT_W_M2, ge=1, le=1500)

    def channels(self) -> list[str]:
        return list(dict.fromkeys(signal_channels(self.signal) + signal_channels(self.clean)))


class SpreadFormula(Frozen):
    """Yamartino's spread of a wind direction over the interval that is read."""

    kind: Literal["direction_spread"] = "direction_spread"
    signal: str = Field(min_length=1, max_length=1000)
    """The channel of the direction."""

    @property
    def interval(self) -> None:
        return None

    def channels(self) -> list[str]:
        """List the channels that it reads."""
        return [self.signal]


Formula = Annotated[
    SignalFormula | IntegralFormula | CounterFormula | SoilingFormula | SpreadFormula,
    Field(discriminator="kind"),
]


def derive(formula: Formula, frame: pd.DataFrame, site: Site, interval_label: IntervalLabel) -> Floats:
    """Compute a formula for each row of ``frame``, which has rising times and columns in base units.

    A spread needs an interval, so for it this gives the directions.
    """

    def of(signal: Signal) -> Floats:
        found = evaluate(signal, frame, site=site, interval_label=interval_label, interval=formula.interval)
        return np.asarray(found, np.float64)

    times, values = frame.index.as_unit("us").asi8, of(formula.signal)
    with np.errstate(all="ignore"):
        match formula:
            case IntegralFormula(interval=timedelta() as interval):
                values = values * (interval / timedelta(hours=1))
            case IntegralFormula():
                values = values * sample_hours(times, interval_label)
            case CounterFormula(rollover=rollover, max_power_w=most):
                values = counter_increments(times, values, rollover=rollover, max_per_hour=most)
            case SoilingFormula():
                clean = of(formula.clean)
                values = np.where(clean >= formula.min_clean_w_m2, values / clean, np.nan)
    return np.where(np.isfinite(values), values, np.nan)
