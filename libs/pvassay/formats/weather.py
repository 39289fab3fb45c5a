"""Weather for forecasts: a table in any supported form, or an answer of Open-Meteo."""

import re
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import pandas as pd

from pvassay._base import Caveat, Frozen
from pvassay.errors import InputError, LimitError
from pvassay.formats.notes import Notes, listed
from pvassay.formats.options import DEFAULT_OPTIONS, ReadLimits, ReadOptions
from pvassay.formats.results import Table
from pvassay.formats.source import Readable, Source
from pvassay.formats.stream import read_rows, read_table
from pvassay.formats.text import Text
from pvassay.formats.weather_open_meteo import Block, is_open_meteo, read_open_meteo
from pvassay.formats.workbook import WORKBOOK_MAGIC
from pvassay.timing import IntervalLabel
from pvassay.units import check_unit, parse_unit, to_base

__all__ = ["WeatherColumn", "WeatherFile", "read_weather"]

Variable = Literal["cloud_cover", "ghi", "temp_air"]

MAX_BYTES = 32 * 1024**2
MAX_ROWS = 110_000

_LIMITS = ReadLimits(max_bytes=MAX_BYTES, max_document_bytes=MAX_BYTES, max_cells=10_000_000)

# Names in order of preference, in lower case and without separators.
_NAMES: dict[Variable, str] = {
    "cloud_cover": "cloudcover totalcloudcover cloudcovertotal cloudfraction cloudamount cloudiness clouds "
    "cloud totalclouds totcld skycover tcc tcdc",
    "ghi": "ghi shortwaveradiation shortwaveradiationinstant globalhorizontalirradiance globalhorizontal "
    "globalradiation globalirradiance globhor solarradiation dswrf",
    "temp_air": "tempair airtemp airtemperature temperature2m ambienttemperature ambienttemp temperature "
    "temp tamb t2m",
}
_UNIT_ENDINGS = {
    "pct": "%", "percent": "%", "okta": "okta", "oktas": "okta", "tenths": "tenths", "fraction": "fraction",
    "wm2": "W/m²", "kwm2": "kW/m²", "c": "°C", "degc": "°C", "f": "°F", "degf": "°F", "k": "K",
}  # fmt: skip
_PLACE = ("latitude", "longitude", "utcoffsetseconds")
_HOURLY_MEAN = re.compile(r"shortwave.?radiation(?!.?instant)", re.IGNORECASE)


class WeatherColumn(Frozen):
    """Where a variable was found in a file."""

    name: str
    unit: str | None
    """As the file states it."""
    interval_label: IntervalLabel


@dataclass(frozen=True, eq=False)
class WeatherFile:
    """Cloud cover as a fraction, GHI in W/m² and air temperature in °C, as far as a file has them."""

    frame: pd.DataFrame
    """Indexed in UTC, with a column for each key of ``columns``."""
    columns: dict[Variable, WeatherColumn]
    format: str
    place: tuple[float, float] | None
    """Latitude and longitude, if the file states them."""
    warnings: list[Caveat]


def read_weather(
    source: Readable,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    site_timezone: str | None = None,
    names: Mapping[Variable, str] | None = None,
) -> WeatherFile:
    """Read weather. ``names`` says which column holds a variable, where its name is not a usual one.

    In Open-Meteo's files, ``shortwave_radiation`` is the mean of the interval before its time, and all
    other variables are instants.
    """
    warnings: list[Caveat] = []
    if (text := _open_meteo_json(source, options)) is not None:
        block, form, label = read_open_meteo(text), "open_meteo", None
    else:
        table, block = _read_table(source, options, site_timezone)
        form = "open_meteo_csv" if block.place else table.detected.format
        theirs = block.place or any(name.startswith("shortwave_radiation") for name in block.units)
        label = None if theirs else table.detected.interval_label
        warnings = table.warnings
    _check_times(block.frame.index)

    values, columns = {}, {}
    for variable in _NAMES:
        if found := _find(variable, block, (names or {}).get(variable)):
            name, unit = found
            own = options.interval_label or label or ("end" if _HOURLY_MEAN.match(name) else "instant")
            values[variable] = _in_base_unit(block.frame[name], variable, unit)
            columns[variable] = WeatherColumn(name=name, unit=unit, interval_label=own)
    if not columns.keys() - {"temp_air"}:
        raise InputError(
            "The file has no cloud cover and no GHI under a known name. It has "
            f"{listed(list(block.units)) or 'no column of weather'}. Name the column with `cloud_cover` or "
            "`ghi`.",
            code="missing_column",
        )
    return WeatherFile(pd.DataFrame(values), columns, form, block.place, warnings)


