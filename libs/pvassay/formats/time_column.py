"""Which column, or columns, of a table hold its time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from pvassay.errors import InputError
from pvassay.formats import dates
from pvassay.formats.notes import listed, quoted
from pvassay.formats.records import BLANK, STAMP, Record
from pvassay.formats.stamps import StampKind, numeric_kind
from pvassay.formats.vocabulary import is_time_name

_PARTS = [
    re.compile(rf"(?i)(?:{names})(?: ?[\[(].*)?")
    for names in (
        "year|year_rtm|yyyy|yr|jahr",
        "month|mo|monat",
        "day|dd|dy|tag",
        "hour(?:[ _]?(?:of[ _]day|beginning|starting|ending))?|hr|hh|stunde|hora",
        "minute|min|mn",
        "second|sec|ss",
    )
]
_DAY_OF_YEAR = re.compile(r"(?i)doy|day[ _]?of[ _]?year|j(?:ulian)?[ _]?day|day_rtm")
_HOUR_AND_MINUTE = re.compile(r"(?i)hhmm|time|hour_minute(?:_rtm)?|[ecmphl]st|utc")
_STATED_DAY = re.compile(r"(?i)(?:date|datum|day|fecha|data) ?[:= ] *([0-9][^:]{5,20})")
_CLOCK_NAME = re.compile(r"(?i)(?:time|uhrzeit|zeit|hora|heure|ora|tijd|hhmm)(?: ?[\[(][hms:]+[\])])?")
_SPAN = re.compile(r"(?<![:\d])(\d\d?):(\d\d)-(\d\d?):(\d\d)$")
_OTHER_EVENT = re.compile(
    r"(?i)sunrise|sunset|duration|elapsed|run|up.?time|operat|peak|(?<![a-z])(?:max|min|tmx|tmn)(?![a-z])"
)


@dataclass(frozen=True)
class TimeColumns:
    """A row's stamp is its cell at each of ``positions``, each followed by its joint."""

    positions: tuple[int, ...]
    joints: tuple[str, ...] = ("",)
    kind: StampKind = "text"
    spans: bool = False
    """Whether times of day are written with their end, as in ``10:00-11:00``."""
    date: str = ""
    """What precedes the cells, in a day's file whose rows have only the time of day."""
    first_clock_us: int = 0
    """In such a file, the time of the first row. Much earlier times belong to the next day."""


def position_of(name: str, names: Sequence[str], option: str) -> int:
    """Find the column that an option names, whatever its letter case and padding."""
    wanted = " ".join(name.split())
    if wanted in names:
        return names.index(wanted)
    for position, candidate in enumerate(names):
        if candidate.casefold() == wanted.casefold():
            return position
    raise InputError(
        f"The option {option} names {quoted(name)}, but the columns are {listed(names)}.",
        code="unknown_column",
        errors=[{"field": option, "message": "No such column."}],
    )


def find_time(names: Sequence[str], rows: Sequence[Record], wanted: str | None) -> TimeColumns | None:
    """Choose the time from the names and a sample of rows. A number counts only under a fitting name."""
    if not (time := _choose(names, rows, wanted)):
        return None
    cells = [row.cell(time.positions[-1]) for row in rows]
    if len(time.positions) == 1 and not wanted and not any(_has_clock(cell, time.kind) for cell in cells):
        _refuse_unread_clock(time.positions[0], names, rows)
    return replace(time, spans=True) if _are_spans(cells) else time


def _refuse_unread_clock(date: int, names: Sequence[str], rows: Sequence[Record]) -> None:
    """Beside bare dates, a column named Time that cannot be read would leave every row at midnight."""
    for position, name in enumerate(names):
        if position != date and _CLOCK_NAME.fullmatch(name) and (filled := _filled(position, rows)):
            raise InputError(
                f"Column {quoted(name)} holds {quoted(filled[0].cell(position))}, which is not a time of "
                "day. Write it as 14:30, or give the option time_column to use the dates alone.",
                code="no_time_column",
            )


