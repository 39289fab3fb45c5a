"""Reports: the finding first, then the evidence for it, then what was assumed."""

from pvassay._base import Caveat
from pvassay.forecast import CalibrationResult, ForecastResult, Model, System
from pvassay.forecast.model import default_loss
from pvassay.signals import describe
from pvassay_forecast.report import plots
from pvassay_forecast.report.wording import calibration_summary, forecast_summary, minutes, system_text
from pvassay_forecast.schemas import CalibrationRequest, ForecastRequest, PostedWeather
from pvassay_platform.analyses import Finished
from pvassay_platform.reports import (
    Block,
    Bullets,
    Cell,
    Facts,
    Heading,
    Paragraph,
    Report,
    Table,
    Tone,
    Verdict,
    format_number,
    format_percent,
    format_power,
    format_time,
)

_LISTED_DAYS = 31


def calibration_report(done: Finished[CalibrationRequest, CalibrationResult]) -> Report:
    site, request, result, rows = done.provenance.site, done.request, done.result, done.data
    model = Model.model_validate(done.details["model"])
    signals = {"Power": request.power, "Cloud cover": request.cloud_cover, "GHI": request.ghi}
    facts: list[tuple[str, Cell]] = [
        *((name, describe(s)) for name, s in (signals | {"Air temperature": request.temp_air}).items() if s),
        (
            "History",
            f"{result.rows:,} daylight intervals of {minutes(result.interval)} on {result.days:,} days",
        ),
        ("Left out for outages", f"{result.rows_in_outages:,} intervals"),
    ]
    first, last = (format_time(t, site.zone, offset=False) for t in (request.start, request.end))
    return Report(
        title=f"Forecast calibration: {site.name or site.id}",
        subtitle=f"Method: {result.method}. {first} to {last}.",
        blocks=[
            _calibration_verdict(result),
            *_warnings(done.warnings),
            *_backtest(result),
            plots.held_out_days(result, rows, site.zone),
            Heading("Clear-day power"),
            plots.factors(result, (model, rows)),
            plots.kept_days(result, model, rows),
            *_trimming(request, result),
            Heading("Clouds"),
            plots.cloud_curve(result, default_loss(model.system, result.predictor), rows),
            *_smoothing(result),
            Heading("Inputs"),
            Facts([*facts, *_system(model.system, result.ac_limit_w)]),
        ],
    )


def forecast_report(done: Finished[ForecastRequest, ForecastResult]) -> Report:
    site, request, result = done.provenance.site, done.request, done.result
    system = System.model_validate(done.details["system"])
    peak = max(filter(None, result.power_w), default=0)
    basis = "uncalibrated model" if result.method == "uncalibrated" else f"{result.method} calibration"
    decimals = 1 if result.dc_w < 100_000 else 0
    days = [
        [
            str(day.date),
            format_number(day.energy_kwh, decimals),
            "whole day" if day.complete else "part of the day",
        ]
        for day in result.days[:_LISTED_DAYS]
    ]
    listed = f" of the first {_LISTED_DAYS} days" if len(result.days) > _LISTED_DAYS else " by day"
    blocks: list[Block] = [
        Verdict(forecast_summary(result, site.zone), f"The peak is {format_power(peak)}, by the {basis}."),
        *_warnings(done.warnings),
        Heading("Power and energy"),
        plots.forecast(result, done.data, site.zone),
        Table(["Date", "Energy (kWh)", "Covers"], days, f"Energy{listed}."),
    ]
    if stored := done.details["calibration"]:
        calibration = CalibrationResult.model_validate(stored)
        blocks += [
            *_backtest(calibration),
            Heading("Calibration"),
            plots.factors(calibration),
            plots.cloud_curve(calibration, default_loss(system, calibration.predictor)),
        ]
    resampled = ", resampled from the weather's" if result.resampled else ""
    facts: list[tuple[str, Cell]] = [
        ("Calibration", request.calibration or "none"),
        ("Weather", _weather_source(request)),
        ("Interval", minutes(result.interval) + resampled),
    ]
    return Report(
        title=f"Forecast: {site.name or site.id}",
        subtitle=f"Issued {format_time(request.issued_at, site.zone)}.",
        blocks=[*blocks, Heading("Inputs"), Facts([*facts, *_system(system, result.ac_limit_w)])],
    )


