"""The options of an upload, and its receipt."""

from datetime import datetime

from pydantic import Field

from pvassay._base import Caveat, Frozen
from pvassay.formats import Detected, ReadOptions
from pvassay_platform.series.conflicts import OnConflict

LISTED_REJECTS = 100
PREVIEW_ROWS = 10


class UploadOptions(ReadOptions):
    """How to read a file and what to do with it."""

    on_conflict: OnConflict = "replace"
    """For a different value at a stored time: store the new one, keep the old one, or refuse the upload."""
    strict: bool = False
    """Store nothing if any row is malformed."""
    dry_run: bool = False
    """Store nothing, and return the receipt with a preview of the first rows."""


class ReceivedChannel(Frozen):
    """A column of the upload."""

    id: str = Field(examples=["das/meter_power"])
    name: str = Field(examples=["meter_power"])
    unit: str | None = Field(examples=["kW"])
    """As the file states it."""
    count: int = Field(examples=[1440])
    """Its values in this upload, repeats included and blanks not."""


class RejectedRow(Frozen):
    """A row that could not be read."""

    line: int = Field(examples=[1442])
    reason: str = Field(examples=["The row has 3 cells and the header has 12."])
    text: str = Field(examples=["2024-06-01 23:59,81"])


class Preview(Frozen):
    """The first rows of a file, as they were understood."""

    time: list[datetime]
    values: dict[str, list[float | str | None]] = Field(examples=[{"das/meter_power": [812.4]}])


class Summary(Frozen):
    """What an upload held, and what became of it."""

    rows: int = Field(examples=[1440])
    """Rows of data read, repeats included and rejected rows not."""
    first: datetime | None
    """The earliest stamp."""
    last: datetime | None
    """The latest stamp."""
    stored_values: int = Field(examples=[17280])
    """Values that were new or replaced another; 0 for a repeat."""
    duplicate_rows: int = Field(examples=[0])
    """Rows that only repeat what was stored or came earlier in the file."""
    conflicting_values: int = Field(examples=[0])
    """Values that lost to a different one at the same time. The history keeps them."""
    rejected_rows: int = Field(examples=[1])
    """Malformed rows. The history keeps them."""
    warnings: list[Caveat]


class Receipt(Summary):
    """The answer to an upload."""

    id: str | None = Field(examples=["upl_065f1c0a7d3e21b4c09e5a7f33"])
    """Its entry in the history; null for a dry run."""
    channels: list[ReceivedChannel]
    """In file order, without the time and record-number columns."""
    rejected: list[RejectedRow]
    """The first 100 rejected rows, each cut to 200 characters."""
    detected: Detected | None
    """How the file was read; null for line protocol."""
    preview: Preview | None = None
    """Only for a dry run."""


class MinimalReceipt(Frozen):
    """The answer under `Prefer: return=minimal`, which fits a logger's reply buffer."""

    rows: int = Field(examples=[1])
    rejected_rows: int = Field(examples=[0])
