"""Load a calibration and weather, forecast, and keep the forecast by its issue time."""

from contextlib import suppress
from datetime import datetime, timedelta

from sqlalchemy import Connection, insert

from pvassay import InputError
from pvassay._base import Caveat
from pvassay.forecast import ForecastResult, Model, Weather, predict, uncalibrated_model
from pvassay.forecast.prediction import natural_interval
from pvassay.forecast.samples import micros
from pvassay.forecast.weather import Predictor
from pvassay.signals import Signal, signal_channels
from pvassay.timing import to_utc
from pvassay_forecast.calibrations import find_calibration, load_calibration
from pvassay_forecast.channels import plant_power, read_weather_channels
from pvassay_forecast.report import forecast_report
from pvassay_forecast.report.wording import forecast_summary
from pvassay_forecast.schemas import ForecastRequest, PostedWeather, WeatherSignals, WeatherSource
from pvassay_forecast.weather import find_weather, load_weather, posted
from pvassay_platform.analyses import AnalysisKind, Context, Outcome
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.series import find_channels, list_channels
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.forecast import forecast_issues

_DEFAULT_HORIZON = timedelta(days=7)
_LONGEST_HORIZON = timedelta(days=380)
_CLOCK_SKEW = timedelta(hours=1)


def _locate(connection: Connection, caller: Caller, request: ForecastRequest) -> str:
    site = request.site
    if site:
        caller.require_site(site)
    if request.calibration and request.calibration != "latest":
        site = find_calibration(connection, request.calibration, site or caller).site_id
    if isinstance(request.weather, str):
        site = find_weather(connection, request.weather, site or caller).site
    assert site
    return site


def _run(context: Context, request: ForecastRequest) -> Outcome[ForecastRequest, ForecastResult]:
    site = context.site
    issued_at = to_utc(request.issued_at, site.zone) if request.issued_at else context.created_at
    if issued_at > context.created_at + _CLOCK_SKEW:
        raise InputError(
            "issued_at is in the future. It is when the weather was known, not when the forecast starts.",
            code="invalid_time",
        )
    with context.database.read() as connection:
        calibration = (
            load_calibration(connection, request.calibration, site.id) if request.calibration else None
        )
        predictor = calibration.model.predictor if calibration else None
        source, weather, warnings = _weather(connection, site, request.weather, issued_at, predictor)
        power = _power(connection, site, request.power, calibration.power if calibration else None)
    if calibration:
        model = calibration.model
        warnings += _moved(model, site)
    else:
        interval = request.interval or natural_interval(weather)
        model = uncalibrated_model(site, request.system, interval, year=issued_at.year)
    start, end = (source.start, source.end) if isinstance(source, WeatherSignals) else (None, None)
    done = predict(model, weather, request.quantiles, start=start, end=end)

    result = done.result
    own = (
        {"calibration": calibration.id}
        if calibration
        else {"system": model.system, "interval": model.interval}
    )
    complete = request.model_copy(
        update={"site": site.id, "weather": source, "issued_at": issued_at, "power": power, **own}
    )
    issue = insert(forecast_issues).values(
        id=context.id,
        site_id=site.id,
        issued_at=issued_at,
        start=result.time[0],
        end=result.time[-1] + result.interval,
        calibration=complete.calibration,
        method=result.method,
        energy_kwh=result.energy_kwh,
    )
    details = {
        "system": model.system.model_dump(mode="json"),
        "calibration": calibration.result.model_dump(mode="json") if calibration else None,
        "scoring": {
            "power": complete.model_dump(mode="json", include={"power"})["power"],
            "interval_us": micros(result.interval),
            "dc_w": result.dc_w,
            "ac_limit_w": result.ac_limit_w,
        },
    }
    summary, warnings = forecast_summary(result, site.zone), [*warnings, *done.warnings]
    return Outcome(complete, result, done.rows, summary, warnings, details, lambda c: c.execute(issue))


def _weather(
    connection: Connection,
    site: StoredSite,
    source: WeatherSource,
    issued_at: datetime,
    wanted: Predictor | None,
) -> tuple[WeatherSource, Weather, list[Caveat]]:
    """Return the source with its defaults filled in, and what it holds."""
    if isinstance(source, PostedWeather):
        return *posted(source, site.zone), []
    if isinstance(source, str):
        described, weather = load_weather(connection, source, site.id)
        return source, weather, list(described.warnings)
    start, end = site.period(source.start or issued_at.replace(minute=0, second=0, microsecond=0), source.end)
    assert start
    end = end or to_utc(start + _DEFAULT_HORIZON, site.zone)
    if end - start > _LONGEST_HORIZON:
        raise InputError(
            f"A forecast covers at most {_LONGEST_HORIZON.days} days. Shorten the period.",
            code="invalid_period",
        )
    asked = source.model_copy(update={"start": start, "end": end})
    skies: list[Predictor] = ["ghi", "cloud_cover"] if wanted == "ghi" else ["cloud_cover", "ghi"]
    signals, weather = read_weather_channels(
        connection, site, list_channels(connection, site.id), asked, skies
    )
    if weather.predictor() is None:
        raise InputError(
            f"No stored cloud cover or GHI covers {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC. Post "
            "`weather` as values or as a file, or name its channels and their period.",
            code="no_weather",
        )
    return asked.model_copy(update=signals), weather, []


def _power(
    connection: Connection, site: StoredSite, given: Signal | None, trained: Signal | None
) -> Signal | None:
    """Return what the forecast will be scored against. A site need not measure anything yet."""
    if given is not None:
        find_channels(connection, site.id, signal_channels(given))
        return given
    with suppress(InputError):
        return trained or plant_power(list_channels(connection, site.id))
    return None


def _moved(model: Model, site: StoredSite) -> list[Caveat]:
    if max(abs(model.site.latitude - site.latitude), abs(model.site.longitude - site.longitude)) < 0.1:
        return []
    message = "The site has moved since the calibration, which still uses the old place. Calibrate again."
    return [Caveat(code="site_moved", message=message)]


FORECAST = AnalysisKind(
    name="forecast",
    path="/v1/forecast/forecasts",
    noun="forecast",
    description=(
        "Forecast mean AC power and its quantiles from weather, at the calibration's interval. Times are "
        "interval starts. Weather at another step is resampled, and the result says so."
    ),
    permission=Permission.ENGINEER,
    request=ForecastRequest,
    result=ForecastResult,
    locate=_locate,
    run=_run,
    report=forecast_report,
)
