"""What the header of a time column says about its zone."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from pvassay.errors import InputError
from pvassay.formats.dates import ZONE_HOURS
from pvassay.timing import parse_zone

_OFFSET = re.compile(
    r"(?:(?i:(?<![a-z])(?:utc|gmt))|UTC|GMT)(?![a-z])"
    r"(?: ?([-+−–]) ?(\d{1,2})(?:[.,](0+|50?|75)|[:.h]?([0-5]\d))?(?!\d))?"
)
_IANA_NAME = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)/[\w/+-]+")
_STANDARD = re.compile(r"(?i:standard[ _]time)|(?<![A-Za-z])(LST|[ECMP]ST)(?![A-Za-z/])")
_ABBREVIATION = re.compile(r"(?<![A-Za-z])[A-Z]{3,4}(?![A-Za-z/])")


def stated_zone(header: str) -> tzinfo | None:
    """Return the zone of headers such as ``time_utc``, ``Time (GMT-05:00)`` and ``Time Europe/Berlin``."""
    if name := _IANA_NAME.search(header):
        with suppress(InputError):
            return parse_zone(name[0])
    if not (match := _OFFSET.search(header)):
        return None
    sign, hours, decimals, minutes = match.groups()
    if not sign:
        return UTC
    offset = timedelta(hours=float(f"{hours}.{decimals or 0}"), minutes=int(minutes or 0))
    return timezone(offset if sign == "+" else -offset) if int(hours) <= 14 else parse_zone(match[0])


def says_standard(header: str, zone: tzinfo) -> bool:
    """Tell whether the header names the standard time of ``zone``."""
    match = _STANDARD.search(header)
    return bool(match and match[1] in (None, "LST", zone.tzname(datetime(2020, 1, 15))))


def foreign_abbreviation(header: str, zone: tzinfo) -> str | None:
    """Return an abbreviation such as ``PST`` that ``zone`` never keeps. It is too loosely used to apply."""
    own = {zone.utcoffset(datetime(2020, month, 15)) for month in (1, 7)}
    for word in _ABBREVIATION.findall(header):
        hours = (-6, 8) if word == "CST" else (ZONE_HOURS[word],) if word in ZONE_HOURS else ()
        if hours and own.isdisjoint(timedelta(hours=each) for each in hours):
            return str(word)
    return None
