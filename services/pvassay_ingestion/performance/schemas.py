"""Requests for performance figures, and their answers."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from pvassay._base import Caveat, Frozen
from pvassay.monitoring.losses import MIN_SOILING_LIGHT_W_M2, CombinerShare
from pvassay.monitoring.performance import Yields
from pvassay.signals import Signal
from pvassay_ingestion.periods import PeriodQuery

By = Literal["day", "month"]


class PerformanceQuery(PeriodQuery):
    """What to rate. Defaults come from the channels' quantities and the site's arrays."""

    power: list[str] = Field(default=[], max_length=2000, examples=[["das/meter_power"]])
    """A channel of power. Several are summed."""
    poa: list[str] = Field(default=[], max_length=200, examples=[["das/poa_1"]])
    """A channel of plane-of-array irradiance. Several are averaged."""
    temp_module: list[str] = Field(default=[], max_length=200)
    """A channel of module temperature. Several are averaged."""
    dc_w: float | None = Field(default=None, ge=1e-3, le=1e12)
    """The DC rating, from the nameplate or a measurement."""
    gamma_per_k: float | None = Field(default=None, ge=-0.01, le=0)
    """The temperature coefficient of power: -0.004 for -0.4 %/K."""
    reference_temp_c: float = Field(default=25, ge=-40, le=90)
    array: str | None = None
    """Take the defaults from this array and its channels alone."""
    by: By | None = None
    """Also give each day or month of the site's calendar."""
    exclusions: bool = True
    """Leave out the periods that the maintenance log excludes."""


class Span(Frozen):
    """A period."""

    start: datetime
    end: datetime


class PeriodYields(Yields, Span):
    """One day or month."""


class Performance(PeriodYields):
    """A plant's performance, and what it was computed from."""

    dc_w: float = Field(examples=[271000])
    gamma_per_k: float | None = Field(examples=[-0.004])
    reference_temp_c: float = Field(examples=[25])
    power: Signal = Field(examples=["das/meter_power"])
    poa: Signal = Field(examples=["das/poa_1"])
    temp_module: Signal | None = Field(examples=["das/temp_module"])
    periods: list[PeriodYields]
    """With `by`: each day or month from the first with data to the last."""
    warnings: list[Caveat]


class SoilingQuery(PeriodQuery):
    """Two like sensors in one plane."""

    soiled: str = Field(examples=["das/RefCell3_Wm2"])
    """The channel of the one that is never cleaned."""
    clean: str = Field(examples=["das/RefCell2_Wm2"])
    min_clean_w_m2: float = Field(default=MIN_SOILING_LIGHT_W_M2, ge=1, le=1500)
    by: By = "day"


class PeriodSoiling(Span):
    """The soiling of a period."""

    soiling_ratio: float | None = Field(examples=[0.974])
    """Light on the soiled sensor over that on the clean one; null without enough light."""


class Soiling(PeriodSoiling):
    """Soiling in all, and by day or month."""

    periods: list[PeriodSoiling]


class CombinerQuery(PeriodQuery):
    """Which combiners to compare."""

    array: str | None = None
    """Only this array's."""
    tolerance: float = Field(default=0.05, gt=0, lt=1)
    """A combiner is weak when its current per string is this much below the median's."""


class ArrayCombiner(CombinerShare):
    """A combiner beside the others of its array."""

    array: str = Field(examples=["south"])
    channel: str = Field(examples=["das/combiner_3"])


class Combiners(Frozen):
    """Every combiner that has a channel and a neighbor to be compared with."""

    combiners: list[ArrayCombiner]
