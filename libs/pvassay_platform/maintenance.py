"""Periods that the maintenance log takes out of analyses.

An excluded entry that names channels flags only those, on reading. One that names none stands for the
whole plant, and it is for each analysis to leave its period out.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

from sqlalchemy import Connection, or_, select

from pvassay_platform.tables.monitoring import log_entries

Period = tuple[datetime, datetime]

ONGOING = datetime(2201, 1, 1, tzinfo=UTC)
"""Stands for an open end: it is later than any time that is accepted."""

_c = log_entries.c


def excluded_periods(
    connection: Connection, site_id: str, start: datetime | None, end: datetime | None
) -> list[Period]:
    """Return the plant-wide excluded periods between two zone-aware times, in UTC, rising and apart.

    They are cut to ``start`` and ``end``, so an entry that is still open lasts until ``end``.
    """
    first = start.astimezone(UTC) if start else None
    last = end.astimezone(UTC) if end else ONGOING
    query = select(_c.start, _c.end).where(
        _c.site_id == site_id, _c.exclude, _c.channels.is_(None), _c.start < last
    )
    if first:
        query = query.where(or_(_c.end.is_(None), _c.end > first))
    return merge(
        (max(row.start, first or row.start), min(row.end or last, last)) for row in connection.execute(query)
    )


def channel_periods(connection: Connection, site_id: str) -> dict[str, list[Period]]:
    """Return the excluded periods of each channel that an entry names."""
    query = select(_c.start, _c.end, _c.channels).where(
        _c.site_id == site_id, _c.exclude, _c.channels.is_not(None)
    )
    found: dict[str, list[Period]] = {}
    for row in connection.execute(query):
        for channel in row.channels:
            found.setdefault(channel, []).append((row.start, row.end or ONGOING))
    return {channel: merge(periods) for channel, periods in found.items()}


def merge(periods: Iterable[Period]) -> list[Period]:
    """Sort periods, join those that touch, and drop those that are empty."""
    merged: list[Period] = []
    for start, end in sorted(periods):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        elif start < end:
            merged.append((start, end))
    return merged
