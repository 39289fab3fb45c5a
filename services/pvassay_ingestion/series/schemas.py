"""Requests for measurements, and their answers."""

from datetime import datetime
from typing import Literal

from pydantic import Field, model_validator

from pvassay._base import Frozen
from pvassay.timing import IntervalLabel
from pvassay_ingestion.parameters import LocalTime

MAX_CHANNELS = 5000


class SeriesQuery(Frozen):
    """Which measurements to read, and in what form."""

    channel: list[str] = Field(default=[], max_length=MAX_CHANNELS, examples=[["das/meter_power"]])
    """A channel's id. Repeat the parameter for several."""
    source: str | None = None
    """Adds every channel of this source."""
    start: LocalTime | None = None
    """Inclusive; on the site's clock unless it has an offset."""
    end: LocalTime | None = None
    """Exclusive."""
    interval: str | None = Field(default=None, max_length=40, examples=["PT15M"])
    """Reduce each channel by its rule to intervals of this ISO 8601 duration, on the site's clock."""
    min_coverage: float = Field(default=0, ge=0, le=1)
    """With `interval`: null for an interval whose valid readings fill less than this fraction of it."""
    max_points: int | None = Field(default=None, ge=2, le=100_000)
    """For plots: at most this many rows, which keep each channel's lowest and highest values."""
    raw: bool = False
    """Values exactly as they were sent, sentinels and text included."""
    format: Literal["json", "csv", "parquet"] = "json"

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, object]) -> dict[str, object]:
        """A form or a template leaves ``start=`` for what was not filled in."""
        return {name: value for name, value in given.items() if value != ""}


class Series(Frozen):
    """Channels side by side."""

    time: list[datetime] = Field(examples=[["2024-06-01T17:00:00Z", "2024-06-01T17:01:00Z"]])
    values: dict[str, list[float | str | None]] = Field(examples=[{"das/meter_power": [812400.0, None]}])
    units: dict[str, str | None] = Field(examples=[{"das/meter_power": "W"}])
    interval_label: IntervalLabel | None
    """What the stamps mark; null for raw values of sources that differ in this."""


class LatestValue(Frozen):
    """A channel's newest value."""

    channel: str = Field(examples=["das/meter_power"])
    time: datetime | None
    """Null for a channel that holds no value."""
    value: float | str | None = Field(examples=[812400.0])
    """Null also when the newest value is a sentinel."""
    unit: str | None = Field(examples=["W"])