def _are_spans(cells: Sequence[str]) -> bool:
    """Tell 04:00-05:00 as a span from a time with an offset: all spans have the same length."""
    spans = [tuple(map(int, match.groups())) for cell in set(cells) if (match := _SPAN.search(cell))]
    lengths = {((hour2 - hour1) * 60 + minute2 - minute1) % 1440 for hour1, minute1, hour2, minute2 in spans}
    return len(set(spans)) > 1 and len(lengths) == 1


def _has_clock(cell: str, kind: StampKind) -> bool:
    if kind == "text":
        return bool(dates.split_stamp(cell)[1])
    return kind != "excel_serial" or not cell.isdigit()


def _choose(names: Sequence[str], rows: Sequence[Record], wanted: str | None) -> TimeColumns | None:
    if wanted:
        position = position_of(wanted, names, "time_column")
        kind = "text" if _has_stamps(position, rows) else _numeric_kind(position, rows) or "text"
        return _with_clock(position, kind, names, rows)
    written = [
        _with_clock(position, "text", names, rows)
        for position in sorted({found.start() for row in rows for found in re.finditer(STAMP, row.shape)})
        if position < len(names) and _has_stamps(position, rows)
    ]
    best = max(written, key=lambda time: _merit(time, names, rows), default=None)
    if best and all(_merit(best, names, rows)[:3]):
        return best
    counted = [
        _with_clock(position, kind_found, names, rows)
        for position, name in enumerate(names)
        if (is_time_name(name) or not (name or position))
        and not _OTHER_EVENT.search(name)
        and (kind_found := _numeric_kind(position, rows))
    ]
    candidates = [*written, *filter(None, [_from_parts(names)]), *counted]
    return max(candidates, key=lambda time: _merit(time, names, rows), default=None)


def time_of_stated_day(
    names: Sequence[str], rows: Sequence[Record], preamble: Sequence[Record]
) -> TimeColumns | None:
    """Combine a column of times of day with the one date that a line such as ``Date: 2024-06-13`` gives."""
    stated = {
        match[1] for record in preamble if (match := _STATED_DAY.fullmatch(" ".join(record.cells).strip()))
    }
    if len(stated) != 1:
        return None
    day = stated.pop()
    # meteocontrol's loggers write YYMMDD.
    day = f"20{day}" if len(day) == 6 and day.isdigit() else day
    for position, name in enumerate(names):
        clocks = [
            clock[0]
            for row in rows
            if row.cell(position) and (clock := dates.parse_clock(row.cell(position)))
        ]
        if is_time_name(name) and 2 * len(clocks) > len(rows) and dates.is_stamp(f"{day}T0:00"):
            rising = 2 * sum(earlier <= later for earlier, later in pairwise(clocks)) >= len(clocks) - 1
            return TimeColumns((position,), date=f"{day}T", first_clock_us=clocks[0] if rising else 0)
    return None


def no_time_column(names: Sequence[str], rows: Sequence[Record]) -> InputError:
    named = next((position for position, name in enumerate(names) if is_time_name(name)), None)
    if named is not None and rows:
        name, example = quoted(names[named]), quoted(rows[0].cell(named))
        cause = f"Column {name} holds {example}, which is not a date and time."
    else:
        cause = f"None of the columns ({listed(names)}) holds dates and times."
    return InputError(
        f"The table has no time column. {cause} Write times such as 2024-06-01 12:00:00, "
        "or name a column of epoch times with the option time_column.",
        code="no_time_column",
    )


def _filled(position: int, rows: Sequence[Record]) -> list[Record]:
    return [row for row in rows if row.shape[position : position + 1] not in ("", BLANK)]


def _has_stamps(position: int, rows: Sequence[Record]) -> bool:
    filled = _filled(position, rows)
    return bool(filled) and 3 * sum(row.shape[position] == STAMP for row in filled) >= len(filled)


