"""The filters of a capacity test, as options. `masks` and `selection` apply them."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from pvassay._base import Frozen
from pvassay.site import Tracker

Variable = Literal["power", "poa", "temp_air", "wind_speed", "poa_rear", "temp_module"]

UNITS = {
    "power": "W",
    "poa": "W/m²",
    "temp_air": "°C",
    "wind_speed": "m/s",
    "poa_rear": "W/m²",
    "temp_module": "°C",
}

_Channel = Annotated[str, Field(min_length=1, max_length=500)]
_Level = Annotated[float, Field(ge=-1e12, le=1e12)]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.4g} %"


class _Filter(Frozen):
    thresholds: ClassVar[tuple[str, ...]] = ()
    """The fields that a sensitivity study varies."""

    def named_channels(self) -> tuple[str, ...]:
        """Return the channels, or model columns, that the filter names."""
        single = getattr(self, "channel", None)
        return (single,) if single else getattr(self, "channels", ())


class Missing(_Filter):
    """Remove rows that lack a regression variable or, if `channels` are named, any of those."""

    type: Literal["missing"] = "missing"
    channels: tuple[_Channel, ...] = Field(default=(), max_length=500)

    def describe(self) -> str:
        return f"No missing or flagged value in {', '.join(self.channels) or 'the regression variables'}"


class Range(_Filter):
    """Keep rows whose `variable`, or `channel`, lies between `min` and `max`.

    Both limits are inclusive, except `max` for the variable `power`: a row at that limit is clipped.
    """

    thresholds = ("min", "max")
    type: Literal["range"] = "range"
    variable: Variable | None = None
    channel: _Channel | None = None
    min: _Level | None = None
    max: _Level | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.variable is None) == (self.channel is None):
            raise ValueError("a range needs either variable or channel")
        if self.min is None and self.max is None:
            raise ValueError("a range needs min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self

    def describe(self) -> str:
        limits = [] if self.min is None else [f"at least {_figure(self.min)}"]
        if self.max is not None:
            limits.append(f"{'below' if self.variable == 'power' else 'at most'} {_figure(self.max)}")
        unit = UNITS.get(self.variable or "", "")
        return f"{self.variable or self.channel} {' and '.join(limits)} {unit}".rstrip()


class IrradianceBand(_Filter):
    """Keep rows whose irradiance is within `fraction` of the reporting irradiance, limits included."""

    thresholds = ("fraction",)
    type: Literal["irradiance_band"] = "irradiance_band"
    fraction: float = Field(default=0.2, gt=0, le=1)

    def describe(self) -> str:
        return f"Irradiance within ±{_percent(self.fraction)} of the reporting condition"


class SensorAgreement(_Filter):
    """Keep rows where every two of `channels` agree. Name sensors of one orientation only."""

    thresholds = ("tolerance", "max_difference")
    type: Literal["sensor_agreement"] = "sensor_agreement"
    channels: tuple[_Channel, ...] = Field(min_length=2, max_length=500)
    tolerance: float | None = Field(default=None, gt=0, le=2)
    """They differ by less than this share of their mean: 0.05 unless `max_difference` is given."""
    max_difference: float | None = Field(default=None, gt=0, le=1e12)
    """They differ by at most this, in their own unit. With `tolerance` too, either suffices."""
    skip_missing: bool = False
    """Judge a row by the sensors that it has, instead of removing it when one is missing."""

    @model_validator(mode="before")
    @classmethod
    def _default_tolerance(cls, data: object) -> object:
        if isinstance(data, dict) and data.get("tolerance") is None and data.get("max_difference") is None:
            return {**data, "tolerance": 0.05}
        return data

    def describe(self) -> str:
        limits = [_percent(self.tolerance)] if self.tolerance else []
        limits += [_figure(self.max_difference)] if self.max_difference else []
        return f"{', '.join(self.channels)} agree within {' or '.join(limits)}"


class StepChange(_Filter):
    """Keep rows that differ from the interval before by at most `fraction` of their own value."""

    thresholds = ("fraction",)
    type: Literal["step_change"] = "step_change"
    fraction: float = Field(default=0.1, gt=0, le=10)
    variable: Variable = "poa"

    def describe(self) -> str:
        return f"{self.variable} within {_percent(self.fraction)} of the interval before"


class RollingDeviation(_Filter):
    """Keep rows whose sample standard deviation over the complete trailing `window` is below `max`."""

    thresholds = ("max",)
    type: Literal["rolling_deviation"] = "rolling_deviation"
    window: timedelta = Field(default=timedelta(minutes=15), ge=timedelta(seconds=2), le=timedelta(days=1))
    max: float = Field(gt=0, le=1e12)
    """In the variable's unit."""
    variable: Variable = "poa"

    def describe(self) -> str:
        return (
            f"Standard deviation of {self.variable} over {self.window.total_seconds() / 60:g} minutes "
            f"below {_figure(self.max)} {UNITS[self.variable]}"
        )


class Residual(_Filter):
    """Fit the rows so far, once, and keep those within `sigma` standard errors of the fit."""

    thresholds = ("sigma",)
    type: Literal["residual"] = "residual"
    sigma: float = Field(default=2, gt=0, le=100)

    def describe(self) -> str:
        return f"Residual below {self.sigma:.4g} standard errors, in one pass"


