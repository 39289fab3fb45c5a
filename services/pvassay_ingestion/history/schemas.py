"""Entries of the upload history."""

from datetime import datetime

from pydantic import Field

from pvassay._base import Frozen
from pvassay_ingestion.measurements.schemas import Receipt, Summary


class UploadEntry(Summary):
    """One upload to one source."""

    id: str = Field(examples=["upl_065f1c0a7d3e21b4c09e5a7f33"])
    source: str | None = Field(examples=["das"])
    """Null for the entry that holds the malformed lines of a write in line protocol."""
    received_at: datetime
    key_id: str
    """The key that sent it."""
    file_name: str | None = Field(examples=["CR1000_OneMin_0042.dat"])


class UploadDetails(UploadEntry, Receipt):
    """One upload, with its whole receipt."""


class DisplacedValue(Frozen):
    """A value that lost to a different one at the same time."""

    channel: str = Field(examples=["das/meter_power"])
    time: datetime
    value: float | str = Field(examples=[812.4])
    """As it was sent."""
