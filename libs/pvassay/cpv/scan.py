"""Read a misalignment scan from a table."""

import re
from dataclasses import dataclass
from typing import Annotated

import pandas as pd
from pydantic import Field

from pvassay._base import Caveat, Floats, Frozen
from pvassay.errors import InputError, LimitError
from pvassay.formats import Column, ReadLimits, ReadOptions, Table, read_columns
from pvassay.formats.notes import listed
from pvassay.formats.options import DEFAULT_OPTIONS
from pvassay.formats.source import Readable
from pvassay.units import parse_unit, to_base

MAX_ROWS = 500_000

_LIMITS = ReadLimits(max_bytes=128 * 1024**2, max_cells=20 * MAX_ROWS)
_Name = Annotated[str | None, Field(min_length=1, max_length=500)]

# For each role: its column in a scan's frame, its unit, and its usual names in lower case without a unit.
_ROLES = {
    "azimuth": ("tracker_azimuth_deg", "deg", "(tracker)?(az|azi|azimuth)(angle)?"),
    "elevation": ("tracker_elevation_deg", "deg", "(tracker)?(el|elev|elevation)(angle)?"),
    "x": ("x_deg", "deg", "x|offsetx|xoffset"),
    "y": ("y_deg", "deg", "y|offsety|yoffset"),
    "power": ("power_w", "W", "(module|dc)?power|p|pmp|pmpp|pmax|pdc"),
    "current": ("current_a", "A", "(module|dc)?current|i|imp|impp|idc"),
    "dni": ("dni_w_m2", "W/m²", "dni|directnormal(irradiance)?"),
    "temp": ("module_temp_c", "°C", "(module|cell)temp(erature)?|t(emp|emperature)?(mod|module|cell)"),
}
_WORDS = re.compile(r"[\s_()\[\]]+")


class ScanColumns(Frozen):
    """Which column holds what. A column with a usual name, such as `power_w`, needs no entry."""

    azimuth_column: _Name = None
    """The tracker's azimuth, clockwise from north."""
    elevation_column: _Name = None
    """The tracker's elevation."""
    x_column: _Name = None
    """A ready offset across the module, in place of the tracker's angles and the time."""
    y_column: _Name = None
    """A ready offset up the module."""
    power_column: _Name = None
    """The module's power."""
    current_column: _Name = None
    """The current at the nominal Vmp, in place of power."""
    dni_column: _Name = None
    """Direct normal irradiance."""
    temp_column: _Name = None
    """Module temperature."""


@dataclass(frozen=True, eq=False)
class Scan:
    """A scan as it was read."""

    frame: pd.DataFrame
    """``time``, ``tracker_azimuth_deg`` and ``tracker_elevation_deg``, or ``x_deg`` and ``y_deg``;
    ``power_w`` or ``current_a``; and ``dni_w_m2`` and ``module_temp_c`` if the file has them."""
    columns: ScanColumns
    """The file's columns that were used."""
    warnings: list[Caveat]


def read_scan(
    source: Readable,
    columns: ScanColumns | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    site_timezone: str | None = None,
) -> Scan:
    """Read a scan from any table that ``pvassay.formats`` knows, converting the units that it states."""
    table = read_columns(source, options, site_timezone=site_timezone, limits=_LIMITS)
    if table.frame.empty:
        raise InputError("The file has a header but no samples.", code="no_table")
    if len(table.frame) > MAX_ROWS:
        raise LimitError(f"The scan has {len(table.frame):,} rows. Thin it to at most {MAX_ROWS:,}.")
    chosen = _choose(table, columns or ScanColumns())
    frame = pd.DataFrame({_ROLES[role][0]: _values(table, role, column) for role, column in chosen.items()})
    if table.detected.time_column:
        frame.insert(0, "time", table.frame.index)
    warnings = list(table.warnings)
    if table.rejected:
        first = table.rejected[0]
        message = f"{len(table.rejected):,} rows could not be read, first line {first.line}: {first.reason}"
        warnings.append(Caveat(code="rejected_rows", message=message))
    used = ScanColumns(**{f"{role}_column": column.name for role, column in chosen.items()})
    return Scan(frame, used, warnings)


