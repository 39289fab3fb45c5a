"""A column of stamps, parsed as far as is possible before date order and zone are known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvassay._base import Ints, Mask
from pvassay.formats import dates
from pvassay.formats.dates import DAY_US, MINUTE_US, NO_DAY, NO_OFFSET, SECOND_US, Day
from pvassay.formats.options import DateOrder

StampKind = Literal["text", "epoch_s", "epoch_ms", "epoch_us", "epoch_ns", "excel_serial"]

EARLIEST_US = -25_567 * DAY_US
LATEST_US = 84_371 * DAY_US
"""The years 1900 to 2200."""

_EPOCH_DAY = Day(0, 0, 0)
_EXCEL_1970 = 25_569
_PER_SECOND: dict[StampKind, int] = {"epoch_s": 1, "epoch_ms": 10**3, "epoch_us": 10**6, "epoch_ns": 10**9}
_COUNT = re.compile(r"([0-9]{5,19})(?:[.,]([0-9]{0,20}))?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+(Z|[+-][\d:]+)?)?")

_Parsed = tuple[Day, int, int]
_UNREADABLE: _Parsed = (NO_DAY, 0, NO_OFFSET)


@dataclass(frozen=True)
class Stamps:
    """Row ``i`` is ``clock[i]`` microseconds into ``days[which[i]]``, at ``offset[i]`` from UTC."""

    days: list[Day]
    which: Ints
    clock: Ints
    offset: Ints

    def wall(self, order: DateOrder | None) -> tuple[Ints, Mask]:
        """Return the times as the clock showed them, in microseconds, and which of them are readable."""
        days = [day.read(order) for day in self.days]
        starts = np.array([2 * LATEST_US if day is None else day * DAY_US for day in days], np.int64)
        wall = starts[self.which] + self.clock
        return wall, (wall >= EARLIEST_US) & (wall < LATEST_US)


def numeric_kind(text: str) -> StampKind | None:
    """Tell from its size what a number in a time column counts, for the years 1980 to 2100 or so."""
    if not (match := _COUNT.fullmatch(text)):
        return None
    whole = int(match[1])
    if 25_569 <= whole < 80_000:
        return "excel_serial"
    for kind, per_second in _PER_SECOND.items():
        if 3 * 10**8 <= whole // per_second < 42 * 10**8:
            return kind
    return "text" if dates.is_stamp(text) else None


def parse_stamps(texts: Sequence[str] | pa.Array, kind: StampKind) -> Stamps:
    """Parse trimmed stamps, in bulk if they come as an Arrow array."""
    if isinstance(texts, pa.Array):
        if len(texts) and (stamps := _parse_in_bulk(texts, kind)):
            return stamps
        texts = texts.to_pylist()
    index: dict[Day, int] = {}
    parsed = (_parse(text, kind) for text in texts)
    rows = [(index.setdefault(day, len(index)), clock, offset) for day, clock, offset in parsed]
    which, clock, offset = np.array(rows, np.int64).reshape(-1, 3).T
    return Stamps(list(index), which, clock, offset)


def _parse(text: str, kind: StampKind) -> _Parsed:
    if kind != "text" and (match := _COUNT.fullmatch(text)):
        if numeric_kind(text) != kind:
            return _UNREADABLE
        digits, scale = int(match[1] + (match[2] or "")), 10 ** len(match[2] or "")
        if kind == "excel_serial":
            return _EPOCH_DAY, _serial_us(digits, scale), NO_OFFSET
        return _EPOCH_DAY, digits * SECOND_US // (scale * _PER_SECOND[kind]), 0
    day, clock = dates.split_stamp(text)
    parsed = dates.parse_clock(clock)
    return (dates.parse_date(day), *parsed) if parsed else _UNREADABLE


def _serial_us(digits: int, scale: int) -> int:
    """A fraction of a day cannot hold most times exactly: return the roundest that its digits allow."""
    time = digits * DAY_US // scale - _EXCEL_1970 * DAY_US
    tolerance = min(max(DAY_US // (2 * scale), 500), SECOND_US // 2)
    candidates = ((time + unit // 2) // unit * unit for unit in (MINUTE_US, SECOND_US, 1000))
    return next(candidate for candidate in candidates if abs(candidate - time) <= tolerance)


def _parse_in_bulk(texts: pa.Array, kind: StampKind) -> Stamps | None:
    if kind != "text":
        return _whole_epochs(texts, kind)
    if iso := _ISO.fullmatch(texts[0].as_py()):
        try:
            times = texts.cast(pa.timestamp("us", "UTC" if iso[1] else None))
        except pa.ArrowInvalid:
            pass
        else:
            return _since_1970(times.cast(pa.int64()).to_numpy(), 0 if iso[1] else NO_OFFSET)
    return _by_distinct_parts(texts)


def _since_1970(times: Ints, offset: int) -> Stamps:
    return Stamps([_EPOCH_DAY], np.zeros(len(times), np.int64), times, np.full(len(times), offset))


def _whole_epochs(texts: pa.Array, kind: StampKind) -> Stamps | None:
    if kind == "excel_serial" or not pc.all(pc.ascii_is_decimal(texts)).as_py():
        return None
    try:
        counts = texts.cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    if not numeric_kind(str(counts.min())) == numeric_kind(str(counts.max())) == kind:
        return None
    return _since_1970(counts // 1000 if kind == "epoch_ns" else counts * (SECOND_US // _PER_SECOND[kind]), 0)


def _by_distinct_parts(texts: pa.Array) -> Stamps:
    """Parse each distinct date and time of day once, then whatever that left unread one by one."""
    short = pc.if_else(pc.less_equal(pc.binary_length(texts), dates.MAX_STAMP_LENGTH), texts, "")
    parts = pc.extract_regex(short, dates.USUAL_STAMP).flatten()
    day_texts, clock_texts = (pc.dictionary_encode(part.fill_null("")) for part in parts)
    days = [dates.parse_date(text) for text in day_texts.dictionary.to_pylist()]
    which = day_texts.indices.to_numpy().astype(np.int64)
    clock, offset = _clocks(clock_texts.dictionary)[clock_texts.indices.to_numpy()].T
    unread = np.flatnonzero((clock < 0) | np.array([day == NO_DAY for day in days])[which])
    if unread.size:
        rest = parse_stamps(texts.take(unread).to_pylist(), "text")
        which[unread], clock[unread], offset[unread] = rest.which + len(days), rest.clock, rest.offset
        days += rest.days
    return Stamps(days, which, clock, offset)


def _clocks(texts: pa.Array) -> Ints:
    """Return a row of time of day and offset for each text; the time is -1 where it is unreadable."""
    plain = pc.match_substring_regex(texts, r"^([01]?[0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]$")
    padded = pc.ascii_lpad(pc.if_else(plain, texts, "0:00:00"), 8, "0")
    times = pc.binary_join_element_wise("1970-01-01", padded, "T").cast(pa.timestamp("us")).cast(pa.int64())
    clocks = np.column_stack([times.to_numpy(), np.full(len(texts), NO_OFFSET)])
    if (others := np.flatnonzero(~plain.to_numpy(zero_copy_only=False))).size:
        clocks[others] = [dates.parse_clock(text) or (-1, 0) for text in texts.take(others).to_pylist()]
    return clocks
