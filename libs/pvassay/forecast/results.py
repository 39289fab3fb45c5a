"""What calibrations and forecasts report."""

from datetime import date, datetime, timedelta
from typing import Literal

from pydantic import Field

from pvassay._base import Frozen
from pvassay.forecast.options import Method
from pvassay.forecast.weather import Predictor


class Errors(Frozen):
    """Forecast minus measured power with the sun above 5°, in percent of the DC rating."""

    mae_pct: float = Field(examples=[7.2])
    """Mean absolute error."""
    rmse_pct: float = Field(examples=[12.6])
    bias_pct: float = Field(examples=[0.9])


class Backtest(Frozen):
    """Errors on days that the model was not fitted on, beside simpler models on the same intervals."""

    folds: int = Field(examples=[4])
    block_days: int = Field(examples=[7])
    """Runs of this many days are held out in turn."""
    rows: int = Field(examples=[15531])
    calibrated: Errors
    uncalibrated: Errors
    scalar: Errors
    """The uncalibrated model times one number."""
    persistence: Errors
    """The clear-sky model times the previous day's ratio of measured power to it."""
    skill: float | None = Field(examples=[0.16])
    """The share of the uncalibrated model's mean absolute error that calibration removes."""
    coverage_80: float = Field(examples=[0.79])
    """The share of measurements between the 0.1 and 0.9 quantiles; ideally 0.8."""


class Factor(Frozen):
    """The ratio of clear-day power to the clear-sky model in one interval of the day."""

    interval: str = Field(examples=["12:00"])
    """Its start, in local standard time."""
    factor: float = Field(examples=[1.014])
    """For `seasonal`, the mean over the history's days."""
    rows: int = Field(examples=[354])
    rows_kept: int = Field(examples=[44])
    """`seasonal` keeps all."""
    passes: int | None = Field(default=None, examples=[4])
    """The number of fits, for `trimmed`."""
    tolerance_met: bool | None = None


class CloudPoint(Frozen):
    """A knot of the cloud curve."""

    cloudiness: float = Field(examples=[0.5])
    """Cloud cover, or the share of clear-sky GHI that is lost."""
    factor: float = Field(examples=[0.51])
    """The share of clear-day power that is left."""


class CalibrationResult(Frozen):
    """A calibration, and how well it did on days that it had not seen."""

    method: Method
    predictor: Predictor | None
    """What described the sky; null for a history of power alone."""
    interval: timedelta = Field(examples=["PT15M"])
    standard_time: str = Field(examples=["UTC-07:00"])
    """The clock of the intervals of the day, all year."""
    dc_w: float = Field(examples=[3500])
    ac_limit_w: float | None
    """As described, or else as seen in the measurements."""
    rows: int = Field(examples=[15531])
    days: int = Field(examples=[356])
    rows_in_outages: int
    """Daylight intervals that were left out because of the log."""
    yearly_cycle: bool
    """Whether the factors cover the whole year, which needs a year of history."""
    tolerance_met: bool | None
    """For `trimmed`: whether it was in every interval."""
    factors: list[Factor]
    cloud_curve: list[CloudPoint]
    cloud_curve_fitted: bool
    """False for the default rule."""
    cloud_smoothing_h: int
    """Cloudiness is averaged over this many hours before and after, where that explained power better."""
    backtest: Backtest


class DayEnergy(Frozen):
    """The forecast for one day of local standard time."""

    date: date
    energy_kwh: float = Field(examples=[18.4])
    complete: bool
    """False when some of the day's daylight has no forecast."""


class ForecastResult(Frozen):
    """Mean power over each interval. It is null where daylight has no weather."""

    method: Literal[Method, "uncalibrated"]
    predictor: Predictor | None
    """What described the sky; with null, the sky was taken as clear."""
    interval: timedelta = Field(examples=["PT15M"])
    resampled: bool
    """Whether the weather came at other intervals than these."""
    weather_interval: timedelta | None = Field(examples=["PT1H"])
    dc_w: float = Field(examples=[3500])
    ac_limit_w: float | None
    energy_kwh: float = Field(examples=[1.49])
    days: list[DayEnergy]
    time: list[datetime] = Field(examples=[["2025-06-01T18:00:00Z", "2025-06-01T18:15:00Z"]])
    """Interval starts."""
    power_w: list[float | None] = Field(examples=[[2960.4, 3001.2]])
    quantiles: dict[str, list[float | None]] = Field(examples=[{"0.1": [2310, 2352], "0.9": [3120, 3166]}])
    """Power [W] by level. Empty without a calibration."""
    clear_sky_w: list[float] = Field(examples=[[3055.0, 3097.1]])
    """The same model under a clear sky."""
    uncalibrated_w: list[float | None] = Field(examples=[[2875.3, 2911.0]])
