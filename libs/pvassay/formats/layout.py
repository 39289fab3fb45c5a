"""The role of each column of a table."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pvassay.errors import InputError
from pvassay.formats.caching import remembered
from pvassay.formats.notes import quoted
from pvassay.formats.results import Column
from pvassay.formats.time_column import TimeColumns, position_of
from pvassay.formats.vocabulary import RECORD_NAMES, unit_in_name

_INVISIBLE = re.compile(r"[\x00-\x1f\x7f\u200b-\u200f\ufeff]")


@dataclass(frozen=True, eq=False)
class Header:
    """Every column as the file describes it. Headers are cached, and so compare by identity."""

    columns: tuple[Column, ...]
    names: tuple[str, ...]
    descriptions: tuple[str, ...]
    """All header text over each column, where a format or a zone may be stated."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a row has its time, its device and its values."""

    width: int
    columns: tuple[Column, ...]
    """The value columns, each with a name of its own."""
    names: tuple[str, ...]
    positions: tuple[int, ...]
    nameless: frozenset[str]
    """Columns without a name in the file. They are left out for as long as they are empty."""
    time: TimeColumns | None
    time_name: str
    time_header: str
    device: int | None
    device_name: str | None
    optional: int = 0
    """How many of its last cells a row may leave off."""


def tidy_name(text: str) -> str:
    return " ".join(_INVISIBLE.sub(" ", unicodedata.normalize("NFC", text)).split())


def make_header(columns: Sequence[Column], descriptions: Sequence[str] = ()) -> Header:
    """Tidy the names, and take the unit from the name where none is given."""
    names = tuple(tidy_name(column.name) for column in columns)
    tidied = tuple(
        Column(name, column.unit or unit_in_name(name), column.process)
        for name, column in zip(names, columns, strict=True)
    )
    return Header(tidied, names, tuple(descriptions) or names)


@remembered
def make_layout(
    header: Header, time: TimeColumns | None, device_column: str | None, row_number: int | None = None
) -> Layout:
    """Assign the roles. A repeated name gets ``(2)``, ``(3)`` and so on; a missing one is ``column N``."""
    times = time.positions if time else ()
    device = position_of(device_column, header.names, "device_column") if device_column else None
    if device in times:
        raise InputError(
            f"The option device_column names {quoted(device_column)}, which holds the time.",
            code="unknown_column",
        )
    positions = tuple(
        position
        for position, name in enumerate(header.names)
        if position not in (*times, device, row_number) and not (time and name.lower() in RECORD_NAMES)
    )
    names = _distinct([header.names[position] or f"column {position + 1}" for position in positions])
    named = list(zip(positions, names, strict=True))
    return Layout(
        width=len(header.names),
        columns=tuple(replace(header.columns[position], name=name) for position, name in named),
        names=names,
        positions=positions,
        nameless=frozenset(name for position, name in named if not header.names[position]),
        time=time,
        time_name=" + ".join(header.names[position] or f"column {position + 1}" for position in times),
        time_header=" ".join(header.descriptions[position] for position in times),
        device=device,
        device_name=None if device is None else header.names[device],
    )


def _distinct(names: list[str]) -> tuple[str, ...]:
    taken, last_number = set(names), dict[str, int]()
    distinct = []
    for name in names:
        if name in last_number:
            while (numbered := f"{name} ({last_number[name] + 1})") in taken:
                last_number[name] += 1
            taken.add(numbered)
            distinct.append(numbered)
        else:
            last_number[name] = 1
            distinct.append(name)
    return tuple(distinct)
