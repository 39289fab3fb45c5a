"""I-V curves from a tracer's file: keys and values over points, or one curve per row."""

import csv
import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import ValidationError

from pvassay._base import Caveat
from pvassay.errors import InputError, LimitError
from pvassay.formats.cells import read_cell
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import DEFAULT_OPTIONS, ReadLimits, ReadOptions
from pvassay.formats.records import NUMBER, STAMP, kind_of
from pvassay.formats.source import Readable
from pvassay.formats.stream import read_rows, read_table
from pvassay.formats.tracer_keys import Role, plain, role_of, split_unit
from pvassay.formats.tracer_points import Block, Layouts, Rows
from pvassay.iv.curve import MAX_CURVES, MAX_POINTS, Curve

__all__ = ["TracerFile", "read_tracer"]

MAX_BYTES = 32 * 1024**2
LIMITS = ReadLimits(max_bytes=MAX_BYTES, max_document_bytes=2 * MAX_BYTES, max_cells=8_000_000)

_SOLMETRIC_ZONE = re.compile(r"\s*\(?(?:GMT|UTC)\s*([+-])(\d{1,2})(?::?(\d\d))?\)?$")
_LEAST_GRID = 8


@dataclass(frozen=True)
class TracerFile:
    """The curves of a file, in its order, with times in UTC."""

    curves: list[Curve]
    warnings: list[Caveat]


def read_tracer(
    source: Readable,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    site_timezone: str | None = None,
    mapping: Mapping[Role, str] | None = None,
    time: datetime | None = None,
) -> TracerFile:
    """Read a tracer's text file or workbook, in V, A, W/m² and °C.

    ``mapping`` gives the file's own name for a role, such as ``{"irradiance": "Instraling"}``.
    ``time`` stands in for the time of a file's only curve, which then need not be readable.
    """
    rows, notes, mapping = read_rows(source, options, limits=LIMITS), Notes(LIMITS), mapping or {}
    if not mapping and (header := _grid_header(rows)) is not None:
        return _read_grid(rows, header, options, site_timezone)
    names = {form for row in rows[:5000] if mapping for cell in row[:60] for form in _forms(cell)}
    for role, name in mapping.items():
        if plain(name) not in names:
            raise InputError(f"The file has no {quoted(name)}, which the mapping gives for {role}.")
    layouts = Layouts(rows, mapping, options.decimal, notes)
    blocks = list(layouts.in_columns()) or list(layouts.in_rows()) or list(layouts.without_names())
    if not blocks:
        raise InputError(
            "No I-V curve was found in the file. It needs columns or rows named voltage and current (give "
            "other names by a mapping), or a time and a curve on each row, under a header of voltages.",
            code="no_curve",
        )
    _check_size(len(blocks), max(len(block.voltage) for block in blocks))
    times = [time] if time and len(blocks) == 1 else _times(blocks, options, site_timezone, notes)
    return TracerFile([_curve(*each) for each in zip(blocks, times, strict=True)], notes.warnings)


def _forms(cell: str) -> tuple[str, str]:
    key = re.split("[:=]", cell, maxsplit=1)[0]
    return plain(key), split_unit(key)[0]


def _check_size(curves: int, points: int) -> None:
    if curves > MAX_CURVES or points > MAX_POINTS:
        raise LimitError(
            f"A file may hold {MAX_CURVES:,} curves of {MAX_POINTS:,} points each. Send it in parts."
        )


def _curve(block: Block, time: datetime | None) -> Curve:
    values: dict[str, Any] = {
        role: fact.text for role, fact in block.facts.items() if role in ("string", "region")
    }
    values |= {
        "voltage_v": _samples(block.voltage),
        "current_a": _samples(block.current),
        "irradiance_w_m2": block.number("irradiance"),
        "irradiance_after_w_m2": block.number("irradiance_after"),
        "cell_temp_c": block.number("temperature"),
        "modules_in_series": block.number("modules") or None,
        "time": time,
    }
    try:
        return Curve.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"The file's {fault['loc'][0]} cannot be used: {fault['msg']}.") from None


