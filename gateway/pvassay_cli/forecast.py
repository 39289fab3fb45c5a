"""`pvassay forecast`: calibrate on a local history, and forecast from a local file of weather."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvassay import InputError
from pvassay_cli import options as shared
from pvassay_cli.local import site as where
from pvassay_cli.local.columns import Columns, Units, columns_option, store_measured, with_source
from pvassay_cli.local.inputs import (
    analyze,
    file_argument,
    file_option,
    named_roles,
    read_json,
    request_option,
)
from pvassay_cli.local.outputs import Output, check_reports, report_option
from pvassay_cli.local.site import SITE, LocalSite
from pvassay_cli.local.weather import SKIES, VARIABLES, WeatherFiles
from pvassay_cli.options import given
from pvassay_cli.terminal import caveats, table

if TYPE_CHECKING:
    from pvassay.units import Quantity
    from pvassay_client import Analysis

_CALIBRATIONS, _FORECASTS = "/v1/forecast/calibrations", "/v1/forecast/forecasts"
_SYSTEM = ("dc_w", "tilt_deg", "azimuth_deg", "ac_limit_w")


def forecast(
    history: Annotated[Path, file_argument("The plant's past power, and its weather if known.")],
    weather: Annotated[
        Path | None, file_argument("The weather to come: a table, or Open-Meteo's answer.")
    ] = None,
    report: Annotated[list[Path] | None, report_option("forecast")] = None,
    calibration_report: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="The same for the calibration.")
    ] = None,
    site: where.SiteFile = None,
    latitude: where.Latitude = None,
    longitude: where.Longitude = None,
    altitude_m: where.Altitude = None,
    timezone: where.Zone = None,
    dc_w: Annotated[float | None, typer.Option(help="The plant's DC rating.")] = None,
    tilt_deg: Annotated[float | None, typer.Option(help="Its modules' tilt.")] = None,
    azimuth_deg: Annotated[float | None, typer.Option(help="Their azimuth; south is 180.")] = None,
    ac_limit_w: Annotated[float | None, typer.Option(help="The power at which it clips.")] = None,
    power: Annotated[list[str] | None, columns_option("AC power; several are summed.")] = None,
    cloud_cover: Annotated[list[str] | None, columns_option("Past cloud cover.")] = None,
    ghi: Annotated[list[str] | None, columns_option("Past horizontal irradiance, in its place.")] = None,
    temp_air: Annotated[list[str] | None, columns_option("Past air temperature.")] = None,
    unit: Units = None,
    past_weather: Annotated[
        Path | None, file_option("The history's weather, if in a file of its own.")
    ] = None,
    start: shared.Start = None,
    end: shared.End = None,
    method: Annotated[Literal["seasonal", "trimmed"] | None, typer.Option(help="[default: seasonal]")] = None,
    quantile: Annotated[
        list[float] | None,
        typer.Option(min=0.01, max=0.99, metavar="FRACTION", help="Repeatable.  [default: 0.1 and 0.9]"),
    ] = None,
    date_order: shared.DateOrder = None,
    interval_label: shared.IntervalLabel = None,
    time_column: shared.TimeColumn = None,
    device_column: shared.DeviceColumn = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    weather_column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=NAME", help=f"A weather file's column for {', '.join(VARIABLES)}."),
    ] = None,
    weather_timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of a weather file's stamps, if not the plant's.")
    ] = None,
    weather_date_order: shared.DateOrder = None,
    weather_interval_label: shared.IntervalLabel = None,
    weather_decimal: shared.Decimal = None,
    options: Annotated[Path | None, request_option(_CALIBRATIONS)] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Calibrate a plant's model and forecast its power, from local files.

    It needs the place, the time zone and the plant's rating and orientation. Without WEATHER it only
    calibrates, and reports the model's errors on days that it had not seen.
    """
    reports, output = report or [Path("forecast-report.html")], Output(as_json)
    check_reports(reports, inputs := [history, weather, past_weather, site, options])
    check_reports(calibration_report or [], inputs, "--calibration-report")
    if {path.resolve() for path in reports} & {path.resolve() for path in calibration_report or ()}:
        raise InputError("--report and --calibration-report name the same file. Choose two.")
    plant = LocalSite.of(
        site, latitude=latitude, longitude=longitude, altitude_m=altitude_m, timezone=timezone
    )
    plant.require_place("A forecast needs the sun's position.")
    plant.require_zone("A forecast needs the plant's clock and days.")
    system = given(dc_w=dc_w, tilt_deg=tilt_deg, azimuth_deg=azimuth_deg, ac_limit_w=ac_limit_w)
    request = _request(options, system, plant) | given(site=SITE, start=start, end=end, method=method)
    if sum(map(bool, (cloud_cover, ghi, past_weather))) > 1:
        raise InputError("Give only one of --cloud-cover, --ghi and --past-weather.")
    reading = given(date_order=date_order, interval_label=interval_label, decimal=decimal, sheet=sheet)
    reading |= given(time_column=time_column, device_column=device_column, encoding=encoding)
    files = WeatherFiles(
        named_roles(weather_column, "--weather-column", VARIABLES),
        given(timezone=weather_timezone, date_order=weather_date_order)
        | given(interval_label=weather_interval_label, decimal=weather_decimal),
        output,
    )

    from pvassay_cli.embedded import temporary_platform

    with temporary_platform() as client:
        plant.create(client, history)
        output.note(plant.describe())
        columns = Columns(store_measured(client, history, reading), unit)
        coming = files.store_coming(client, weather) if weather else None
        skies = sorted(SKIES, key=lambda sky: coming is not None and sky not in coming["columns"])
        if past_weather:
            request = files.store_past(client, past_weather, plant.fields["timezone"], skies) | request
        named = {"power": power, "cloud_cover": cloud_cover, "ghi": ghi, "temp_air": temp_air}
        request = _choose(columns, request, named, skies)
        output.note(*columns.apply(client, request))
        analysis = calibration = analyze(client, _CALIBRATIONS, request, "unit", *_SYSTEM)
        output.note(*_backtest(calibration), *caveats("Warning: ", calibration["warnings"] if coming else []))
        output.write(client, calibration, calibration_report or [])
        if coming:
            body = given(calibration=calibration["id"], weather=coming["id"], quantiles=quantile or None)
            analysis = analyze(client, _FORECASTS, body)
        output.write(client, analysis, reports)
    output.finish(analysis, _days(analysis) if coming else ())