def _open_meteo_json(source: Readable, options: ReadOptions) -> bytes | None:
    with closing(Source(source, _LIMITS)) as opened:
        if opened.head.startswith((*WORKBOOK_MAGIC, b"PAR1")):
            return None
        text = Text(opened, options.encoding, _LIMITS, Notes(_LIMITS))
        return b"".join(text.blocks(MAX_BYTES)) if is_open_meteo(text.head) else None


def _read_table(source: Readable, options: ReadOptions, site_timezone: str | None) -> tuple[Table, Block]:
    """Read a table. Open-Meteo's has its place and the offset of all its times in two lines above it."""
    stated = _stated_place(source, options)
    if stated and not options.timezone:
        hours, minutes = divmod(round(abs(stated[2]) / 60), 60)
        options = options.model_copy(
            update={"timezone": f"{'-' if stated[2] < 0 else '+'}{hours:02}:{minutes:02}"}
        )
    table = read_table(source, options, site_timezone=site_timezone, limits=_LIMITS)
    if table.rejected:
        first = table.rejected[0]
        raise InputError(
            f"Line {first.line} cannot be read: {first.reason.rstrip('.')}. Correct or remove it.",
            code="invalid_weather",
            errors=[{"line": row.line, "message": row.reason} for row in table.rejected[:100]],
        )
    units = {column.name: column.unit for column in table.columns if column.name in table.frame}
    return table, Block(table.frame, units, stated[:2] if stated else None)


def _stated_place(source: Readable, options: ReadOptions) -> tuple[float, float, float] | None:
    with closing(Source(source, _LIMITS)) as opened:
        if opened.head.startswith(b"PAR1"):
            return None
        if not opened.head.startswith(WORKBOOK_MAGIC):
            text = Text(opened, options.encoding, _LIMITS, Notes(_LIMITS))
            if "utcoffsetseconds" not in _plain(text.head.decode(errors="replace")):
                return None
    rows = [row for row in read_rows(source, options, limits=_LIMITS)[:12] if any(row)]
    for header, cells in pairwise(rows):
        stated = dict(zip(map(_plain, header), cells, strict=False))
        if "utcoffsetseconds" in stated:
            with suppress(KeyError, ValueError):
                latitude, longitude, offset = (float(stated[key].replace(",", ".")) for key in _PLACE)
                if abs(latitude) <= 90 and abs(longitude) <= 360 and abs(offset) <= 15 * 3600:
                    return latitude, longitude, offset
            raise InputError(
                "The file's latitude, longitude or utc_offset_seconds cannot be read. Send it as it was "
                "received.",
                code="invalid_weather",
            )
    return None


def _check_times(times: pd.DatetimeIndex) -> None:
    if len(times) > MAX_ROWS:
        raise LimitError(
            f"The file has {len(times):,} rows, and the limit is {MAX_ROWS:,}. Upload a history as "
            "measurements.",
            code="too_many_rows",
        )
    if times.empty or times.hasnans or not 1900 <= times.min().year <= times.max().year <= 2200:
        raise InputError("The file needs rows with times from 1900 to 2200.", code="invalid_weather")


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower().replace("²", "2").replace("%", "pct"))


def _find(variable: Variable, block: Block, given: str | None) -> tuple[str, str | None] | None:
    """Return a variable's column and its unit, which may also be the end of its name."""
    if given is not None:
        exact = [name for name in block.units if name == given]
        if not (close := exact or [name for name in block.units if _plain(name).startswith(_plain(given))]):
            raise InputError(
                f"The file has no column {given!r}. It has {listed(list(block.units))}.",
                code="missing_column",
            )
        if len(close) > 1:
            raise InputError(
                f"{given!r} could be any of {listed(close)}. Give it in full.", code="missing_column"
            )
        ending = _plain(re.split(r"[_ ]", close[0])[-1])
        return close[0], block.units[close[0]] or _UNIT_ENDINGS.get(ending)
    for known in _NAMES[variable].split():
        for name, unit in block.units.items():
            bare = _plain(re.sub(r"[(\[].*", "", name) if unit else name)
            ending = bare.removeprefix(known)
            if bare.startswith(known) and (not ending or ending in _UNIT_ENDINGS):
                return name, unit or _UNIT_ENDINGS.get(ending)
    return None


def _in_base_unit(column: pd.Series, variable: Variable, unit: str | None) -> pd.Series:
    name = str(column.name)
    if column.dtype.kind != "f":
        raise InputError(f"The column {name!r} holds text. {variable} must be numbers.", code="not_numeric")
    check_unit(name, unit, variable)
    known = parse_unit(unit)
    return column if known and known.base == "deg" else to_base(column, unit).values
