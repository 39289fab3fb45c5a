"""What a capacity test is asked to do."""

from datetime import datetime, timedelta
from typing import Literal, Self

from pydantic import Field, model_validator

from pvassay._base import Frozen
from pvassay.capacity.conditions import ReportingConditions
from pvassay.capacity.filters import Filter
from pvassay.capacity.regression import Regression
from pvassay.signals import Signal, signal_channels
from pvassay.units import Quantity

QUANTITIES: dict[str, Quantity] = {
    "power": "ac_power",
    "poa": "poa",
    "temp_air": "temp_air",
    "wind_speed": "wind_speed",
    "poa_rear": "poa_rear",
    "temp_module": "temp_module",
    "relative_humidity": "relative_humidity",
}


class SideOptions(Frozen):
    """The period, signals and filters of one side."""

    start: datetime | None = None
    end: datetime | None = None
    """Exclusive."""
    power: Signal | None = None
    poa: Signal | None = None
    temp_air: Signal | None = None
    wind_speed: Signal | None = None
    poa_rear: Signal | None = None
    """Only for the regression term `poa_rear`. Total irradiance is a `bifacial` signal in `poa`."""
    temp_module: Signal | None = None
    """Only for a temperature correction: the module's back if measured, the cell if modeled."""
    relative_humidity: Signal | None = None
    """Only for a spectral correction."""
    filters: tuple[Filter, ...] | None = Field(default=None, max_length=60)
    """Run exactly and in order. Leave it out for the default list."""

    def signals(self) -> dict[str, Signal]:
        """Return the signals that are set, by variable."""
        names = (*QUANTITIES, "precipitable_water")
        return {name: signal for name in names if (signal := getattr(self, name, None)) is not None}

    def channels(self) -> list[str]:
        """Return every channel or column that the signals and filters name."""
        names = [name for signal in self.signals().values() for name in signal_channels(signal)]
        names += [name for rule in self.filters or () for name in rule.named_channels()]
        return list(dict.fromkeys(names))


class Measured(SideOptions):
    """The plant's side. Times without an offset are on the site's clock; without any, all data is used."""

    interval: timedelta | None = Field(default=None, ge=timedelta(seconds=1), le=timedelta(hours=1))
    """Average the channels over this interval before anything else, such as `PT5M`."""
    min_coverage: float = Field(default=0.8, gt=0, le=1)
    """The share of an averaging interval's samples that a channel must have."""


class Modeled(SideOptions):
    """The model's side, in its own calendar and clock. A model of one year stands for any year."""

    precipitable_water: Signal | None = None
    """In cm. For a spectral correction, in place of `relative_humidity`."""


class Uncertainty(Frozen):
    """Standard uncertainties (k = 1) of the instruments. Take them from the calibration certificates."""

    coverage_factor: float = Field(default=1.96, gt=0, le=10)
    poa_w_m2: float = Field(default=10, ge=0, le=500)
    temp_air_c: float = Field(default=0.5, ge=0, le=20)
    wind_speed_m_s: float = Field(default=0.3, ge=0, le=20)
    poa_rear_w_m2: float = Field(default=5, ge=0, le=500)
    power_fraction: float = Field(default=0, ge=0, le=0.5)
    """Of the meter and its transformers."""
    transposition_fraction: float | None = Field(default=None, ge=0, le=0.5)
    """Of irradiance computed from GHI. By default 0.048 from GHI alone, and 0.02 with measured DHI."""
    bootstrap_draws: int = Field(default=1000, ge=0, le=10_000)
    seed: int = Field(default=0, ge=0, le=2**32)
    sensitivity_step: float = Field(default=0.1, ge=0, le=0.9)
    """Each filter's thresholds are lowered and raised by this share. Zero skips the study."""


class CapacityTest(Frozen):
    """A capacity test. Whatever is left out has a default, which the outcome states."""

    measured: Measured = Measured()
    modeled: Modeled | None = None
    reporting_conditions: ReportingConditions = ReportingConditions()
    regression: Regression = Regression()
    nameplate_w: float | None = Field(default=None, gt=0, le=1e11)
    """What a ratio of 1 stands for. By default the arrays' AC limits, or else their DC rating."""
    min_ratio: float = Field(default=0.97, gt=0, le=2)
    max_ratio: float | None = Field(default=None, gt=0, le=10)
    """For a two-sided tolerance."""
    min_minutes: float = Field(default=750, ge=0, le=1e6)
    """Kept measured data that a valid test needs."""
    min_days: int = Field(default=3, ge=1, le=366)
    uncertainty: Uncertainty = Uncertainty()
    predict_by: Literal["month", "season"] | None = None
    """Also compute reporting conditions and the model's capacity for each month or season."""

    @model_validator(mode="after")
    def _ordered_tolerance(self) -> Self:
        if self.max_ratio is not None and self.max_ratio < self.min_ratio:
            raise ValueError("max_ratio is below min_ratio")
        return self

    def accepts(self, ratio: float) -> bool:
        """Say whether a capacity ratio is within the tolerance, limits included."""
        return self.min_ratio <= ratio and (self.max_ratio is None or ratio <= self.max_ratio)
