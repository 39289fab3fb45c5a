"""Time zones, interval labels and sampling intervals."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from pvassay.errors import InputError

__all__ = ["IntervalLabel", "midpoints", "parse_zone", "sampling_interval", "standard_zone", "to_utc"]

IntervalLabel = Literal["start", "end", "instant"]

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+\- ])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}


def parse_zone(name: str) -> tzinfo:
    """Return the zone for an IANA name or an offset such as ``-05:00``.

    A leading space counts as a plus sign, which is what an unescaped ``+`` becomes in a URL.
    """
    if known := _zone_names().get(name.strip().lower()):
        return ZoneInfo(known)
    if name.strip().upper() == "Z":
        return UTC
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    raise InputError(
        f"Unknown time zone {name!r}. Give an IANA name such as America/Chicago or an offset such as -06:00.",
        code="unknown_timezone",
    )


def standard_zone(zone: tzinfo, year: int) -> timezone:
    """Return the fixed offset that ``zone`` keeps in ``year`` outside daylight saving.

    This is the smaller of the January and July offsets, which also holds for Ireland, where the
    zone database calls winter the exception.
    """
    offsets = (datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7))
    return timezone(min(offset or timedelta(0) for offset in offsets))


def to_utc(moment: datetime, zone: tzinfo) -> datetime:
    """Convert to UTC, reading a time without an offset in ``zone``.

    A time in the repeated autumn hour is taken as its first occurrence.
    """
    if not 1900 <= moment.year <= 2200:
        raise InputError(
            f"The time {moment.isoformat()} is outside the years 1900 to 2200.", code="invalid_time"
        )
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def sampling_interval(times: pd.DatetimeIndex) -> timedelta | None:
    """Return the median step between distinct stamps, or None when there are fewer than two."""
    steps = np.diff(np.sort(times.as_unit("us").asi8))
    steps = steps[steps > 0]
    if not steps.size:
        return None
    return timedelta(microseconds=int(np.quantile(steps, 0.5, method="lower")))


def midpoints(times: pd.DatetimeIndex, label: IntervalLabel, interval: timedelta | None) -> pd.DatetimeIndex:
    """Return the middle of the interval that each stamp stands for."""
    if label == "instant" or interval is None:
        return times
    return times + interval / 2 if label == "start" else times - interval / 2
