"""Sources, as the API shows and changes them."""

from datetime import datetime
from typing import Self

from pydantic import ConfigDict, Field

from pvassay._base import Frozen
from pvassay.formats import DateOrder
from pvassay.timing import IntervalLabel
from pvassay_platform import series
from pvassay_platform.tables.columns import from_micros


class Source(Frozen):
    """One logger table or recurring export."""

    name: str = Field(examples=["das"])
    interval_label: IntervalLabel
    """What its stamps mark."""
    timezone: str | None = Field(examples=["standard"])
    """The zone that an upload named, which later ones use; null for the default."""
    date_order: DateOrder | None
    """What earlier uploads settled, for a file that leaves it open."""
    first: datetime | None
    """The stamp of its oldest value."""
    last: datetime | None
    """The stamp of its newest value."""
    received_at: datetime
    """When it last sent anything."""
    created_at: datetime

    @classmethod
    def of(cls, source: series.Source) -> Self:
        return cls(
            name=source.name,
            interval_label=source.interval_label,
            timezone=source.timezone,
            date_order=source.date_order,
            first=None if source.first_time is None else from_micros(source.first_time),
            last=None if source.last_time is None else from_micros(source.last_time),
            received_at=source.received_at,
            created_at=source.created_at,
        )


class SourceChange(Frozen):
    """The fields to change. Those that are left out stay as they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"interval_label": "end"}]})

    interval_label: IntervalLabel | None = None
    """Applies to all of its values, stored ones included."""
    timezone: str | None = Field(default=None, max_length=64)
    """Applies to later uploads; null restores the default. Stored measurements do not move."""
    date_order: DateOrder | None = None
    """Null forgets what earlier uploads settled."""
