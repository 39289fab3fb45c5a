"""Numbers and times as a report prints them. Whatever is missing becomes a dash."""

import math
from datetime import datetime, tzinfo

DASH = "–"

_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"))


def format_number(
    value: float | None, decimals: int | None = None, unit: str = "", *, signed: bool = False
) -> str:
    """Format with thousands separators, to ``decimals`` places or else six significant digits."""
    if value is None or not math.isfinite(value):
        return DASH
    if decimals is None and 1e5 <= abs(value) < 1e15:
        decimals = 0
    precision = ".6g" if decimals is None else f".{decimals}f"
    text = format(float(value), f"{'+' if signed else ''}z,{precision}")
    return text + unit if unit in ("", "°") else f"{text} {unit}"


def format_percent(fraction: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """Format a fraction as a percentage: 0.9679 is "96.8 %"."""
    return format_number(None if fraction is None else 100 * fraction, decimals, "%", signed=signed)


def power_scale(watts: float) -> tuple[float, str]:
    """Return the divisor and unit that suit a power, such as ``(1e6, "MW")``, for an axis or a column."""
    divisor, prefix = next((scale for scale in _PREFIXES if abs(watts) >= scale[0]), (1.0, ""))
    return divisor, f"{prefix}W"


def format_power(watts: float | None, digits: int = 4) -> str:
    """Format in W, kW, MW or GW, to ``digits`` significant digits: "5.807 MW"."""
    if watts is None or not math.isfinite(watts):
        return DASH
    rounded = float(f"{watts:.{digits}g}")
    divisor, unit = power_scale(rounded)
    whole_digits = len(str(int(abs(rounded) / divisor)))
    return format_number(watts / divisor, max(digits - whole_digits, 0) if watts else 0, unit)


def format_energy(watt_hours: float | None, digits: int = 4) -> str:
    """Format in Wh, kWh, MWh or GWh, to ``digits`` significant digits."""
    text = format_power(watt_hours, digits)
    return text if text == DASH else f"{text}h"


def format_time(moment: datetime | None, zone: tzinfo | None = None, *, offset: bool = True) -> str:
    """Format on the clock of ``zone``: "2024-06-01 14:05 UTC-05:00". A naive time is shown as it is."""
    if moment is None or moment != moment:  # pandas' NaT differs from itself
        return DASH
    if zone and moment.tzinfo:
        moment = moment.astimezone(zone)
    text = moment.strftime("%Y-%m-%d %H:%M:%S" if moment.second else "%Y-%m-%d %H:%M")
    if not offset or moment.tzinfo is None:
        return text
    shift = moment.strftime("%z")
    return f"{text} UTC" if shift == "+0000" else f"{text} UTC{shift[:3]}:{shift[3:5]}"
