"""Calibrate a plant's model on its own history."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timezone

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Ints, Mask
from pvassay.forecast import history
from pvassay.forecast.caveats import review
from pvassay.forecast.fitting import Recipe, fit_and_test
from pvassay.forecast.model import Conditions, Model, default_loss, month_of
from pvassay.forecast.options import CalibrationOptions
from pvassay.forecast.prediction import uncalibrated_model
from pvassay.forecast.results import CalibrationResult, CloudPoint, Factor
from pvassay.forecast.rows import LOWEST_ELEVATION_DEG, Rows, clock, minute_of_day
from pvassay.forecast.samples import MINUTE, Samples, as_times, micros
from pvassay.forecast.seasonal import CLOUD_KNOTS
from pvassay.forecast.trimmed import trim_slots
from pvassay.forecast.weather import Weather
from pvassay.site import Site

_YEAR_DAYS = 355  # a year, give or take missing days at its ends
_YEAR_MONTHS = 9
_HEADROOM = 1.2


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fitted model with its evidence."""

    model: Model
    options: CalibrationOptions
    """With every default filled in."""
    result: CalibrationResult
    rows: pd.DataFrame
    """The intervals trained on, with the back-test's forecasts."""
    warnings: list[Caveat]


def calibrate(
    site: Site,
    power: Samples,
    weather: Weather | None = None,
    options: CalibrationOptions | None = None,
    *,
    start: datetime | None = None,
    end: datetime | None = None,
    outages: Iterable[tuple[datetime, datetime]] = (),
) -> Calibration:
    """Fit a model to measured AC power [W], and back-test it on days held out from the fit.

    Each series may have its own step and label. The sky is described by GHI if the weather has it, or else
    by cloud cover; for honest quantiles these are past *forecasts*. Intervals in ``outages`` are left out.
    """
    weather, options = weather or Weather(), options or CalibrationOptions()
    interval = history.choose_interval(power, options.interval)
    blank = uncalibrated_model(site, options.system, interval, year=power.ordered.index[-1].year)
    width, capacity = micros(interval), blank.system.capacity_w
    starts = history.within(history.power_grid(power, width, micros(blank.utc_offset)), start, end)
    power_w = history.measured_power(power, starts, width, capacity)
    conditions = Conditions.of(site, weather, weather.predictor(), starts, width)
    measured = (conditions.sky.sun.elevation_deg > LOWEST_ELEVATION_DEG) & np.isfinite(power_w)
    logged = history.overlapping(starts, width, outages)
    blank = _with_weather(blank, conditions, measured & ~logged)
    every = conditions.rows(blank, power_w)
    used = measured & ~logged & (every.clear > 0)
    history.check_power(power_w[used], capacity)
    rows = every[used]

    options = _with_range(options, rows).model_copy(update={"system": blank.system, "interval": interval})
    slots, warnings = _trainable_slots(rows, options, width), []
    if spikes := np.count_nonzero(history.impossible(power.ordered.to_numpy(), capacity)):
        message = f"{spikes:,} readings of power are beyond twice the DC rating, and were left out."
        warnings.append(Caveat(code="impossible_power", message=message))
    if options.method == "seasonal" and not blank.ac_limit_w and (seen := history.seen_limit(rows)):
        blank = blank.model_copy(update={"ac_limit_w": seen * capacity})
        message = (
            f"Power levels off at {seen * capacity:,.0f} W, which was taken as the AC limit. "
            "State ac_limit_w to use another."
        )
        warnings.append(Caveat(code="ac_limit_inferred", message=message))
    seasons = np.ptp(rows.day) >= _YEAR_DAYS and np.unique(month_of(rows.local)).size >= _YEAR_MONTHS
    known = {
        "days_of_year": tuple(np.unique(rows.day_of_year).astype(int).tolist()),
        "ceiling": _HEADROOM * max(float(rows.power.max()), 1),
    }
    blank = blank.model_copy(update=known)
    fitted = fit_and_test(Recipe(blank, options, slots, bool(seasons)), rows)

    model = fitted.model
    factors, kept = _factors(model, rows, slots, options)
    default_rule = 1 - default_loss(model.system, model.predictor) * np.array(CLOUD_KNOTS)
    curve = zip(CLOUD_KNOTS, model.curve.values if model.curve else default_rule.round(12), strict=True)
    result = CalibrationResult(
        method=options.method,
        predictor=model.predictor,
        interval=interval,
        standard_time=str(timezone(model.utc_offset)),
        dc_w=capacity,
        ac_limit_w=model.ac_limit_w,
        rows=len(rows),
        days=np.unique(rows.day).size,
        rows_in_outages=np.count_nonzero(measured & logged),
        yearly_cycle=options.method == "seasonal" and bool(seasons),
        tolerance_met=all(f.tolerance_met for f in factors) if options.method == "trimmed" else None,
        factors=factors,
        cloud_curve=[CloudPoint(cloudiness=x, factor=y) for x, y in curve],
        cloud_curve_fitted=model.curve is not None,
        cloud_smoothing_h=model.curve.smoothing_hours if model.curve else 0,
        backtest=fitted.backtest,
    )
    table = {
        "time": as_times(starts[used]),
        "power_w": power_w[used],
        "cloudiness": rows.cloudiness[:, 0] if model.predictor else np.nan,
        "temp_air_c": conditions.temperature(model)[used],
        "sun_elevation_deg": rows.elevation_deg,
        "clear_sky_model_w": capacity * rows.clear,
        "clear_day_w": capacity * model.clear_day(rows),
        "uncalibrated_w": capacity * rows.uncalibrated,
        "kept": kept,
        "backtest_fold": fitted.fold,
        "backtest_w": capacity * fitted.held_out,
        "backtest_0.1_w": capacity * fitted.low,
        "backtest_0.9_w": capacity * fitted.high,
    }
    skipped = np.setdiff1d(rows.slot[_in_range(rows.slot, options, width)], slots)
    warnings += review(result, options, rows, skipped)
    return Calibration(model, options, result, pd.DataFrame(table), warnings)