class RobustOutliers(_Filter):
    """Keep rows within `sigma` robust deviations of a fit to the best-fitting 60 % of the rows so far.

    Unlike `residual`, it still finds an outage that covers a third of the rows.
    """

    thresholds = ("sigma",)
    type: Literal["robust_outliers"] = "robust_outliers"
    sigma: float = Field(default=3.5, gt=0, le=100)

    def describe(self) -> str:
        return f"Residual below {self.sigma:.4g} robust deviations of a trimmed fit"


class Clipping(_Filter):
    """Keep rows whose power, or each of `channels`, is more than `margin` below `limit_w`."""

    thresholds = ("margin",)
    type: Literal["clipping"] = "clipping"
    limit_w: float = Field(gt=0, le=1e12)
    margin: float = Field(default=0.02, ge=0, lt=1)
    channels: tuple[_Channel, ...] = Field(default=(), max_length=500)

    def describe(self) -> str:
        subject = ", ".join(self.channels) or "power"
        return f"{subject} more than {_percent(self.margin)} below the limit of {_figure(self.limit_w)} W"


class InverterLimits(_Filter):
    """Remove modeled rows with a loss to an inverter's power or voltage limits (PVsyst's `IL` columns)."""

    type: Literal["inverter_limits"] = "inverter_limits"

    def describe(self) -> str:
        return "No modeled loss to the inverters' power or voltage limits"


class Shade(_Filter):
    """Keep rows that the model has unshaded: by `FShdBm`, else `ShdBLss`, else `ShdLoss`.

    On the measured side, remove the times of day that the model shades within three days of the date.
    """

    thresholds = ("max_loss",)
    type: Literal["shade"] = "shade"
    max_loss: float = Field(default=0, ge=0, lt=1)
    """The share of irradiance that may be lost. `ShdLoss` includes diffuse shade, so is seldom zero."""

    def describe(self) -> str:
        return (
            f"Modeled shading loss at most {_percent(self.max_loss)}" if self.max_loss else "No modeled shade"
        )


class Period(Frozen):
    """A span of time. Without an offset it is on the side's own clock."""

    start: datetime
    end: datetime
    reason: str = Field(default="", max_length=500)


class ExcludedPeriods(_Filter):
    """Remove rows that overlap any of `periods`."""

    type: Literal["excluded_periods"] = "excluded_periods"
    periods: tuple[Period, ...] = Field(min_length=1, max_length=5000)

    def describe(self) -> str:
        return f"Outside the excluded periods ({len(self.periods)})"


class Outages(_Filter):
    """Remove rows that overlap an outage in the site's maintenance log."""

    type: Literal["outages"] = "outages"
    periods: tuple[Period, ...] | None = Field(default=None, max_length=5000)
    """Filled in from the log, so that a stored request does not depend on later entries."""

    def describe(self) -> str:
        return f"Outside the logged outages ({len(self.periods or ())})"


class Days(_Filter):
    """Remove these calendar days or, with `keep`, all others."""

    type: Literal["days"] = "days"
    days: tuple[date, ...] = Field(min_length=1, max_length=1000)
    keep: bool = False

    def describe(self) -> str:
        return f"{'On' if self.keep else 'Not on'} {', '.join(map(str, self.days))}"


class TimeOfDay(_Filter):
    """Keep rows whose interval's middle is from `start` until `end` on the side's own clock."""

    type: Literal["time_of_day"] = "time_of_day"
    start: time
    end: time
    keep: bool = True
    """False removes those rows instead."""

    @field_validator("start", "end")
    @classmethod
    def _local(cls, value: time) -> time:
        if value.tzinfo:
            raise ValueError("a time of day is on the site's clock: leave out the offset")
        return value

    def describe(self) -> str:
        return f"{'Between' if self.keep else 'Not between'} {self.start:%H:%M} and {self.end:%H:%M}"


class Flag(_Filter):
    """Remove rows where `channel` is not zero or, with `keep`, where it is. Missing rows go too."""

    type: Literal["flag"] = "flag"
    channel: _Channel
    keep: bool = False

    def describe(self) -> str:
        return f"{self.channel} is {'set' if self.keep else 'clear'}"


class PowerFactor(_Filter):
    """Keep rows where each of `channels` is at least `min`, leading or lagging."""

    thresholds = ("min",)
    type: Literal["power_factor"] = "power_factor"
    channels: tuple[_Channel, ...] = Field(min_length=1, max_length=500)
    min: float = Field(default=0.98, gt=0, le=1)

    def describe(self) -> str:
        return f"Power factor of {', '.join(self.channels)} at least {self.min:.4g}"


class ClearSky(_Filter):
    """Keep rows that pvlib's Reno-Hansen test finds clear in the GHI `channel`."""

    type: Literal["clear_sky"] = "clear_sky"
    channel: _Channel
    keep: bool = True
    """False keeps the cloudy rows instead."""

    def describe(self) -> str:
        return f"{'Clear' if self.keep else 'Cloudy'} sky in {self.channel}"


class Backtracking(_Filter):
    """Remove rows during which `tracker`, or any of the site's trackers, backtracks."""

    type: Literal["backtracking"] = "backtracking"
    tracker: Tracker | None = None

    def describe(self) -> str:
        return "Trackers are not backtracking"


Filter = Annotated[
    Missing
    | Range
    | IrradianceBand
    | SensorAgreement
    | StepChange
    | RollingDeviation
    | Residual
    | RobustOutliers
    | Clipping
    | InverterLimits
    | Shade
    | ExcludedPeriods
    | Outages
    | Days
    | TimeOfDay
    | Flag
    | PowerFactor
    | ClearSky
    | Backtracking,
    Field(discriminator="type"),
]
