"""A simulation's table: its columns under their many spellings, and its calendar."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from pvassay._base import Floats, Ints, Mask
from pvassay.errors import InputError
from pvassay.units import parse_unit

YEAR = timedelta(days=366)
MIN_WINDOW = timedelta(days=30)

# PVsyst's name comes first; the others are what plain tables and other programs use.
ALIASES = {
    "power": (
        "E_Grid",
        "power",
        "ac_power",
        "p_ac",
        "grid_power",
        "AC System Output",
        "System power generated",
    ),
    "poa": ("GlobInc", "poa", "poa_global", "poa_irradiance", "Plane of Array Irradiance"),
    "temp_air": (
        "T_Amb",
        "temp_air",
        "temp_amb",
        "ambient_temperature",
        "air_temperature",
        "dry_bulb_temperature",
        "Weather file ambient temperature",
    ),
    "wind_speed": ("WindVel", "wind_speed", "wind", "Weather file wind speed"),
    "temp_module": ("TArray", "temp_cell", "temp_module"),
    "ghi": ("GlobHor", "ghi"),
    "dhi": ("DiffHor", "dhi"),
    "poa_rear": ("GlobBak", "poa_rear", "poa_back"),
    "rear_shade": ("BackShd",),
    "relative_humidity": ("RelHum", "relative_humidity"),
    "precipitable_water": ("PrecWat", "precipitable_water"),
}
LIMIT_LOSSES = ("IL_Pmin", "IL_Vmin", "IL_Pmax", "IL_Vmax")

_UNIT_SUFFIX = re.compile(r"_(w|w_m2|c|m_s|cm)$", re.IGNORECASE)
_BRACKETED_END = re.compile(r"[\[(]([^\[\]()]+)[\])]$")


def _without_unit(name: str) -> str:
    match = _BRACKETED_END.search(name)
    return name[: match.start()].rstrip(" |") if match and parse_unit(match[1]) else name


def export_of(column: str) -> str:
    """Return `east/` for `east/GlobInc`, and nothing for a column of a single model."""
    return "".join(_without_unit(column).rpartition("/")[:2])


def spelling(name: str) -> str:
    """Return what `T Amb`, `T_Amb` and `TAmb (°C)` have in common."""
    return re.sub(r"[\s_]", "", _UNIT_SUFFIX.sub("", _without_unit(name))).lower()


def find_columns(columns: Iterable[str], *names: str) -> list[str]:
    """Return the columns spelled like any of `names`, those of each combined export included."""
    wanted = {spelling(name) for name in names}
    return [column for column in columns if spelling(column.removeprefix(export_of(column))) in wanted]


def columns_for(columns: Iterable[str], role: str) -> list[str]:
    """Return the column that plays a role of `ALIASES`: one per export, or none."""
    columns = list(columns)
    found = next((found for name in ALIASES[role] if (found := find_columns(columns, name))), [])
    # `Power (W)` beside `Power (kW)` is one power, not two to be added.
    return list({export_of(column): column for column in reversed(found)}.values())[::-1]


def with_columns(model: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Return the model with each of `names` as a column, however the model spells it."""
    spelled = {spelling(column): column for column in model.columns}
    added = {}
    for name in names:
        if name not in model.columns:
            if spelling(name) not in spelled:
                raise missing_column(model.columns, repr(name), "name another one")
            added[name] = model[spelled[spelling(name)]]
    return model.assign(**added)


def missing_column(columns: Iterable[str], name: str, remedy: str) -> InputError:
    """Return the error for a model that lacks a needed column."""
    return InputError(
        f"The model has no column {name}. Export it again with that variable, or {remedy}. "
        f"It has: {', '.join(list(columns)[:80])}.",
        code="missing_model_column",
    )


def combine_models(models: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Join one export per array into one model, whose columns are named like `east/GlobInc`."""
    first = next(iter(models.values()))
    for name, model in models.items():
        if not model.index.equals(first.index):
            raise InputError(
                f"The model of {name!r} covers other times than the first. Use one weather file for all.",
                code="mismatched_models",
            )
    return pd.concat([model.add_prefix(f"{name}/") for name, model in models.items()], axis=1)


def shading_loss(model: pd.DataFrame) -> Floats:
    """Return the share of irradiance lost to shade in each row; of several exports, the largest."""
    if factors := find_columns(model.columns, "FShdBm"):
        return np.asarray(1 - model[factors].to_numpy(float).min(axis=1))
    losses = find_columns(model.columns, "ShdBLss") or find_columns(model.columns, "ShdLoss")
    if not losses:
        raise missing_column(model.columns, "FShdBm, ShdBLss or ShdLoss", "leave out the 'shade' filter")
    irradiance = model[columns_for(model.columns, "poa")].mean(axis=1).fillna(1000).clip(lower=1)
    return np.asarray(model[losses].to_numpy(float).max(axis=1) / irradiance.to_numpy(float))


def is_typical_year(times: pd.DatetimeIndex) -> bool:
    """Say whether a model has each date once, so that its dates stand for those of any year.

    Its months may be from different years, and it may run on for a day into the next year.
    """
    if times[-1] - times[0] < timedelta(days=365):
        return True
    return bool(pd.Index(_calendar_keys(times)).duplicated().sum() <= len(times) / 365)


def _calendar_keys(times: pd.DatetimeIndex) -> Ints:
    days = times.month.to_numpy(np.int64) * 32 + times.day.to_numpy(np.int64)
    return np.asarray(days * 86_400 + (times - times.normalize()).total_seconds().to_numpy().astype(np.int64))


def in_window(times: pd.DatetimeIndex, start: datetime, end: datetime) -> Mask:
    """Select `start <= time < end`; in a typical year by month and day, across New Year if need be."""
    if not is_typical_year(times):
        return np.asarray((times >= start) & (times < end))
    keys = _calendar_keys(times)
    low, high = _calendar_keys(pd.DatetimeIndex([start, end]))
    if end - start >= YEAR or (low == high and end > start):
        return np.ones(len(times), dtype=bool)
    return np.asarray((keys >= low) & (keys < high) if low <= high else (keys >= low) | (keys < high))


def default_window(times: pd.DatetimeIndex, start: datetime, end: datetime) -> tuple[datetime, datetime]:
    """Return whole days of the model's calendar, centered on the test and at least 30 of them."""
    days = int(np.ceil(max(end - start, MIN_WINDOW) / timedelta(days=1)))
    center = start + (end - start) / 2
    if is_typical_year(times):
        month = center.replace(year=times[len(times) // 2].year, day=1)
        center = month + timedelta(days=center.day - 1)  # 29 February becomes 1 March
    first = pd.Timestamp(center - timedelta(days=days / 2)).round("D").to_pydatetime()
    return first, first + timedelta(days=days)
