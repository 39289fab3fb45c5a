"""Alarm rules and alarms, as the API shows them."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator
from sqlalchemy import Row

from pvassay._base import Frozen
from pvassay.monitoring.alarms import Level, LimitCondition, StateCondition
from pvassay_ingestion.records import Record, from_row

State = Literal["open", "cleared"]


class SilenceCondition(Frozen):
    """Nothing has arrived for a while. Give one of `source`, `camera` and `tracer`."""

    kind: Literal["silence"] = "silence"
    source: str | None = Field(default=None, min_length=1, max_length=1000)
    camera: str | None = Field(default=None, min_length=1, max_length=100)
    tracer: bool = False
    """Watch for I-V curves."""
    after: timedelta = Field(ge=timedelta(seconds=1), le=timedelta(days=366))
    by: Literal["arrival", "stamp"] = "arrival"
    """With `stamp`, a source that only repeats old rows is silent too."""
    daylight_only: bool = False
    """Open only once the sun has stood 10° high for that long, or for three hours if that is less."""
    level: Level = "critical"

    @model_validator(mode="after")
    def _one_sender(self) -> Self:
        if sum(map(bool, (self.source, self.camera, self.tracer))) != 1:
            raise ValueError("give exactly one of source, camera and tracer")
        if self.by == "stamp" and not self.source:
            raise ValueError("by=stamp is for a source")
        return self


Condition = Annotated[LimitCondition | StateCondition | SilenceCondition, Field(discriminator="kind")]


class NewAlarmRule(Frozen):
    """When to raise an alarm."""

    name: str = Field(min_length=1, max_length=200, examples=["Modules too hot"])
    condition: Condition = Field(
        examples=[
            {
                "kind": "limit",
                "channel": "das/temp_module",
                "high_warning": 70,
                "high_critical": 85,
                "delay": "PT5M",
                "hysteresis": 2,
            }
        ]
    )
    enabled: bool = True


class AlarmRule(Record, NewAlarmRule):
    """A stored rule."""

    error: str | None
    """Why its channel could not be read the last time."""

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        return from_row(cls, row, error=row.progress.get("error"))


class Alarm(Frozen):
    """One spell of a rule's condition."""

    id: str
    site: str = Field(examples=["austin"])
    rule_id: str
    name: str = Field(examples=["Modules too hot"])
    """The rule's name."""
    state: State
    level: Level
    """The highest that it has reached."""
    message: str = Field(examples=["das/temp_module is 86.2 °C, above the critical limit of 85 °C."])
    channel: str | None = Field(examples=["das/temp_module"])
    value: float | str | None = Field(examples=[86.2])
    """The reading that brought it to its level."""
    opened_at: datetime
    """The stamp of the reading that opened it, or when a silence became too long."""
    cleared_at: datetime | None
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    comment: str | None

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        return from_row(cls, row, site=row.site_id, state="cleared" if row.cleared_at else "open")


class Acknowledgment(Frozen):
    """Someone has seen the alarm."""

    comment: str | None = Field(default=None, max_length=2000, examples=["A crew goes out on Monday."])
