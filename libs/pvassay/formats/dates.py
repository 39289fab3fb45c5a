"""The spelling of one date, one time of day, and a stamp made of both."""

import re
import unicodedata
from calendar import isleap
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pvassay.formats.options import DateOrder

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
NO_OFFSET = -(2**62)
CST = NO_OFFSET + 1
"""Stands for the abbreviation that North America and China share, until the site's zone is known."""

MAX_STAMP_LENGTH = 80
USUAL_STAMP = r"^(?P<date>[^:]*?[0-9日.])[ T_,-]+(?P<clock>[0-9]{1,2}(?::[0-9]|h[0-9]| ?[AaPp]\.?[Mm]).*)$"
"""A date followed by a time of day, in syntax that both Python and Arrow take."""

_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
_MONTH_PREFIXES = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa mae",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_MONTHS = {prefix: month for month, names in enumerate(_MONTH_PREFIXES, 1) for prefix in names.split()}
ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "SAST": 2, "JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "HST": -10},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "NZST": 12, "NZDT": 13},
}

_WEEKDAY = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_NUMERIC_DATE = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_YEAR_FIRST = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})|([0-9]{4})年([0-9]{1,2})月([0-9]{1,2})日")
_DAY_OF_YEAR = re.compile(r"([0-9]{4})D([0-9]{1,3})")
"""How a year's column and a column of days of the year are joined."""
_NAMED_MONTH = [
    re.compile(pattern.format(d=r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?", m=r"(?P<m>[a-z]{3,10})", s="[-/., ]"))
    for pattern in (
        "{d}{s}*{m}{s}*(?P<y>[0-9]{{4}}|[0-9]{{2}})",
        "{m}{s}*{d}{s}+(?P<y>[0-9]{{4}}|[0-9]{{2}})",
        "(?P<y>[0-9]{{4}}){s}*{m}{s}*{d}",
    )
]
_CLOCK = re.compile(
    r"(?P<h>[0-9]{1,2})(?:[:h](?P<m>[0-9]{1,2})(?::(?P<s>[0-9]{1,2})(?:[.,](?P<f>[0-9]+))?)?)?"
    r"(?: *(?P<half>[AaPp])\.? ?[Mm]\.?)? *(?:Uhr)?(?P<zone>[A-Z]{1,4})?"
    r" *(?:(?P<sign>[+-])(?P<oh>[0-9]{1,2})(?::?(?P<om>[0-5][0-9]))?"
    r"(?: [A-Z]{3,4}| \([A-Za-z ]+\)|\[[A-Za-z/_]+\])?)?"
)
_USUAL = re.compile(USUAL_STAMP)
_MIDNIGHT_BEFORE_CLOCK = re.compile(r"[ T]0?0:00(?::00)?(?=T[0-9])")
_END_OF_SPAN = re.compile(r"(?<=:\d\d)(?: - | to | bis | ?[–~] ?)(?:[\d./-]{6,10}[ T])?\d\d?:\d\d(?::\d\d)?$")
_UNUSUAL = [
    (re.compile(pattern), date_part, clock_part)
    for pattern, date_part, clock_part in (
        (r"(\d{8}|\d{4}-\d\d-\d\d)[ T_:-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[+-].*)?", r"\1", r"\2:\3:\4\5"),
        (r"(\d{8}|\d{4}-\d\d-\d\d)[ T_:-]?(\d\d)(\d\d)(Z|[+-].*)?", r"\1", r"\2:\3\4"),
        (r"(\d{4}-\d\d-\d\d)[ T](\d\d)(Z|[+-].*)?", r"\1", r"\2:00\3"),
        (r"(\S+)[ T](\d{1,2})[.-](\d\d)[.-](\d\d)", r"\1", r"\2:\3:\4"),
        (r"(\S+)T(\d{1,2})(\d\d)", r"\1", r"\2:\3"),
        (r"(\d{8})(\d\d)", r"\1", r"\2:00"),
        (r"(\S+)[ T](\d{1,2})\.(\d\d)", r"\1", r"\2:\3"),
        (r"(\d{1,2}:[\d:.]+(?: ?[AaPp][Mm])?),? +(.+)", r"\2", r"\1"),
    )
]
_YEAR_LAST = re.compile(r"([A-Za-z ]+ \d{1,2}) (\d\d:[\d:]+(?: [A-Z]{3,4})?) (\d{4})")


class Day(NamedTuple):
    """Days since 1970 under each order of reading; None where that order gives no date."""

    dmy: int | None
    mdy: int | None
    ymd: int | None
    text: str = ""
    """The date as written, if its order is open; otherwise empty."""

    def read(self, order: DateOrder | None) -> int | None:
        day: int | None = getattr(self, order or "dmy")
        return day


NO_DAY = Day(None, None, None)


def _days(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
    try:
        return date(number, int(month), int(day)).toordinal() - _EPOCH_ORDINAL
    except ValueError:
        return None


def _certain(year: str, month: str | int, day: str) -> Day:
    days = _days(year, month, day)
    return Day(days, days, days)


@lru_cache(maxsize=4096)
def parse_date(text: str) -> Day:
    """Read a date. Two-digit years run from 1969 to 2068."""
    text = _WEEKDAY.sub("", text)
    if match := _NUMERIC_DATE.fullmatch(text):
        first, _, second, third = match.groups()
        if len(first) == 4:
            return _certain(first, second, third)
        readings = _days(third, second, first), _days(third, first, second), _days(first, second, third)
        return NO_DAY if readings == (None, None, None) else Day(*readings, text)
    if match := _YEAR_FIRST.fullmatch(text):
        return _certain(*filter(None, match.groups()))
    if match := _DAY_OF_YEAR.fullmatch(text):
        first_day = _days(match[1], 1, "1")
        if first_day is None or not 1 <= int(match[2]) <= 365 + isleap(int(match[1])):
            return NO_DAY
        days = first_day + int(match[2]) - 1
        return Day(days, days, days)
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    for pattern in _NAMED_MONTH:
        match = pattern.fullmatch(plain)
        if match and (month := _MONTHS.get(match["m"][:4]) or _MONTHS.get(match["m"][:3])):
            return _certain(match["y"], month, match["d"])
    return NO_DAY


def parse_clock(text: str) -> tuple[int, int] | None:
    """Read a time of day as microseconds since midnight and an offset from UTC or ``NO_OFFSET``."""
    if not text:
        return 0, NO_OFFSET
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds, fraction, half, zone, sign, offset_hours, offset_minutes = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), int(seconds or 0)
    if (minutes is None and not half) or minute > 59 or second > 59:
        return None
    if half:
        if hour > 12 and half in "Aa":
            return None
        hour = hour if hour > 12 else hour % 12 + (12 if half in "Pp" else 0)
    clock = hour * HOUR_US + minute * MINUTE_US + second * SECOND_US
    if fraction:
        clock += int(fraction[:6].ljust(6, "0"))
    if clock > DAY_US:
        return None
    if (
        sign == "-"
        and seconds is None
        and (int(offset_hours) > 12 or offset_minutes not in (None, "00", "30"))
    ):
        return clock, NO_OFFSET  # No zone has such an offset, so this is a span such as 10:00-10:15.
    if sign:
        if int(offset_hours) > 14 or ZONE_HOURS.get(zone or "Z") != 0:
            return None
        offset = int(offset_hours) * HOUR_US + int(offset_minutes or 0) * MINUTE_US
        return clock, -offset if sign == "-" else offset
    if zone in (None, "DST"):
        return clock, NO_OFFSET
    if zone == "CST":
        return clock, CST
    return (clock, ZONE_HOURS[zone] * HOUR_US) if zone in ZONE_HOURS else None


def split_stamp(text: str) -> tuple[str, str]:
    """Separate a stamp into its date and its time of day, which is empty for a bare date."""
    if len(text) > MAX_STAMP_LENGTH:
        return "", ""
    text = " ".join(_MIDNIGHT_BEFORE_CLOCK.sub("", text).lstrip("'").split())
    text = _END_OF_SPAN.sub("", text)
    if match := _YEAR_LAST.fullmatch(text):
        return f"{match[1]} {match[3]}", match[2]
    if match := _USUAL.match(text):
        return match[1], match[2]
    day, _, clock = text.partition("T")
    if clock.isdigit() and _DAY_OF_YEAR.fullmatch(day):  # as a number, 00:05 is 5
        return day, f"{clock[:-2] or 0}:{clock[-2:]}"
    for pattern, date_part, clock_part in _UNUSUAL:
        if match := pattern.fullmatch(text):
            return match.expand(date_part), match.expand(clock_part)
    return text, ""


def is_stamp(text: str) -> bool:
    day, clock = split_stamp(text)
    return parse_date(day) != NO_DAY and parse_clock(clock) is not None


def is_clock(text: str) -> bool:
    return bool(text) and parse_clock(text) is not None


def describe(text: str, order: DateOrder | None) -> str:
    """Return the form of a stamp in ``strftime`` codes."""
    day, clock = split_stamp(text)
    if day.isdigit():
        form = "%Y%m%d"
    elif _DAY_OF_YEAR.fullmatch(day):
        form = "%Y %j"
    else:
        named = re.search(r"[^\W\d年月日]{3,}", _WEEKDAY.sub("", day))
        fields = "ymd" if re.match(r"\d{4}", day) else order or ("dmy" if named or "." in day else "mdy")
        codes = iter(fields.replace("m", "") if named else fields)

        def code(digits: re.Match[str]) -> str:
            return "%Y" if (field := next(codes, "d")) == "y" and len(digits[0]) == 4 else f"%{field}"

        form = re.sub(r"\d+", code, day)
        if named:
            form = form.replace(named[0], "%b" if len(named[0]) == 3 else "%B")
    if not (match := _CLOCK.fullmatch(clock)):
        return form
    form += "T" if f"T{clock}" in text else " "
    form += "%I" if match["half"] else "%H"
    parts = {"m": ":%M", "s": ":%S", "f": ".%f", "half": " %p"}
    form += "".join(part for group, part in parts.items() if match[group])
    return form + ("%z" if match["sign"] or match["zone"] == "Z" else " %Z" if match["zone"] else "")