def _request(options: Path | None, system: dict[str, Any], plant: LocalSite) -> dict[str, Any]:
    request = read_json(options, "system")
    if system := (request.get("system") or {}) | system:
        request["system"] = system
    if not (plant.has_arrays or system.keys() & {"dc_w", "arrays"}):
        raise InputError("Describe the plant with --dc-w, --tilt-deg and --azimuth-deg, or arrays in --site.")
    return {name: with_source(value, name in ("power", *VARIABLES)) for name, value in request.items()}


def _choose(
    columns: Columns,
    request: dict[str, Any],
    named: Mapping[str, list[str] | None],
    skies: "Sequence[Quantity]",
) -> dict[str, Any]:
    """Complete the signals. The sky is described as in the weather to come, where the history allows it."""

    def signal(variable: str, quantity: "Quantity") -> Any:
        flag, is_power = f"--{variable.replace('_', '-')}", variable == "power"
        chosen = columns.choose(quantity, columns.match(named[variable]), flag, needed=is_power)
        return columns.signal(chosen, "sum" if is_power else "mean")

    request = dict(request)
    always: dict[str, Quantity] = {"power": "ac_power", "temp_air": "temp_air"}
    for variable, quantity in always.items():
        if named[variable] or variable not in request:
            request[variable] = signal(variable, quantity)
    if (asked := [sky for sky in skies if named[sky]]) or not request.keys() & set(skies):
        request |= dict.fromkeys(skies)
        for sky in asked or skies:
            request[sky] = signal(sky, sky)
            if request[sky]:
                break
    return request


def _backtest(calibration: "Analysis") -> Iterator[str]:
    result = calibration["result"]
    yield ""
    basis = f"power and {result['predictor']}" if result["predictor"] else "power alone"
    yield f"Calibrated ({result['method']}) on {result['days']:,} days of {basis}"
    yield "Mean absolute error on days not seen, in % of the DC rating:"
    for name in ("calibrated", "uncalibrated", "persistence"):
        yield f"  {name:<13} {result['backtest'][name]['mae_pct']:.2f}"


def _days(analysis: "Analysis") -> Iterator[str]:
    rows = [
        [day["date"], f"{day['energy_kwh']:,.1f}", "" if day["complete"] else "part of the day"]
        for day in analysis["result"]["days"]
    ]
    yield from ("", analysis["summary"] or "", *table([["Day", "Energy, kWh", ""], *rows]))
