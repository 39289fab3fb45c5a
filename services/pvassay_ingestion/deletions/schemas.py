"""What to delete, and the record of it."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from pvassay._base import Frozen
from pvassay_ingestion.parameters import LocalTime

Kind = Literal["range", "source", "site"]


class Deletion(Frozen):
    """What was deleted, when, and with which key."""

    id: str = Field(examples=["del_065f1c0a7d3e21b4c09e5a7f33"])
    site: str = Field(examples=["austin"])
    kind: Kind
    source: str | None = Field(default=None, examples=["das"])
    channels: list[str] | None = Field(default=None, examples=[None])
    """The channels that a range was limited to."""
    start: datetime | None = None
    end: datetime | None = None
    deleted_values: int = Field(examples=[17280])
    reason: str | None = Field(examples=["The logger's clock was a day ahead."])
    deleted_at: datetime
    key_id: str
    key_name: str = Field(examples=["Commissioning"])


class Why(Frozen):
    """Unknown parameters are refused: a misspelled or misplaced limit must not widen a deletion."""

    reason: str | None = Field(default=None, max_length=1000)
    """For the record."""


class Range(Why):
    """The values to delete."""

    start: LocalTime
    """The first stamp to delete."""
    end: LocalTime
    """The first stamp to keep."""
    channel: list[str] = Field(default=[], max_length=5000)
    """Only these channels of the source."""
