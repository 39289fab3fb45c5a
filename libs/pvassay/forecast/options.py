"""How a calibration is made."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pvassay._base import Frozen
from pvassay.forecast.model import Loss
from pvassay.forecast.rows import minute_of_day
from pvassay.forecast.system import System

Method = Literal["seasonal", "trimmed"]
ClockTime = Annotated[str, Field(pattern=r"^([01]?[0-9]|2[0-3]):[0-5][0-9](:00)?$", examples=["09:00"])]

SHORTEST_INTERVAL = timedelta(minutes=5)
LONGEST_INTERVAL = timedelta(hours=1)


class CalibrationOptions(Frozen):
    """The system, the method and its settings. Intervals of the day are in local standard time."""

    system: System | None = None
    """The site's arrays, unless given."""
    method: Method = "seasonal"
    interval: timedelta | None = Field(default=None, examples=["PT15M"])
    """The step of the calibration and of its forecasts: the power's own, but at least 5 minutes."""
    min_rows: int = Field(default=20, ge=4, le=10_000)
    """The fewest days on which an interval of the day must have been measured."""
    loss: Loss = "median"
    """For `seasonal`. `median` has the least absolute error; `mean` suits totals of energy."""
    first_interval: ClockTime | None = None
    """For `trimmed`. With neither this nor `last_interval`, the range is 09:00 to 16:00."""
    last_interval: ClockTime | None = None
    """For `trimmed`, inclusive. Null calibrates one interval: `first_interval`, or else solar noon."""
    tolerance_pct: float = Field(default=10, ge=0, le=100)
    """For `trimmed`. Trimming ends when under this share of an interval's days are kept but below the fit."""

    @field_validator("interval")
    @classmethod
    def _divides_an_hour(cls, interval: timedelta | None) -> timedelta | None:
        if interval is not None and (
            interval < SHORTEST_INTERVAL or LONGEST_INTERVAL % interval or interval % timedelta(minutes=1)
        ):
            raise ValueError("the interval must be 5, 6, 10, 12, 15, 20, 30 or 60 minutes, such as PT15M")
        return interval

    @model_validator(mode="after")
    def _can_be_trimmed(self) -> Self:
        if self.method != "trimmed":
            return self
        if self.tolerance_pct == 0:
            raise ValueError(
                "a tolerance of 0 cannot be met, because no share of residuals is under 0 %. Raise "
                "tolerance_pct; 10 is usual"
            )
        if self.last_interval and minute_of_day(self.last_interval) < minute_of_day(
            self.first_interval or "9:00"
        ):
            raise ValueError("last_interval comes before first_interval, which is 09:00 unless given")
        return self