def _name_and_unit(column: Column) -> tuple[str, str | None]:
    """Split a name such as ``Power (kW)`` or ``dni_w_m2`` into its bare word and its unit."""
    words = [word for word in _WORDS.split(column.name) if word]
    for start in range(max(len(words) - 3, 1), len(words)):
        for unit in ("/".join(words[start:]), " ".join(words[start:])):
            if parse_unit(unit):
                return "".join(words[:start]).lower(), column.unit or unit
    return "".join(words).lower(), column.unit


def _choose(table: Table, columns: ScanColumns) -> dict[str, Column]:
    given = {role: name for role in _ROLES if (name := getattr(columns, f"{role}_column"))}
    named = {role: _named(table, role, name) for role, name in given.items()}
    spare = [c for c in table.columns if c not in named.values() and table.frame[c.name].notna().any()]
    found = {
        role: [named[role]]
        if role in named
        else [c for c in spare if re.fullmatch(usual, _name_and_unit(c)[0])]
        for role, (_, _, usual) in _ROLES.items()
    }
    tracked = bool(found["azimuth"] and found["elevation"])
    ready = bool(found["x"] and found["y"]) and not (tracked and table.detected.time_column)
    ready = bool(given.keys() & {"x", "y"}) or (ready and not given.keys() & {"azimuth", "elevation"})
    by_current = "power" not in given and ("current" in given or (found["current"] and not found["power"]))
    needed = [*(("x", "y") if ready else ("azimuth", "elevation")), "current" if by_current else "power"]
    if absent := [role for role in needed if not found[role]]:
        raise InputError(
            f"No column was recognized as {' or '.join(absent)} among {_names(table)}. A scan needs time, "
            "tracker_azimuth_deg and tracker_elevation_deg (or x_deg and y_deg), and power_w (or "
            f"current_a). Rename the columns, or name them with {', '.join(f'{r}_column' for r in absent)}.",
            code="missing_column",
        )
    if not ready and not table.detected.time_column:
        raise InputError(
            "Tracker angles need the time of each sample, to find the sun. Name its column with "
            "time_column, or send ready offsets as x_deg and y_deg.",
            code="missing_column",
        )
    roles = [role for role in (*needed, "dni", "temp") if found[role]]
    for role in roles:
        if len(found[role]) > 1:
            rivals = listed([column.name for column in found[role]])
            message = f"Each of {rivals} could be the {role} column. Choose one with {role}_column."
            raise InputError(message, code="ambiguous_column")
    return {role: found[role][0] for role in roles}


def _names(table: Table) -> str:
    return ", ".join(repr(column.name[:60]) for column in table.columns[:20])


def _named(table: Table, role: str, name: str) -> Column:
    """Find a column by its name, with or without the unit that the header gives it."""
    wanted = _name_and_unit(Column(name))[0]
    matches = [column for column in table.columns if column.name == name.strip()]
    matches = matches or [column for column in table.columns if _name_and_unit(column)[0] == wanted]
    if len(matches) != 1:
        message = f"{role}_column is {name!r}, but the file's columns are {_names(table)}."
        raise InputError(message, code="missing_column")
    return matches[0]


def _values(table: Table, role: str, column: Column) -> Floats:
    cells, wanted = table.frame[column.name], _ROLES[role][1]
    if cells.dtype.kind != "f":
        raise InputError(
            f"The column {column.name!r} holds no numbers, but text such as {cells.dropna().iloc[0][:40]!r}. "
            f"Write bare numbers with the unit in the header, or choose another column with {role}_column.",
            code="no_numbers",
        )
    unit = _name_and_unit(column)[1]
    values, base = to_base(cells.mask(cells.isin(table.sentinels)), unit)
    # Loggers write "Deg" for temperatures too, and the last letter of "Tracker A" is no unit.
    if base not in (None, wanted) and (base, wanted) != ("deg", "°C"):
        if column.unit or len(unit or "") > 1:
            message = f"The {role} column {column.name!r} is in {unit}, but needs a unit like {wanted}."
            raise InputError(f"{message} Choose another with {role}_column.", code="wrong_unit")
        values = cells
    numbers: Floats = values.to_numpy()
    return numbers
