"""Refusing data in the wrong unit or on the wrong clock. Nothing is ever rescaled."""

from collections.abc import Iterator, Mapping

import numpy as np

from pvassay._base import Floats, Ints, Mask
from pvassay.capacity.filters import Range
from pvassay.capacity.options import QUANTITIES, SideOptions
from pvassay.capacity.side import Side
from pvassay.capacity.tree import front_parts
from pvassay.capacity.variables import signal_values
from pvassay.errors import InputError
from pvassay.geometry import sun_position
from pvassay.signals import Mean, Sum, Transposed, channel_quantities, describe
from pvassay.units import check_magnitude, check_unit

_SAMPLE_ROWS = 20_000
_DAYLIGHT_W_M2 = 100
_UNIT_FACTOR = 50  # between the worst plant worth testing and the step from W to kW
_POSSIBLE = {
    "poa": (-100, 2000),
    "poa_rear": (-100, 2000),
    "ghi": (-100, 2000),
    "dhi": (-100, 2000),
    "temp_air": (-60, 60),
    "temp_module": (-60, 110),
    "wind_speed": (-1, 60),
}
_REMEDY = "Set the unit that its values are really in, such as kW."


def _sample(side: Side) -> slice:
    """Pick rows evenly; an odd step does not fall in time with the day."""
    return slice(None, None, (len(side) // _SAMPLE_ROWS) | 1)


def check_channels(side: Side, options: SideOptions, units: Mapping[str, str | None]) -> None:
    """Refuse a channel whose unit or values do not suit the variable that it feeds."""
    rows = _sample(side)
    for variable, signal in options.signals().items():
        if variable not in QUANTITIES:
            continue
        for channel, quantity in channel_quantities(signal, QUANTITIES[variable]):
            unit = units.get(channel)
            check_unit(channel, unit, quantity)
            values = side.frame[channel].to_numpy()[rows]
            follows_power = quantity in ("poa", "ghi") and _correlated(values, side.values["power"][rows])
            check_magnitude(channel, values, quantity, unit, daylight=follows_power)
        if not isinstance(signal, str):
            check_magnitude(describe(signal), side.values[variable][rows], QUANTITIES[variable], None)
    assert options.power is not None
    assert options.poa is not None
    for part, _ in front_parts(options.power):
        if isinstance(part, Sum | Mean):
            _check_alike(
                side, [p for p in (part.sum if isinstance(part, Sum) else part.mean) if isinstance(p, str)]
            )
    for ghi in {part.transposed.ghi for part, _ in front_parts(options.poa) if isinstance(part, Transposed)}:
        _check_clock(side, describe(ghi), signal_values(ghi, side)[rows])


def impossible_readings(side: Side, options: SideOptions, rows: Ints | Mask) -> Iterator[Range]:
    """Yield the range of a working sensor for each weather channel that leaves it in these rows."""
    for variable, signal in options.signals().items():
        for channel, quantity in channel_quantities(signal, QUANTITIES.get(variable, "state")):
            if quantity in _POSSIBLE:
                low, high = _POSSIBLE[quantity]
                values = side.frame[channel].to_numpy()[rows]
                if ((values < low) | (values > high)).any():
                    yield Range(channel=channel, min=low, max=high)


def _correlated(first: Floats, second: Floats) -> bool:
    both = (np.abs(first) < 1e15) & (np.abs(second) < 1e15)
    first, second = first[both], second[both]
    if len(first) < 5 or not first.std() or not second.std():
        return False
    return bool(np.corrcoef(first, second)[0, 1] > 0.8)


def _per_irradiance(side: Side, power: Floats) -> float | None:
    """Return power at 1000 W/m² [W], from the better rows so that an outage does not hide it."""
    poa, power = side.values["poa"][_sample(side)], power[_sample(side)]
    lit = (poa > _DAYLIGHT_W_M2) & np.isfinite(power)
    return float(np.quantile(1000 * power[lit] / poa[lit], 0.9)) if lit.any() else None


def _check_alike(side: Side, channels: list[str]) -> None:
    sizes = {name: _per_irradiance(side, side.frame[name].to_numpy()) or 0 for name in channels}
    largest = max(sizes, key=lambda name: sizes[name], default="")
    rows = _sample(side)
    for name, size in sizes.items():
        if 0 < size < sizes[largest] / 300 and _correlated(
            side.frame[name].to_numpy()[rows], side.values["poa"][rows]
        ):
            raise InputError(
                f"{name!r} is {sizes[largest] / size:,.0f} times smaller than {largest!r}, with which it is "
                f"combined, so one of them is not in W. {_REMEDY}",
                code="implausible_values",
            )


def _check_clock(side: Side, name: str, ghi: Floats) -> None:
    assert side.site is not None
    lit = ghi > _DAYLIGHT_W_M2
    dark = sun_position(side.site, side.middles[_sample(side)][lit]).elevation_deg < -1
    if dark.size and dark.mean() > 0.01:
        raise InputError(
            f"The sun is below the horizon in {100 * dark.mean():.0f} % of the {side.name} rows in which "
            f"{name!r} shows daylight, so it cannot be transposed. Check the site's coordinates and time "
            "zone, and the zone of the data.",
            code="wrong_clock",
        )


def check_power(sides: Mapping[str, tuple[Side, SideOptions]], nameplate_w: float | None) -> None:
    """Refuse power that is out of all proportion to the nameplate or to the other side."""
    sizes: dict[str, tuple[float, str]] = {}
    for name, (side, options) in sides.items():
        assert options.power is not None
        size, signal = (
            _per_irradiance(side, side.values["power"]),
            f"{name} power ({describe(options.power)})",
        )
        if size is not None and size <= 0:
            raise InputError(
                f"The {signal} is zero or negative in daylight. If the meter counts export as negative, "
                'use {"product": [CHANNEL, -1]}.',
                code="implausible_values",
            )
        if size is not None:
            sizes[name] = size, signal

    def apart(first: float, second: float) -> bool:
        return not 1 / _UNIT_FACTOR < first / second < _UNIT_FACTOR

    def stated(name: str) -> str:
        return f"{sizes[name][1]} comes to {sizes[name][0]:,.0f} W at 1000 W/m²"

    off = [name for name in sizes if nameplate_w and apart(sizes[name][0], nameplate_w)]
    if off:
        remedy = f"{_REMEDY} Or correct nameplate_w, which is in W." if len(off) == len(sizes) else _REMEDY
        raise InputError(
            f"The {' and the '.join(map(stated, off))}, but the nameplate is {nameplate_w:,.0f} W. {remedy}",
            code="implausible_values",
        )
    if len(sizes) == 2 and apart(sizes["measured"][0], sizes["modeled"][0]):
        raise InputError(
            f"The {stated('measured')}, but the {stated('modeled')}, so one of them is not in W. {_REMEDY}",
            code="implausible_values",
        )