def _numeric_kind(position: int, rows: Sequence[Record]) -> StampKind | None:
    cells = [row.cells[position] for row in _filled(position, rows)]
    # As seconds since 1970, YYYYMMDDHH would fall in 2033 or 2034.
    if len(cells) > 1 and all(
        re.fullmatch(r"(199|20\d)\d{7}", cell) and dates.is_stamp(cell) for cell in cells
    ):
        return "text"
    kinds = Counter(map(numeric_kind, cells))
    return kinds.most_common(1)[0][0] if kinds else None


def _merit(time: TimeColumns, names: Sequence[str], rows: Sequence[Record]) -> tuple[bool, ...]:
    """Rank by not being an event's time, having a time of day, name and fill. Among equals the first wins."""
    position = time.positions[0]
    composed = len(time.positions) > 1
    has_clock = composed or time.kind != "text" or any(_has_clock(row.cell(position), "text") for row in rows)
    named = composed or position == 0 or not names[position] or is_time_name(names[position])
    filled = 2 * len(_filled(position, rows)) > len(rows)
    return not _OTHER_EVENT.search(names[position]), has_clock, named, filled


def _clock_part(cell: str) -> bool:
    return bool(re.search("[1-9]", dates.split_stamp(cell)[1]))


def _with_clock(position: int, kind: StampKind, names: Sequence[str], rows: Sequence[Record]) -> TimeColumns:
    """Pair a column of bare dates with the column that holds the time of day, if there is one."""
    if kind != "text" or any(_clock_part(row.cell(position)) for row in rows):
        return TimeColumns((position,), kind=kind)
    dated = [row for row in rows if dates.is_stamp(row.cell(position))]
    bare = not any(dates.split_stamp(row.cell(position))[1] for row in dated)
    for other in sorted(range(len(names)), key=lambda other: (abs(other - position), other < position))[1:6]:
        if _OTHER_EVENT.search(names[other]) or not (bare or _CLOCK_NAME.fullmatch(names[other])):
            continue
        clocks = [row.cell(other) for row in dated]
        readable = dates.is_clock if not _CLOCK_NAME.fullmatch(names[other]) else _follows_a_date
        if 2 * sum(map(readable, clocks)) > len(clocks):
            return TimeColumns((position, other), ("T", ""))
    clock = _named_parts(names, _PARTS[3:]) if bare else []
    if clock and all(row.cell(clock[0]).isdigit() for row in dated):
        return TimeColumns((position, *clock), ("T", *_clock_joints(len(clock))))
    return TimeColumns((position,))


def _follows_a_date(clock: str) -> bool:
    return dates.is_stamp(f"2000-01-01T{clock}") and not (clock.isdigit() and len(clock) < 3)


def _from_parts(names: Sequence[str]) -> TimeColumns | None:
    positions = _named_parts(names, _PARTS)
    if len(positions) < 3:
        return _from_day_of_year(names)
    joints = ("T", *_clock_joints(len(positions) - 3)) if len(positions) > 3 else ("",)
    return TimeColumns(tuple(positions), ("-", "-", *joints))


def _from_day_of_year(names: Sequence[str]) -> TimeColumns | None:
    """Join year, day of the year and time of day, as NREL's MIDC and older Campbell loggers write them."""
    date = _named_parts(names, (_PARTS[0], _DAY_OF_YEAR))
    if len(date) < 2:
        return None
    if clock := _named_parts(names, _PARTS[3:]):
        return TimeColumns((*date, *clock), ("D", "T", *_clock_joints(len(clock))))
    if clock := _named_parts(names, (_HOUR_AND_MINUTE,)):
        return TimeColumns((*date, *clock), ("D", "T", ""))
    return None


def _named_parts(names: Sequence[str], parts: Sequence[re.Pattern[str]]) -> list[int]:
    positions = []
    for part in parts:
        position = next((index for index, name in enumerate(names) if part.fullmatch(name)), None)
        if position is None:
            break
        positions.append(position)
    return positions


def _clock_joints(count: int) -> tuple[str, ...]:
    return (":00",) if count == 1 else (*[":"] * (count - 1), "")
