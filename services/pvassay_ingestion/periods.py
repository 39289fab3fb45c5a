"""The period of a request, and its days on the site's calendar. Times are UTC microseconds."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from pydantic import model_validator
from sqlalchemy import Connection

from pvassay import LimitError
from pvassay._base import MICROSECOND, Frozen, Ints
from pvassay_ingestion.parameters import LocalTime
from pvassay_platform.series import Channel, Months
from pvassay_platform.series.buckets import edges
from pvassay_platform.series.catalog import stored_channels
from pvassay_platform.series.raw import PointReader
from pvassay_platform.series.read import micros_period
from pvassay_platform.sites import StoredSite

DAY = timedelta(days=1)
MAX_DAYS = 15_000


class PeriodQuery(Frozen):
    """A period; without it, all the data."""

    start: LocalTime | None = None
    """Inclusive; on the site's clock unless it has an offset."""
    end: LocalTime | None = None
    """Exclusive."""

    @model_validator(mode="before")
    @classmethod
    def _blank_is_absent(cls, given: dict[str, object]) -> dict[str, object]:
        return {name: value for name, value in given.items() if value != ""}


def days_with_data(
    connection: Connection, site: StoredSite, channels: Sequence[Channel], query: PeriodQuery
) -> tuple[int, int] | None:
    """Cut a period to the days from the channels' first point to their last, or return None without any."""
    start, end = micros_period(site, query.start, query.end)
    reader, stamps = PointReader(connection, start, end + 1), []
    for channel in stored_channels(connection, channels):
        stamps += [stamp - (channel.interval_label == "end") for stamp in reader.span(channel) or ()]
    if not stamps:
        return None
    days = calendar(site, min(stamps), max(stamps) + 1)
    start, end = max(start, int(days[0])), min(end, int(days[-1]))
    return (start, end) if start < end else None


def calendar(site: StoredSite, start: int, end: int, unit: timedelta | Months = DAY) -> Ints:
    """Return the edges of the days or months that a period touches."""
    day = DAY // MICROSECOND
    if end - start > MAX_DAYS * day:
        message = f"The period has more than {MAX_DAYS:,} days. Give a start and an end that are closer."
        raise LimitError(message, code="period_too_long")
    bounds = edges(np.append(np.arange(start, end, day // 2), end - 1), unit, site.zone)
    return bounds[bounds.searchsorted(start, "right") - 1 : bounds.searchsorted(end) + 1]
