"""`pvassay capacity`: a test of two local files, on a platform that lasts for the one command."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvassay import InputError
from pvassay_cli import options as shared
from pvassay_cli.local import site as where
from pvassay_cli.local.columns import Columns, Units, columns_option, store_measured, with_source
from pvassay_cli.local.inputs import analyze, blaming, file_argument, label, read_json, request_option
from pvassay_cli.local.outputs import Output, check_reports, report_option
from pvassay_cli.local.site import SITE, LocalSite
from pvassay_cli.options import given

if TYPE_CHECKING:
    from pvassay.units import Quantity
    from pvassay_client import Analysis, Client, Receipt

_TESTS = "/v1/capacity/tests"
_NEEDS_SUN = re.compile(r'"(transposed|modeled_rear|module_type|clear_sky|backtracking)"')
_OFFSET = re.compile(rb"\d:\d\d(?:\.\d+)? ?([+-]\d\d:?\d\d)\b")


def capacity(
    measured: Annotated[Path, file_argument("The plant's data.")],
    model: Annotated[Path, file_argument("A PVsyst hourly export.")],
    report: Annotated[list[Path] | None, report_option("capacity")] = None,
    power: Annotated[list[str] | None, columns_option("AC power; several are summed.")] = None,
    poa: Annotated[
        list[str] | None, columns_option("Plane-of-array irradiance; several are averaged.")
    ] = None,
    temp_air: Annotated[list[str] | None, columns_option("Air temperature.")] = None,
    wind_speed: Annotated[list[str] | None, columns_option("Wind speed.")] = None,
    unit: Units = None,
    start: shared.Start = None,
    end: shared.End = None,
    interval: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Average first, as in PT5M.")
    ] = None,
    nameplate_w: Annotated[float | None, typer.Option(help="The capacity at a ratio of 1.")] = None,
    min_ratio: Annotated[float | None, typer.Option(help="The least that passes.  [default: 0.97]")] = None,
    max_ratio: Annotated[float | None, typer.Option(help="The most that passes.")] = None,
    conditions: Annotated[
        str | None, typer.Option(metavar="W/M2,C,M/S", help="Reporting conditions, as in 750,25,2.")
    ] = None,
    site: where.SiteFile = None,
    latitude: where.Latitude = None,
    longitude: where.Longitude = None,
    altitude_m: where.Altitude = None,
    timezone: where.Zone = None,
    array: Annotated[list[str] | None, typer.Option(metavar="COLUMN=ID", help="A sensor's array.")] = None,
    date_order: shared.DateOrder = None,
    model_date_order: shared.DateOrder = None,
    interval_label: shared.IntervalLabel = None,
    time_column: shared.TimeColumn = None,
    device_column: shared.DeviceColumn = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    options: Annotated[Path | None, request_option(_TESTS)] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Test a plant's capacity against its model, from local files.

    Columns are chosen by their names and units unless options name them. The exit status is 0
    whatever the verdict.
    """
    reports, output = report or [Path("capacity-report.html")], Output(as_json)
    check_reports(reports, [measured, model, site, options])
    request = read_json(options, "measured")
    plant = LocalSite.of(
        site, latitude=latitude, longitude=longitude, altitude_m=altitude_m, timezone=timezone
    )
    if plant.has_arrays or _NEEDS_SUN.search(json.dumps(request)):
        plant.require_place("Arrays and some options need the sun's position.")
    side = {
        name: with_source(value, name not in ("start", "end", "interval", "filters"))
        for name, value in (request.get("measured") or {}).items()
    } | given(start=start, end=end, interval=interval)
    request |= given(nameplate_w=nameplate_w, min_ratio=min_ratio, max_ratio=max_ratio)
    request |= given(reporting_conditions=conditions and _conditions(conditions))
    reading = given(date_order=date_order, interval_label=interval_label, decimal=decimal, sheet=sheet)
    reading |= given(time_column=time_column, device_column=device_column, encoding=encoding)

    from pvassay_cli.embedded import temporary_platform

    with temporary_platform() as client:
        columns = Columns(_store(client, measured, plant, reading), unit, array)
        named = {"power": power, "poa": poa, "temp_air": temp_air, "wind_speed": wind_speed}
        side = _choose(columns, side, named, plant.has_arrays)
        output.note(*columns.apply(client, side))
        with blaming(model, {"date_order": "--model-date-order"}):
            about = {"site": SITE, "name": label(model), "date_order": model_date_order}
            stored = client.post("/v1/capacity/models", content=model, params=about)
        request |= {"site": SITE, "model": stored["id"], "measured": side}
        analysis = analyze(client, _TESTS, request, "unit", "nameplate_w", "min_ratio", "max_ratio")
        output.write(client, analysis, reports)
    output.finish(analysis, _findings(analysis))


