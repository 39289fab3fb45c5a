"""From a local clock to UTC, across the two days a year on which the clock is changed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pvassay._base import MICROSECOND, Ints
from pvassay.formats.dates import DAY_US, MINUTE_US
from pvassay.formats.notes import Notes


class LocalRows(NamedTuple):
    """Rows stamped by a local clock, in file order."""

    lines: Ints
    wall: Ints
    devices: Sequence[str] | None


class _Row(NamedTuple):
    line: int
    wall: int
    shift: int
    """How far the clock was set back, if it showed this time twice; otherwise 0."""
    later_utc: int


def as_datetime(wall: int) -> datetime:
    return datetime(1970, 1, 1) + wall * MICROSECOND


def _offsets_at(zone: tzinfo, wall: int) -> tuple[int, int]:
    moment = as_datetime(wall)
    first, second = (zone.utcoffset(moment.replace(fold=fold)) or timedelta(0) for fold in (0, 1))
    return first // MICROSECOND, second // MICROSECOND


@lru_cache(maxsize=16_384)
def _offset_of_day(zone: tzinfo, day: int) -> int | None:
    """Return the offset that holds all day, or None on a day when the clock is changed."""
    found = {*_offsets_at(zone, day * DAY_US), *_offsets_at(zone, (day + 1) * DAY_US - 1)}
    return found.pop() if len(found) == 1 else None


def offsets(zone: tzinfo, wall: Ints) -> tuple[Ints, Ints]:
    """Return each time's offset from UTC as it was before and after a change of the clock.

    The first is larger in the repeated hour and smaller in the skipped one. Otherwise they are equal.
    """
    days = wall // DAY_US
    if (day := int(days.min())) == days.max() and (offset := _offset_of_day(zone, day)) is not None:
        same = np.full(len(wall), offset)
        return same, same
    distinct, which = np.unique(days, return_inverse=True)
    by_day = [_offset_of_day(zone, day) for day in distinct.tolist()]
    before = np.array([offset or 0 for offset in by_day], np.int64)[which]
    after = before.copy()
    changing = np.array([offset is None for offset in by_day])[which]
    if changing.any():
        minutes, which = np.unique(wall[changing] // MINUTE_US, return_inverse=True)
        pairs = np.array([_offsets_at(zone, minute * MINUTE_US) for minute in minutes.tolist()])
        before[changing], after[changing] = pairs[which].T
    return before, after


def second_pass_lines(zone: tzinfo, file: Iterable[LocalRows], now_us: int | None, notes: Notes) -> Ints:
    """Return the lines that fall in the second pass through a repeated hour, judged by row order."""
    nights: dict[tuple[str, int], list[_Row]] = defaultdict(list)
    file_trend = 0
    for lines, wall, devices in file:
        file_trend += int(np.sign(np.diff(wall)).sum())
        before, after = offsets(zone, wall)
        # From noon to noon, because some zones change their clocks at midnight.
        night = (wall + DAY_US // 2) // DAY_US
        changing = [n for n in np.unique(night).tolist() if _is_set_back(zone, n)]
        for i in np.flatnonzero(np.isin(night, changing)).tolist():
            row = _Row(int(lines[i]), int(wall[i]), int(before[i] - after[i]), int(wall[i] - after[i]))
            nights[devices[i] if devices else "", int(night[i])].append(row)
    second: list[int] = []
    for rows in nights.values():
        trend = int(np.sign(np.diff([row.wall for row in rows])).sum()) or file_trend
        second += _second_pass(rows[::-1] if trend < 0 else rows, now_us, notes)
    return np.array(second, np.int64)


def _is_set_back(zone: tzinfo, night: int) -> bool:
    noon = night * DAY_US - DAY_US // 2
    return _offsets_at(zone, noon)[0] > _offsets_at(zone, noon + DAY_US)[1]


def _second_pass(rows: list[_Row], now_us: int | None, notes: Notes) -> list[int]:
    """Resolve one device's night, given in rising order. Overlapping downloads visit the hour again."""
    runs = [list(run) for _, run in groupby(rows, key=lambda row: row.shift > 0)]
    usual = Counter(Counter(row.wall for run in runs if not run[0].shift for row in run).values())
    copies = min(usual) if usual else 1
    second: list[_Row] = []
    for index, visit in enumerate(runs):
        if not visit[0].shift:
            continue
        steps = np.diff([row.wall for row in visit])
        same_stamp = [list(group) for _, group in groupby(visit, key=lambda row: row.wall)]
        entered = index > 0 and runs[index - 1][-1].wall < visit[0].wall
        left = index + 1 < len(runs) and runs[index + 1][0].wall > visit[-1].wall
        if (steps < 0).any():
            second += visit[int(steps.argmin()) + 1 :]
            if (steps < 0).sum() > 1:
                _warn(visit[0], "has rows in no clear order, and was divided at the largest step back", notes)
        elif all(len(group) % 2 == 0 and len(group) > copies for group in same_stamp):
            # Hourly rows, or a file that was sorted by its local stamps.
            second += [row for group in same_stamp for row in group[len(group) // 2 :]]
        elif left and not entered:
            second += visit
        elif left:
            _warn(visit[0], "appears only once, and was taken as the first of the two", notes)
        elif not entered:
            second += _by_arrival(visit, now_us, notes)
    return [row.line for row in second]


def _by_arrival(visit: list[_Row], now_us: int | None, notes: Notes) -> list[_Row]:
    """Place a logger's live post, which has no rows outside the hour, in the pass that it arrives in."""
    last = visit[-1]
    if now_us is not None and -1.5 * last.shift < now_us - last.later_utc < 0.5 * last.shift:
        return visit if now_us - last.later_utc > -0.5 * last.shift else []
    _warn(last, "cannot be placed by row order, and was taken as the first of the two", notes)
    return []


def _warn(row: _Row, what: str, notes: Notes) -> None:
    notes.warn(
        "repeated_hour",
        f"The hour around {as_datetime(row.wall):%Y-%m-%d %H:%M} (line {row.line}), which repeats when "
        f"daylight saving ends, {what}. If the clock stays on standard time, give timezone=standard.",
    )
