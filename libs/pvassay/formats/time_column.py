"""Which column, or columns, of a table hold its time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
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
        "year|yyyy|yr|jahr",
        "month|mo|monat",
        "day|dd|dy|tag",
        "hour|hr|hh|stunde|hora",
        "minute|min|mn",
        "second|sec|ss",
    )
]
_STATED_DAY = re.compile(r"(?i)(?:date|datum|day|fecha|data) ?[:= ] *([0-9][^:]{5,20})")
_NOT_A_START = re.compile(r"(?i)sunrise|sunset|duration|elapsed|run|up.?time|operat")


@dataclass(frozen=True)
class TimeColumns:
    """A row's stamp is its cell at each of ``positions``, each followed by its joint."""

    positions: tuple[int, ...]
    joints: tuple[str, ...] = ("",)
    kind: StampKind = "text"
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
    if best and all(_merit(best, names, rows)[:2]):
        return best
    counted = [
        _with_clock(position, kind_found, names, rows)
        for position, name in enumerate(names)
        if (is_time_name(name) or not (name or position))
        and not _NOT_A_START.search(name)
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
    kinds = Counter(numeric_kind(row.cells[position]) for row in _filled(position, rows))
    return kinds.most_common(1)[0][0] if kinds else None


def _merit(time: TimeColumns, names: Sequence[str], rows: Sequence[Record]) -> tuple[bool, bool, bool]:
    """Rank by having a time of day, by name, and by being filled. Among equals the first column wins."""
    position = time.positions[0]
    composed = len(time.positions) > 1
    has_clock = composed or time.kind != "text" or any(_clock_part(row.cell(position)) for row in rows)
    named = composed or position == 0 or not names[position] or is_time_name(names[position])
    return has_clock, named, 2 * len(_filled(position, rows)) > len(rows)


def _clock_part(cell: str) -> bool:
    return bool(re.search("[1-9]", dates.split_stamp(cell)[1]))


def _with_clock(position: int, kind: StampKind, names: Sequence[str], rows: Sequence[Record]) -> TimeColumns:
    """Pair a column of bare dates with the column that holds the time of day, if there is one."""
    if kind != "text" or any(_clock_part(row.cell(position)) for row in rows):
        return TimeColumns((position,), kind=kind)
    dated = [row for row in rows if dates.is_stamp(row.cell(position))]
    bare = not any(dates.split_stamp(row.cell(position))[1] for row in dated)
    for other in sorted(range(len(names)), key=lambda other: (abs(other - position), other < position))[1:6]:
        if _NOT_A_START.search(names[other]) or not (
            bare or re.match("(?i)time$|uhrzeit|hora$", names[other])
        ):
            continue
        if 2 * sum(dates.is_clock(row.cell(other)) for row in dated) > len(dated):
            return TimeColumns((position, other), ("T", ""))
    clock = _named_parts(names, _PARTS[3:]) if bare else []
    if clock and all(row.cell(clock[0]).isdigit() for row in dated):
        return TimeColumns((position, *clock), ("T", *_clock_joints(len(clock))))
    return TimeColumns((position,))


def _from_parts(names: Sequence[str]) -> TimeColumns | None:
    positions = _named_parts(names, _PARTS)
    if len(positions) < 3:
        return None
    joints = ("T", *_clock_joints(len(positions) - 3)) if len(positions) > 3 else ("",)
    return TimeColumns(tuple(positions), ("-", "-", *joints))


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
