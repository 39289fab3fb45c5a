"""Faults of the plant and its sensors that no log records, found in the measured rows."""

from collections.abc import Iterator

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.capacity.filters import UNITS, Range
from pvassay.capacity.options import SideOptions
from pvassay.capacity.selection import Selection
from pvassay.capacity.side import Side
from pvassay.capacity.tree import redundant_sensors
from pvassay.signals import Sum

_IDLE_SHARE = 0.02  # of the usual top: at 400 W/m², whatever runs at all gives many times more
_IMPOSSIBLE_FACTOR = 3
_POOR_FIT = 0.04
_FROZEN_SHARE = 0.2
_LEAST_ROWS = 10
_LARGEST_SPREAD = {"temp_air": 5.0, "wind_speed": 2.5}


def outage_ranges(side: Side, options: SideOptions, bright: Mask) -> Iterator[Range]:
    """Yield a range for the plant, and each channel of its sum, that is idle or absurd in some bright rows.

    One that never runs gets none: its absence is the plant's capacity.
    """
    power = side.values["power"]
    if limits := _working_limits(power[bright]):
        yield Range(variable="power", min=limits[0], max=limits[1])
        bright = bright & (power >= limits[0]) & (power < limits[1])
    for part in options.power.sum if isinstance(options.power, Sum) else ():
        if isinstance(part, str) and (limits := _working_limits(side.channels(part)[0][bright])):
            yield Range(channel=part, min=limits[0], max=limits[1])


def _working_limits(power: Floats) -> tuple[float, float] | None:
    power = power[np.isfinite(power)]
    if len(power) < _LEAST_ROWS:
        return None
    top = float(np.quantile(power, 0.75))
    low, high = (float(f"{share * top:.2g}") for share in (_IDLE_SHARE, _IMPOSSIBLE_FACTOR))
    return (low, high) if 0 < high <= 1e12 and (power.min() < low or power.max() > high) else None


def sensor_faults(selection: Selection, options: SideOptions) -> Iterator[tuple[str, str]]:
    """Yield the code and message of each sign that the kept rows do not show a working plant and sensors."""
    side, rows = selection.side, selection.rows
    for variable, signal in options.signals().items():
        for group in redundant_sensors(signal) if variable in _LARGEST_SPREAD else ():
            if reason := _disagreement(selection, group, variable):
                yield (
                    "sensors_disagree",
                    f"{reason} The mean is then biased, and so is the ratio. Leave a failed sensor out of "
                    f"measured.{variable}.",
                )
    if (scatter := selection.fit.see / selection.capacity_w) > _POOR_FIT:
        yield (
            "poor_fit",
            f"Measured power scatters by {100 * scatter:.0f} % about its fit. Look for a partial outage, "
            "shade, snow, or loggers whose clocks or zones differ.",
        )
    frozen = np.ones(len(rows) - 1, dtype=bool)
    for values in side.values.values():
        frozen &= np.diff(values.take(rows)) == 0
    if frozen.mean() > _FROZEN_SHARE:
        yield (
            "frozen_readings",
            f"{frozen.sum():,} kept rows repeat the one before in every variable, as when a logger has lost "
            "its sensors. They count toward validity: exclude that period.",
        )


def _disagreement(selection: Selection, group: tuple[str, ...], variable: str) -> str | None:
    readings = {name: selection.side.frame[name].to_numpy().take(selection.rows) for name in group}
    readings = {name: values for name, values in readings.items() if np.isfinite(values).sum() >= _LEAST_ROWS}
    spans = {name: np.nanmax(values) - np.nanmin(values) for name, values in readings.items()}
    for name, span in spans.items():
        if span == 0 and max(spans.values()) > 1:
            return f"{name!r} reads {np.nanmax(readings[name]):.4g} {UNITS[variable]} in every kept row."
    if len(readings) < 2:
        return None
    table = np.array(list(readings.values()))
    apart = np.fmax.reduce(table) - np.fmin.reduce(table) > _LARGEST_SPREAD[variable]
    if apart.mean() <= 0.25:
        return None
    return (
        f"{', '.join(map(repr, list(readings)[:20]))} differ by more than {_LARGEST_SPREAD[variable]:g} "
        f"{UNITS[variable]} in {100 * apart.mean():.0f} % of the kept rows."
    )
