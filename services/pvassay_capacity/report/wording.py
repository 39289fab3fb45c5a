"""Names and figures as the report prints them."""

from datetime import timedelta

from pvassay.capacity import CapacityResult, Conditions
from pvassay.capacity.filters import UNITS
from pvassay.capacity.results import SideName, SideResult
from pvassay_capacity.schemas import CapacityRequest
from pvassay_platform.analyses import Finished
from pvassay_platform.reports import format_number, format_percent

Test = Finished[CapacityRequest, CapacityResult]

VARIABLES = {
    "power": "AC power",
    "poa": "Irradiance",
    "temp_air": "Air temperature",
    "wind_speed": "Wind speed",
    "poa_rear": "Rear irradiance",
    "temp_module": "Module temperature",
    "relative_humidity": "Relative humidity",
    "precipitable_water": "Precipitable water",
}
SYMBOLS = {
    "poa": "E",
    "poa_squared": "E²",
    "poa_temp_air": "E·Ta",
    "poa_wind_speed": "E·v",
    "intercept": "1",
    "temp_air": "Ta",
    "wind_speed": "v",
    "poa_rear": "Er",
}


def sides(result: CapacityResult) -> dict[SideName, SideResult]:
    return (
        {"measured": result.measured, "modeled": result.modeled}
        if result.modeled
        else {"measured": result.measured}
    )


def filter_name(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


def duration(interval: timedelta) -> str:
    seconds = interval.total_seconds()
    return f"{seconds:g} s" if seconds < 60 else f"{seconds / 60:g} min"


def conditions_text(conditions: Conditions) -> str:
    values = conditions.by_variable()
    return ", ".join(
        format_number(value, 1 if "poa" in name else 2, UNITS[name]) for name, value in values.items()
    )


def ratio_text(ratio: float | None, request: CapacityRequest) -> str:
    """Format a ratio with enough digits that rounding never carries it across the tolerance."""
    decimals = 2
    while ratio and decimals < 8 and request.accepts(round(ratio, decimals + 2)) != request.accepts(ratio):
        decimals += 1
    return format_percent(ratio, decimals)


def tolerance_text(request: CapacityRequest) -> str:
    low = f"{100 * request.min_ratio:.6g} %"
    return (
        f"at least {low}" if request.max_ratio is None else f"from {low} to {100 * request.max_ratio:.6g} %"
    )


def summary(request: CapacityRequest, result: CapacityResult) -> str:
    """Return the finding in one sentence."""
    validity = "" if result.valid else " (not valid: too little data)"
    if result.capacity_ratio is None:
        return f"Measured capacity {result.measured.capacity_w:,.0f} W, with no model{validity}"
    word = "Passed" if result.passed else "Failed"
    return f"{word}{validity}: capacity ratio {ratio_text(result.capacity_ratio, request)}"
