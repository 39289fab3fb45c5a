"""Quality rules and reports, as the API shows them."""

import datetime as dt
from typing import Self

from pydantic import Field, model_validator

from pvassay._base import Frozen
from pvassay.monitoring.clock import ClockCheck
from pvassay.monitoring.quality import Checks, Flag
from pvassay.units import Quantity
from pvassay_ingestion.periods import PeriodQuery
from pvassay_ingestion.records import Record


class NewQualityRule(Frozen):
    """Checks for one channel, or for all of a quantity. Each replaces the default of its kind."""

    channel: str | None = Field(default=None, min_length=1, max_length=2001, examples=["das/poa_1"])
    quantity: Quantity | None = None
    checks: Checks = Field(examples=[{"stuck": {"duration": "PT30M", "daylight_only": True}}])

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.channel is None) == (self.quantity is None):
            raise ValueError("give either channel or quantity")
        if self.checks == Checks():
            raise ValueError("give at least one of checks.range, stuck, step and disagreement")
        return self


class QualityRule(Record, NewQualityRule):
    """A stored rule."""


class ChannelsQuery(PeriodQuery):
    """Some channels over a period."""

    channel: list[str] = Field(default=[], max_length=5000)
    """A channel's id. Repeat the parameter for several."""
    source: str | None = None
    """Adds every channel of this source."""


class FlaggedPeriod(Frozen):
    """A run of points with one flag. For a gap, the points on either side of it."""

    flag: Flag
    first: dt.datetime
    last: dt.datetime
    points: int = Field(examples=[8])


class ChannelQuality(Frozen):
    """What the checks found in one channel."""

    channel: str = Field(examples=["das/RTD_C_Avg_7"])
    points: int = Field(examples=[1440])
    valid: int = Field(examples=[1432])
    """The numbers that reads and analyses get."""
    flags: dict[Flag, int] = Field(examples=[{"range": 8}])
    """Points by flag, also flags that exclude nothing. `gap` counts points that never came."""
    periods: list[FlaggedPeriod]
    """The first hundred of each flag."""
    checks: Checks
    """The checks that apply, from defaults and rules."""


class Quality(Frozen):
    """The quality of channels over a period."""

    channels: list[ChannelQuality]


class CompletenessQuery(ChannelsQuery):
    """Which completeness to count."""

    valid: bool | None = None
    """Whether to count valid values too, which takes reading them. By default, up to five million."""


class ChannelCompleteness(Frozen):
    """One channel, with a figure for each day. Null where nothing is due yet or its step is unknown."""

    channel: str = Field(examples=["das/poa_1"])
    step_s: float | None = Field(examples=[60])
    """Its usual step, from which the number of points that are due follows."""
    received: list[float | None] = Field(examples=[[1, 0.75]])
    """The share of them that arrived."""
    valid: list[float | None] | None = Field(examples=[[1, 0.7]])
    """The share that are numbers and that no flag excludes."""


class Completeness(Frozen):
    """Completeness by day of the site's calendar."""

    days: list[dt.date]
    received: list[float | None] = Field(examples=[[1, 0.75]])
    """The mean over the channels."""
    channels: list[ChannelCompleteness]


class ClockQuery(PeriodQuery):
    """Which clock to check."""

    channel: str | None = None
    """A channel of irradiance or power. By default the first of each source."""
    tolerance_min: float = Field(default=20, ge=1, le=720)


class SourceClock(ClockCheck):
    """The check of one source's clock."""

    source: str = Field(examples=["das"])
    channel: str = Field(examples=["das/ghi"])


class Clocks(Frozen):
    """The sources whose clocks could be checked."""

    sources: list[SourceClock]
