"""Load a plant's history and hand it to the library."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, select

from pvassay import InputError
from pvassay._base import Caveat
from pvassay.forecast import CalibrationResult, Model, calibrate
from pvassay.forecast.history import too_little
from pvassay.forecast.samples import as_times
from pvassay.signals import Signal, describe
from pvassay_forecast.channels import check_not_fraction, plant_power, read_signal, read_weather_channels
from pvassay_forecast.report import calibration_report
from pvassay_forecast.report.wording import calibration_summary
from pvassay_forecast.schemas import CalibrationRequest
from pvassay_platform.analyses import AnalysisKind, Context, Outcome
from pvassay_platform.errors import Conflict
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.maintenance import excluded_periods
from pvassay_platform.series import list_channels
from pvassay_platform.sites import find
from pvassay_platform.tables.core import analyses

_NAME = "forecast_calibration"
_c = analyses.c


@dataclass(frozen=True)
class StoredCalibration:
    """What a forecast needs of a calibration, which is not its rows."""

    id: str
    model: Model
    power: Signal | None
    result: CalibrationResult


def find_calibration(
    connection: Connection, calibration_id: str, scope: Caller | str, *columns: Any
) -> Row[Any]:
    """Return the id, the site and these columns of a calibration that succeeded."""
    query = select(_c.id, _c.site_id, _c.status, *columns).where(_c.kind == _NAME)
    row = find(connection, analyses, calibration_id, scope, "calibration", query)
    if row.status != "succeeded":
        state = "failed" if row.status == "failed" else f"is still {row.status}"
        raise Conflict(f"The calibration {calibration_id!r} {state}, so it has no model.", code="no_result")
    return row


def load_calibration(connection: Connection, calibration_id: str, site_id: str) -> StoredCalibration:
    """Return a calibration by its id, or the site's newest for `latest`."""
    if calibration_id == "latest":
        done = select(_c.id).where(_c.site_id == site_id, _c.kind == _NAME, _c.status == "succeeded")
        if not (calibration_id := connection.scalar(done.order_by(_c.id.desc()).limit(1)) or ""):
            raise InputError(
                f"Site {site_id!r} has no calibration yet. Make one, or leave `calibration` out.",
                code="no_calibration",
            )
    row = find_calibration(connection, calibration_id, site_id, _c.request, _c.result, _c.details)
    return StoredCalibration(
        row.id,
        Model.model_validate(row.details["model"]),
        CalibrationRequest.model_validate_json(row.request).power,
        CalibrationResult.model_validate_json(row.result),
    )


def _locate(connection: Connection, caller: Caller, request: CalibrationRequest) -> str:
    return request.site


def _run(context: Context, request: CalibrationRequest) -> Outcome[CalibrationRequest, CalibrationResult]:
    site = context.site
    start, end = site.period(request.start, request.end)
    with context.database.read() as connection:
        channels = list_channels(connection, site.id)
        signal = request.power or plant_power(channels)
        power = read_signal(connection, site, signal, "ac_power", start, end)
        known = power.ordered.loc[start:end].dropna().index
        if len(known) < 2:
            raise too_little(
                f"{describe(signal)} has no usable power in the period", "Check the period and the signal"
            )
        spans = power.spans(1)
        start = start or as_times(spans.begin[:1])[0].floor("min").to_pydatetime()
        end = end or as_times(spans.end[-1:])[0].ceil("min").to_pydatetime()
        asked = request.model_copy(update={"start": start, "end": end})
        signals, weather = read_weather_channels(connection, site, channels, asked, ("cloud_cover", "ghi"))
        outages = excluded_periods(connection, site.id, start, end)
    check_not_fraction(channels, signals["cloud_cover"], weather)
    done = calibrate(site, power, weather, asked, start=start, end=end, outages=outages)

    warnings = list(done.warnings)
    if signals["ghi"] is not None and request.ghi is None:
        message = (
            f"The sky was taken from {describe(signals['ghi'])}. If that is measured rather than forecast, "
            "the back-test and the quantiles leave out the weather forecast's own error."
        )
        warnings.append(Caveat(code="measured_weather", message=message))
    complete = CalibrationRequest(**(dict(done.options) | signals | {"power": signal}))
    details = {"model": done.model.model_dump(mode="json")}
    return Outcome(complete, done.result, done.rows, calibration_summary(done.result), warnings, details)


CALIBRATION = AnalysisKind(
    name=_NAME,
    path="/v1/forecast/calibrations",
    noun="calibration",
    description=(
        "Fit the plant's forecast model to its measured power, without flagged data and logged outages, and "
        "back-test it on days that it was not fitted on. For quantiles that hold, train on past weather "
        "forecasts from the provider that will feed the forecasts."
    ),
    permission=Permission.ENGINEER,
    request=CalibrationRequest,
    result=CalibrationResult,
    locate=_locate,
    run=_run,
    report=calibration_report,
)