def _conditions(text: str) -> dict[str, float]:
    try:
        return dict(
            zip(("poa_w_m2", "temp_air_c", "wind_speed_m_s"), map(float, text.split(",")), strict=True)
        )
    except ValueError:
        raise InputError(f"--conditions takes three numbers, as in 750,25,2, not {text!r}.") from None


def _store(client: "Client", path: Path, plant: LocalSite, reading: dict[str, Any]) -> "Receipt":
    """Create the site and store the file. With no zone or place known, stamps are taken as written."""
    with path.open("rb") as file:
        offset = _OFFSET.search(file.read(65536))
    if "latitude" in plant.fields and not offset:
        plant.require_zone("The sun's position depends on the clock.")
    plant.create(client, path, offset[1].decode() if offset else "UTC")
    receipt = store_measured(client, path, reading)
    if (receipt["detected"] or {})["timezone_basis"] in ("file", "header") and not offset:
        plant.require_zone("The stamps do not show the plant's own clock, which the model is on.")
    return receipt


def _choose(
    columns: Columns, side: dict[str, Any], named: Mapping[str, list[str] | None], has_arrays: bool
) -> dict[str, Any]:
    """Return the measured side. Its signals other than power follow from the columns' quantities."""
    side = dict(side)
    optional: tuple[Quantity, ...] = ("ghi", "dhi", "poa_rear") if has_arrays else ()
    quantities: tuple[Quantity, ...] = ("ac_power", "poa", "temp_air", "wind_speed", *optional)
    for quantity in quantities:
        variable = "power" if quantity == "ac_power" else quantity
        flag = f"--{variable.replace('_', '-')}" if variable in named else "--options"
        chosen, hint, needed = columns.match(named.get(variable)), "", quantity not in optional
        if not chosen and variable in side:
            continue
        if quantity == "poa":
            guesses = ((name, columns.guesses[name]) for name in columns.arrays)
            chosen = chosen or [
                name for name, guess in guesses if not guess or guess.quantity in ("poa", None)
            ]
            hint, needed = "; for several orientations, use --site and --array", not has_arrays
        chosen = columns.choose(quantity, chosen, flag, needed=needed, hint=hint)
        side.pop(variable, None)
        if quantity == "ac_power":
            side["power"] = columns.signal(chosen, "sum")
    return side


def _findings(analysis: "Analysis") -> Iterator[str]:
    from pvassay.signals import describe, parse_signal

    result, modeled = analysis["result"], analysis["request"]["modeled"]
    signals = (
        parse_signal(modeled[name]) for name in ("power", "poa", "temp_air", "wind_speed") if modeled[name]
    )
    yield f"Model, {modeled['start'][:10]} to {modeled['end'][:10]}: {'; '.join(map(describe, signals))}"
    yield ""
    yield f"{analysis['summary']} ({result['capacity_ratio']:.6f})"
    for name in ("measured", "modeled"):
        yield f"  {name:<9} {result[name]['capacity_w']:,.0f} W from {result[name]['points']:,} points"
    point = result["reporting_conditions"].items()
    yield "  at " + ", ".join(f"{name} = {value:.5g}" for name, value in point if value is not None)
