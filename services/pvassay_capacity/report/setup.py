"""What was tested, and with which sensors and model."""

from collections.abc import Iterator
from datetime import datetime

from pvassay.capacity.filters import ExcludedPeriods, Outages
from pvassay.capacity.tree import front_parts
from pvassay.signals import Weighted, describe, shares
from pvassay.site import Array
from pvassay_capacity.report.wording import VARIABLES, Test, duration
from pvassay_capacity.schemas import CapacityModel
from pvassay_platform.reports import (
    Block,
    Cell,
    Facts,
    Heading,
    Table,
    format_percent,
    format_power,
    format_time,
)

_UNSET = {"unit": "not stated"}


def measured_period(test: Test) -> str:
    measured, zone = test.request.measured, test.provenance.site.zone
    return f"{format_time(measured.start, zone, offset=False)} to {format_time(measured.end, zone)}"


def site_and_sensors(test: Test) -> Iterator[Block]:
    site, request = test.provenance.site, test.request
    data = f"{test.result.measured.rows:,} rows of {duration(test.result.measured.interval)}"
    if request.measured.interval:
        data += (
            f", each the mean of at least {format_percent(request.measured.min_coverage, 0)} of its samples"
        )
    place = f"Latitude {site.latitude:g}°, longitude {site.longitude:g}°, {site.altitude_m:g} m"
    yield Heading("Site, sensors and model")
    yield Facts(
        [
            ("Site", f"{site.name} ({site.id})"),
            ("Location", place if site.latitude or site.longitude else "Not given"),
            ("Measured period", f"{measured_period(test)}, end excluded; time zone {site.timezone}"),
            ("Measured data", data),
            *_model_facts(test),
        ]
    )
    if site.arrays:
        rows: list[list[Cell]] = [
            [a.id, _mounting(a), a.modules, a.stc_w, format_power(a.dc_w), format_power(a.ac_limit_w)]
            for a in site.arrays
        ]
        yield Table(
            ["Array", "Mounting", "Modules", "Module (W)", "DC rating", "AC limit"],
            rows,
            "The site's arrays.",
        )
    yield from _signals(test)
    columns = ["id", "quantity", "unit", "array"]
    channels = [[each[key] or _UNSET.get(key) for key in columns] for each in test.details["channels"]]
    yield Table(
        ["Channel", "Quantity", "Unit", "Array"],
        channels,
        "The channels that were read. Without a stated unit, values are taken as W, W/m², °C or m/s.",
    )
    yield from _calibrations(test)


def _calibrations(test: Test) -> Iterator[Block]:
    rows = [
        [
            each["channel"],
            *(
                format_time(datetime.fromisoformat(each[key]), test.provenance.site.zone)
                for key in ("first", "last")
            ),
            ", ".join(
                f"{name} of {len(value)} points" if isinstance(value, list) else f"{name} {value}"
                for name, value in each["sensor"].items()
            ),
        ]
        for each in test.details.get("calibrations", ())
    ]
    if rows:
        yield Table(
            ["Channel", "First row", "Last row", "Calibration"], rows, "Calibrations applied on reading."
        )


def _model_facts(test: Test) -> Iterator[tuple[str, str]]:
    for model in map(CapacityModel.model_validate, test.details["models"]):
        origin = model.origin
        notes = {
            "": origin.software,
            "project ": origin.project,
            "variant ": origin.variant,
            "weather ": origin.weather,
        }
        told = "".join(f"; {label}{text}" for label, text in notes.items() if text)
        yield "Model", f"{model.name} ({model.id}){told}"
        yield "Model file's SHA-256", model.sha256
    if (window := test.request.modeled) and (side := test.result.modeled):
        span = f"{format_time(window.start)} to {format_time(window.end)} in standard time"
        yield "Modeled window", f"{span}; {side.rows:,} rows of {duration(side.interval)}"


def _mounting(array: Array) -> str:
    if array.tracker:
        mounting = f"Tracker, ±{array.tracker.max_angle_deg:g}°"
    else:
        mounting = f"Tilt {array.tilt_deg:g}°, azimuth {array.azimuth_deg:g}°"
    return f"{mounting}, bifaciality {array.bifaciality:g}" if array.bifaciality else mounting


def _signals(test: Test) -> Iterator[Block]:
    options = {"Measured": test.request.measured, "Modeled": test.request.modeled}
    signals = {name: side.signals() for name, side in options.items() if side}
    rows = [
        [label, *(describe(side[variable]) if variable in side else None for side in signals.values())]
        for variable, label in VARIABLES.items()
        if any(variable in side for side in signals.values())
    ]
    yield Table(["Variable", *signals], rows, "How each variable is derived.")
    weights: list[list[Cell]] = [
        [name, describe(array.signal), array.modules, array.stc_w, format_percent(share * own, 2)]
        for name, side in signals.items()
        for part, share in front_parts(side["poa"])
        if isinstance(part, Weighted)
        for array, own in zip(part.weighted, shares(part), strict=True)
    ]
    if weights:
        caption = "Weights of the arrays in the irradiance: modules × rating, over the sum of those."
        yield Table(["Side", "Irradiance", "Modules", "Module (W)", "Weight"], weights, caption)


def excluded_periods(test: Test) -> Iterator[Block]:
    zone = test.provenance.site.zone
    rows = [
        [format_time(period.start, zone), format_time(period.end, zone), period.reason or None]
        for rule in test.request.measured.filters or ()
        if isinstance(rule, Outages | ExcludedPeriods)
        for period in rule.periods or ()
    ]
    if rows:
        yield Table(["From", "To", "Reason"], rows, "Periods left out of the measured data.")
