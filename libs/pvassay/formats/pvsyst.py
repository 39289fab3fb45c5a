"""Hourly exports of PVsyst, and plain tables that stand in for them."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Frozen
from pvassay.errors import InputError
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.results import Column, Table
from pvassay.formats.stream import read_columns, read_table
from pvassay.formats.yearless import in_typical_year
from pvassay.timing import parse_zone, sampling_interval, standard_zone
from pvassay.units import parse_unit

__all__ = ["Model", "ModelOrigin", "read_model"]

_LIMITS = ReadLimits(max_bytes=256 * 1024**2, max_columns=500, max_cells=20_000_000)
_PER_HOUR = {"Wh": "W", "Wh/m²": "W/m²"}


class ModelOrigin(Frozen):
    """What the lines above a PVsyst table say about it. A plain table says nothing."""

    software: str | None = None
    project: str | None = None
    site: str | None = None
    weather: str | None = None
    variant: str | None = None
    simulated: str | None = None
    """The simulation's date, as it was written."""


@dataclass(frozen=True, eq=False)
class Model:
    """A simulation of a plant."""

    frame: pd.DataFrame
    """Numbers in base units, indexed by interval starts in standard time, with no zone."""
    columns: list[Column]
    """With the units that they were written in."""
    interval: timedelta
    origin: ModelOrigin
    warnings: list[Caveat]


def read_model(
    source: bytes | Path | BinaryIO, options: ReadOptions | None = None, *, site_timezone: str | None = None
) -> Model:
    """Read a model. Power in kW, and energy per interval, become W; precipitable water becomes cm.

    Stamps are taken as written. Those with a stated zone, or in `options.timezone`, are moved to the
    standard time of `site_timezone`. A model is never loaded in part: one bad row refuses it.
    """
    table, zoned = _read(source, options or ReadOptions())
    if table.rejected:
        first = table.rejected[0]
        raise InputError(
            f"{len(table.rejected):,} of the model's rows cannot be read. Line {first.line}: {first.reason}",
            code="malformed_rows",
            errors=[{"line": row.line, "message": row.reason} for row in table.rejected[:20]],
        )
    frame = table.frame.select_dtypes("number").sort_index(kind="stable")
    interval = sampling_interval(frame.index)
    if interval is None or frame.columns.empty:
        raise InputError(
            "A model needs at least two rows of numbers. Export its hourly values.", code="empty_model"
        )
    if interval > timedelta(hours=1):
        raise InputError(
            f"The model's rows are {interval} apart. Export hourly values, not daily or monthly ones.",
            code="invalid_interval",
        )
    if zoned:
        if site_timezone is None:
            raise InputError(
                "The model's times have a zone, so the site's is needed too.", code="site_needed"
            )
        frame = frame.tz_convert(standard_zone(parse_zone(site_timezone), frame.index[0].year))
    frame = frame.tz_localize(None).rename_axis("time")
    frame.index -= {"start": timedelta(0), "instant": interval / 2, "end": interval}[
        table.detected.interval_label
    ]
    columns = [column for column in table.columns if column.name in frame.columns]
    frame = pd.DataFrame({c.name: _in_base_unit(frame[c.name], c, interval) for c in columns})
    warnings = list(table.warnings)
    if gaps := [f"{name} ({count:,})" for name, count in frame.isna().sum().items() if count]:
        message = f"Cells that are blank or not plain numbers count as missing: {', '.join(gaps[:20])}."
        warnings.append(Caveat(code="missing_model_values", message=message))
    return Model(_without_repeats(frame), columns, interval, _origin(table), warnings)


def _read(source: bytes | Path | BinaryIO, options: ReadOptions) -> tuple[Table, bool]:
    """Return the table, and whether its times have a zone. Those that have none are read as if in UTC."""
    as_written = options.model_copy(update={"timezone": "UTC"})
    try:
        table = read_table(source, as_written if options.timezone == "standard" else options, limits=_LIMITS)
    except InputError as error:
        if error.code == "timezone_required":
            return read_table(source, as_written, limits=_LIMITS), False
        if error.code != "no_time_column" or options.timezone not in (None, "standard"):
            raise
        if not (yearless := in_typical_year(read_columns(source, as_written, limits=_LIMITS))):
            raise
        return yearless, False
    return table, options.timezone != "standard" or table.detected.timezone_basis == "file"


def _in_base_unit(values: pd.Series, column: Column, interval: timedelta) -> pd.Series:
    values = values.where(np.isfinite(values))
    unit = parse_unit(column.unit)
    if unit is None:
        return values
    factor = unit.factor
    if unit.base in _PER_HOUR:
        factor *= timedelta(hours=1) / interval
    elif unit.base == "mm" and "prec" in column.name.lower() and "wat" in column.name.lower():
        factor /= 10
    return (values + unit.offset) * factor


def _without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    if not frame.index.has_duplicates:
        return frame
    frame = frame[~frame.reset_index(names="\0").duplicated().to_numpy()]
    if (clashes := frame.index[frame.index.duplicated()]).size:
        raise InputError(
            f"The model has different rows for the same time, first at {clashes[0]}. "
            "Export one simulation, in standard time all year.",
            code="repeated_times",
        )
    return frame


def _origin(table: Table) -> ModelOrigin:
    rows = [
        cells for row in table.preamble if (cells := [cell.strip()[:200] for cell in row if cell.strip()])
    ]
    start = next((number for number, row in enumerate(rows) if row[0].upper().startswith("PVSYST")), None)
    if start is None:
        return ModelOrigin()
    found = {row[0].lower(): row[1] for row in rows if len(row) > 1}
    return ModelOrigin(
        software=rows[start][0],
        project=found.get("project"),
        site=found.get("geographical site"),
        weather=found.get("meteo data") or found.get("weather data"),
        variant=found.get("simulation variant"),
        simulated=found.get("simulation date"),
    )
