"""Apply a channel's dated calibrations to its points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from pvassay._base import Floats, Ints
from pvassay.geometry import array_orientation, sun_position
from pvassay.monitoring.calibration import (
    Linear,
    Pyranometer,
    Rtd,
    SensorModel,
    pyranometer_irradiance,
    rtd_temperature,
)
from pvassay.site import Site
from pvassay.units import parse_unit
from pvassay_platform.series.catalog import Channel
from pvassay_platform.series.flags import Flagged
from pvassay_platform.series.points import EARLIEST, LATEST
from pvassay_platform.tables.columns import to_micros
from pvassay_platform.tables.monitoring import calibrations

_SENSOR: TypeAdapter[SensorModel] = TypeAdapter(SensorModel)

Other = Callable[[str, Ints], Floats]
"""Gives another channel's readings at some times."""


@dataclass(frozen=True, slots=True)
class Dated:
    """A calibration and the stamps that it covers, in UTC microseconds."""

    start: int
    end: int
    sensor: SensorModel


def load_calibrations(connection: Connection, site_id: str) -> dict[int, list[Dated]]:
    """Return a site's calibrations by the key of their channel."""
    c = calibrations.c
    found: dict[int, list[Dated]] = {}
    for row in connection.execute(select(c.channel_id, c.start, c.end, c.sensor).where(c.site_id == site_id)):
        start, end = (
            to_micros(row.start) if row.start else EARLIEST,
            to_micros(row.end) if row.end else LATEST,
        )
        found.setdefault(row.channel_id, []).append(Dated(start, end, _SENSOR.validate_python(row.sensor)))
    return found


def result_unit(sensor: SensorModel) -> str | None:
    """Return the unit that a calibration gives, or None if it keeps the channel's."""
    return sensor.unit if isinstance(sensor, Linear) else "°C" if isinstance(sensor, Rtd) else "W/m²"


def same_unit(first: str | None, second: str | None) -> bool:
    """Tell whether two spellings are one unit."""
    return (parse_unit(first) or first) == (parse_unit(second) or second)


def input_factor(sensor: SensorModel, stored_unit: str | None) -> float | None:
    """Return what takes a stored value to the sensor's µV or Ω, or None if the unit does not suit it."""
    known = parse_unit(stored_unit)
    match sensor:
        case Pyranometer():
            return known.factor * 1e6 if known and known.base == "V" else None
        case Rtd(shunt_ohm=None):
            return 1 if not stored_unit else known.factor if known and known.base == "Ω" else None
        case Rtd(shunt_ohm=float() as shunt):
            if "".join((stored_unit or "").split()).lower() == "mv/v":
                return shunt / 1000
            return shunt if not known else shunt * known.factor if known.base == "fraction" else None
    return 1


def calibrate(block: Flagged, channel: Channel, dated: Sequence[Dated], site: Site, other: Other) -> None:
    """Replace a block's values. Those that no calibration covers stay only if the unit is the same."""
    raw = block.value
    values = raw.copy() if same_unit(channel.unit, channel.stored_unit) else np.full(len(raw), np.nan)
    broken = np.zeros(len(raw), bool)
    side = "right" if channel.interval_label == "end" else "left"
    for period in dated:
        rows = slice(*block.time.searchsorted((period.start, period.end), side))  # type: ignore[call-overload]
        if rows.start == rows.stop:
            continue
        sensor, times = period.sensor, block.time[rows]
        factor = input_factor(sensor, channel.stored_unit)
        with np.errstate(all="ignore"):
            signal = raw[rows] * (factor or np.nan)
            if isinstance(sensor, Linear):
                values[rows] = sensor.gain * signal + sensor.offset
            elif isinstance(sensor, Rtd):
                values[rows] = rtd_temperature(signal, sensor.r0_ohm)
                broken[rows] = np.isnan(values[rows]) & ~np.isnan(signal)
            else:
                angle = _incidence(site, channel, times) if sensor.zenith_table else 0
                infrared = other(sensor.net_infrared, times) if sensor.net_infrared else 0
                values[rows] = pyranometer_irradiance(sensor, signal, angle, infrared)
    block.value = values
    block.mark("range", broken | np.isinf(values))
    block.mark("uncalibrated", np.isnan(values) & ~np.isnan(raw) & ~broken)


def _incidence(site: Site, channel: Channel, times: Ints) -> Floats:
    """Return the sun's angle from the sensor's axis: its zenith, unless it lies in an array's plane."""
    from pvlib.irradiance import aoi

    sun = sun_position(site, pd.to_datetime(times, unit="us", utc=True))
    planes = [a for a in site.arrays if a.id == channel.array or len(site.arrays) == 1]
    if channel.quantity != "poa" or not planes:
        return sun.apparent_zenith_deg
    facing = array_orientation(planes[0], sun)
    return np.asarray(aoi(facing.tilt_deg, facing.azimuth_deg, sun.apparent_zenith_deg, sun.azimuth_deg))