def _samples(values: list[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]


def _as_table(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def _times(
    blocks: list[Block], options: ReadOptions, zone: str | None, notes: Notes
) -> list[datetime | None]:
    """Read the blocks' stamps as one column, so that a table's rules on dates and zones hold here too."""
    stamps = {index: stamp for index, block in enumerate(blocks) if (stamp := _stamp(block, notes))}
    times: list[datetime | None] = [None] * len(blocks)
    if not stamps:
        return times
    table = _as_table([["time", "curve"], *([stamp, str(index)] for index, stamp in stamps.items())])
    only_dates = ReadOptions(timezone=options.timezone, date_order=options.date_order)
    solmetric = any(plain(fact.name) == "array location" for fact in blocks[0].facts.values())
    try:
        read = read_table(
            table, only_dates, site_timezone=zone, fallback_date_order="mdy" if solmetric else None
        )
        for moment, index in read.frame["curve"].items():
            times[int(index)] = moment.to_pydatetime(warn=False)
    except InputError as error:
        if "date_order" in str(error) or "timezone" in str(error):
            raise
    except (KeyError, ValueError, IndexError):  # a stamp was taken for something else
        pass
    if unread := [stamp for index, stamp in stamps.items() if times[index] is None]:
        raise InputError(
            f"The time {quoted(unread[0])} cannot be read. Write it as 2025-06-30 12:05, or give the time "
            "with the file.",
            code="invalid_time",
        )
    return times


def _stamp(block: Block, notes: Notes) -> str | None:
    date, clock = (block.facts[role].text[:80] if role in block.facts else "" for role in ("date", "time"))
    zone = _SOLMETRIC_ZONE.search(clock)
    if zone:
        clock = f"{clock[: zone.start()]} {zone[1]}{zone[2].zfill(2)}:{zone[3] or '00'}"
    if not re.match(r"\d{1,2}:\d\d", clock):
        return clock or date or None
    if date:
        return f"{re.sub(r'[ T]00:00(:00)?$', '', date)} {clock}"
    notes.warn("time_without_date", f"The time {quoted(clock)} has no date, and was left out. Give the time.")
    return None


def _grid_header(rows: Rows) -> int | None:
    """Return the row of voltages, in a file that has a time and a curve on each row under it."""
    filled = [index for index, row in enumerate(rows[:100]) if any(row)]
    for index, following in pairwise(filled):
        row = rows[index]
        if sum(kind_of(cell) == NUMBER for cell in row[1:]) >= _LEAST_GRID:
            named = (role_of(row[0], {}) or ("",))[0] in ("time", "date")
            return index if named or kind_of(row[0]) != STAMP == kind_of(rows[following][0]) else None
    return None


def _read_grid(rows: Rows, header: int, options: ReadOptions, zone: str | None) -> TracerFile:
    names = rows[header]
    grid = {
        f"v{place}": read_cell(name.replace(",", "."))
        for place, name in enumerate(names)
        if kind_of(name) == NUMBER
    }
    if any(isinstance(voltage, str) for voltage in grid.values()):
        raise InputError(f"Line {header + 1} must hold plain voltages, with no thousands separators.")
    _check_size(sum(map(any, rows)) - header - 1, len(grid))
    renamed = [
        f"v{place}" if f"v{place}" in grid else name or f"c{place}" for place, name in enumerate(names)
    ]
    text = _as_table([*[[]] * header, renamed, *rows[header + 1 :]])
    plain_text = options.model_copy(update={"encoding": None, "sheet": None})
    table = read_table(text, plain_text, site_timezone=zone, limits=LIMITS)
    if table.rejected:
        first = table.rejected[0]
        raise InputError(
            f"Line {first.line} cannot be read: {first.reason}. Correct or remove it.",
            errors=[{"line": row.line, "message": row.reason} for row in table.rejected[:100]],
        )
    known = [name for name in grid if name in table.frame and table.frame[name].dtype.kind == "f"]
    voltages, currents = (
        np.array([grid[name] for name in known], dtype=float),
        table.frame[known].to_numpy(float),
    )
    curves = [
        Curve(
            voltage_v=voltages[kept].tolist(),
            current_a=row[kept].tolist(),
            time=moment.to_pydatetime(warn=False),
        )
        for moment, row, kept in zip(table.frame.index, currents, np.isfinite(currents), strict=True)
        if kept.any()
    ]
    if not curves:
        raise InputError("No row of the file holds a current. Send a file with daylight.", code="no_curve")
    warnings = list(table.warnings)
    if empty := len(currents) - len(curves):
        warnings.append(
            Caveat(code="empty_rows", message=f"{empty:,} rows hold no current, and are no curves.")
        )
    return TracerFile(curves, warnings)
