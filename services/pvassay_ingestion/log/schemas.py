"""Entries of the maintenance log, as the API shows them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from pvassay._base import Frozen
from pvassay_ingestion.records import Record

Kind = Literal["cleaning", "replacement", "repair", "inspection", "outage", "note"]

_Channels = Annotated[tuple[Annotated[str, Field(max_length=2001)], ...], Field(max_length=500)]


class NewLogEntry(Frozen):
    """Something that was done, or that happened, at the plant."""

    kind: Kind = "note"
    text: str = Field(default="", max_length=10_000, examples=["Cleaned both pyranometers."])
    start: datetime | None = Field(default=None, examples=["2024-06-03T09:10"])
    """Now, if left out."""
    end: datetime | None = Field(default=None, examples=["2024-06-03T09:25"])
    """An excluded entry without an end lasts until it is given one."""
    exclude: bool | None = None
    """Whether analyses leave the period out. By default they do for an outage."""
    channels: _Channels = ()
    """The channels that it concerns. An excluded entry then flags these only, not the whole plant."""


class LogEntryChange(Frozen):
    """The fields to change. A null `end` opens the entry again."""

    kind: Kind | None = None
    text: str | None = Field(default=None, max_length=10_000)
    start: datetime | None = None
    end: datetime | None = Field(default=None, examples=["2024-06-03T11:00"])
    exclude: bool | None = None
    channels: _Channels | None = None


class LogEntry(Record):
    """A stored entry."""

    kind: Kind
    text: str = Field(examples=["Cleaned both pyranometers."])
    start: datetime
    end: datetime | None
    exclude: bool
    channels: tuple[str, ...] = Field(examples=[["das/poa_1", "das/poa_2"]])