def _warnings(warnings: list[Caveat]) -> list[Block]:
    return [Heading("Warnings"), Bullets([warning.message for warning in warnings])] if warnings else []


def _calibration_verdict(result: CalibrationResult) -> Verdict:
    test = result.backtest
    gain = test.uncalibrated.mae_pct - test.calibrated.mae_pct
    tone: Tone = "neutral"
    if result.predictor is None:
        headline = "Clear-day power is calibrated; clouds are not"
    elif abs(gain) < 0.05 or test.skill is None:
        headline = "Calibration makes little difference"
    elif gain > 0:
        headline, tone = f"Calibration removes {format_percent(test.skill, 0)} of the error", "good"
    else:
        headline, tone = f"Calibration adds {format_percent(-test.skill, 0)} to the error", "warn"
    held = f"The 80 % band held {format_percent(test.coverage_80, 0)} of the measurements."
    return Verdict(headline, f"{calibration_summary(result)}. {held}", tone)


def _backtest(result: CalibrationResult) -> list[Block]:
    test = result.backtest
    models = {
        f"Calibrated ({result.method})": test.calibrated,
        "Uncalibrated": test.uncalibrated,
        "Uncalibrated times one scalar": test.scalar,
        "Persistence of the previous day": test.persistence,
    }
    rows = [
        [
            name,
            *(format_number(x, 1) for x in (e.mae_pct, e.rmse_pct)),
            format_number(e.bias_pct, 1, signed=True),
        ]
        for name, e in models.items()
    ]
    run = "single days" if test.block_days == 1 else f"runs of {test.block_days} days"
    return [
        Heading("Back-test"),
        Paragraph(
            f"The history was dealt into {test.folds} parts in {run}, and each part was forecast by a fit to "
            "the others. If the history's weather was observed rather than forecast, real forecasts will err "
            "by more."
        ),
        Table(
            ["Model", "Mean absolute error", "RMS error", "Bias"],
            rows,
            f"Errors in % of {format_power(result.dc_w)}, over {test.rows:,} daylight intervals.",
        ),
    ]


def _trimming(request: CalibrationRequest, result: CalibrationResult) -> list[Block]:
    if result.method != "trimmed":
        return []
    rows: list[list[Cell]] = [
        [f.interval, format_number(f.factor, 3), f.rows_kept, f.rows - f.rows_kept, f.passes, f.tolerance_met]
        for f in result.factors
    ]
    columns = ["Interval", "Factor", "Days kept", "Discarded", "Passes", "Tolerance met"]
    caption = f"Trimming to {request.tolerance_pct:g} %. Other intervals take the nearest one's factor."
    return [Table(columns, rows, caption)]


def _smoothing(result: CalibrationResult) -> list[Block]:
    if not result.cloud_smoothing_h:
        return []
    text = (
        f"The sky is averaged over {result.cloud_smoothing_h} h before and after each interval, which "
        "explained the power better. The points show it before averaging."
    )
    return [Paragraph(text)]


def _system(system: System, limit_w: float | None) -> list[tuple[str, Cell]]:
    constants = (
        f"derate {system.derate:g}, {100 * system.gamma_per_k:g} %/K where an array has no coefficient, "
        f"{system.heating_k_m2_per_w:g} K per W/m², albedo {system.albedo:g}"
    )
    return [
        ("System", system_text(system)),
        ("AC limit", format_power(limit_w) if limit_w else "none"),
        ("Clear-sky model", f"Ineichen and Hay-Davies; {constants}"),
    ]


def _weather_source(request: ForecastRequest) -> str:
    weather = request.weather
    if isinstance(weather, str):
        return f"file {weather}"
    if isinstance(weather, PostedWeather):
        return f"{len(weather.time):,} posted rows"
    return ", ".join(describe(s) for s in (weather.cloud_cover, weather.ghi, weather.temp_air) if s)