def _with_weather(blank: Model, conditions: Conditions, usable: Mask) -> Model:
    """Note what the history knows of the weather, and its usual daytime temperature in each month."""
    known = usable & np.isfinite(conditions.temp_air)
    update: dict[str, object] = {"predictor": conditions.predictor, "uses_temperature": bool(known.any())}
    if known.any():
        means = pd.Series(conditions.temp_air[known]).groupby(month_of(conditions.starts[known])).mean()
        update["monthly_temp_c"] = tuple(np.interp(np.arange(12), means.index, means, period=12).tolist())
    return blank.model_copy(update=update)


def _with_range(options: CalibrationOptions, rows: Rows) -> CalibrationOptions:
    first, last = options.first_interval, options.last_interval
    if options.method == "trimmed" and first is None:
        if last is None and "last_interval" in options.model_fields_set:
            first = clock(int(pd.Series(rows.elevation_deg).groupby(rows.slot).mean().idxmax()))
        else:
            first, last = "09:00", last or "16:00"
    return options.model_copy(update={"first_interval": first, "last_interval": last})


def _in_range(slots: Ints, options: CalibrationOptions, width: int) -> Mask:
    """Mark the intervals from the one that holds ``first_interval`` to the one that holds the last."""
    if options.method != "trimmed" or options.first_interval is None:
        return np.ones(slots.size, dtype=bool)
    first, last = map(
        minute_of_day, (options.first_interval, options.last_interval or options.first_interval)
    )
    return (slots + width // MINUTE > first) & (slots <= last)


def _trainable_slots(rows: Rows, options: CalibrationOptions, width: int) -> Ints:
    slots, counts = np.unique(rows.slot, return_counts=True)
    wanted, needed = _in_range(slots, options, width), options.min_rows
    if not wanted.any():
        raise history.too_little(
            f"No power was measured from first_interval to last_interval with the sun above "
            f"{LOWEST_ELEVATION_DEG}°",
            f"Choose intervals from {clock(slots[0])} to {clock(slots[-1])}, local standard time",
        )
    if counts[wanted].max() < needed:
        raise history.too_little(
            f"An interval of the day needs at least {needed} rows, one for each day, and the best has "
            f"{counts[wanted].max()} outside flags and outages",
            "Choose a longer period, or lower min_rows",
        )
    if (days := np.unique(rows.day[rows.has_sky]).size) < needed:
        raise history.too_little(
            f"Cloud cover or GHI is known on only {days} of the days with power, and {needed} are needed",
            "Choose a period that has both, or set that signal to null to calibrate on power alone",
        )
    return np.asarray(slots[wanted & (counts >= needed)])


def _factors(model: Model, rows: Rows, slots: Ints, options: CalibrationOptions) -> tuple[list[Factor], Mask]:
    """Return each interval's factor, and which rows its last fit used."""
    own, factors = rows.slot, []
    trims = trim_slots(rows, slots, options.tolerance_pct / 100) if options.method == "trimmed" else {}
    kept, clear_day = np.full(len(rows), not trims), model.clear_day(rows)
    for slot in slots.tolist():
        at = own == slot
        if trim := trims.get(slot):
            kept[at] = trim.kept
        factors.append(
            Factor(
                interval=clock(slot),
                factor=trim.factor if trim else clear_day[at].sum() / rows.clear[at].sum(),
                rows=at.sum(),
                rows_kept=kept[at].sum(),
                passes=trim.passes if trim else None,
                tolerance_met=trim.tolerance_met if trim else None,
            )
        )
    return factors, kept
