"""Turn weather into a forecast of power."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Floats, Ints, nullable
from pvassay.errors import InputError, InsufficientDataError, LimitError
from pvassay.forecast.bands import LEVELS, between
from pvassay.forecast.history import within
from pvassay.forecast.model import Conditions, Model
from pvassay.forecast.options import LONGEST_INTERVAL
from pvassay.forecast.results import DayEnergy, ForecastResult
from pvassay.forecast.rows import Rows
from pvassay.forecast.samples import DAY, HOUR, Samples, as_times, micros
from pvassay.forecast.system import System
from pvassay.forecast.weather import Weather
from pvassay.geometry import sun_position
from pvassay.site import Site
from pvassay.timing import standard_zone

MAX_INTERVALS = 110_000  # a year at five minutes

_DEFAULT_INTERVAL = timedelta(minutes=15)
_LEAST_AC_SHARE = 0.01
_UNSEEN_SEASON_DAYS = 45
_NAMES = {"cloud_cover": "cloud cover", "ghi": "GHI", None: "no weather"}


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast, as lists and as a table that also holds the weather used."""

    result: ForecastResult
    rows: pd.DataFrame
    warnings: list[Caveat]


def uncalibrated_model(
    site: Site,
    system: System | None = None,
    interval: timedelta = _DEFAULT_INTERVAL,
    *,
    year: int | None = None,
) -> Model:
    """Return the engineering model of ``system``, or of the site's arrays. ``year`` fixes standard time."""
    system = (system or System()).at(site)
    for limit_w, dc_w in [
        (system.ac_limit_w, system.capacity_w),
        *((p.ac_limit_w, p.dc_w) for p in system.parts),
    ]:
        if limit_w and limit_w < _LEAST_AC_SHARE * dc_w:
            raise InputError(
                f"An ac_limit_w of {limit_w:g} is under 1 % of its {dc_w:,.0f} W of modules. Give it in W.",
                code="implausible_values",
            )
    return Model(
        site=Site(**site.model_dump(include=set(Site.model_fields) - {"arrays"})),
        system=system,
        interval=interval,
        utc_offset=standard_zone(site.zone, year or datetime.now(UTC).year).utcoffset(None),
        ac_limit_w=system.limit_w,
    )


def natural_interval(weather: Weather) -> timedelta:
    """Return the weather's own step, as whole minutes up to an hour."""
    step = _leading(weather, None).step or _DEFAULT_INTERVAL
    return min(timedelta(minutes=max(round(step.total_seconds() / 60), 1)), LONGEST_INTERVAL)


def predict(
    model: Model,
    weather: Weather,
    quantiles: Sequence[float] = (0.1, 0.9),
    *,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Forecast:
    """Forecast mean AC power [W] at the model's interval, for as long as the weather lasts.

    Power is never negative or above the AC limit, is zero at night, and is NaN in daylight without weather.
    """
    if not all(LEVELS[0] <= level <= LEVELS[-1] for level in quantiles):
        raise InputError(f"Quantiles must lie from {LEVELS[0]} to {LEVELS[-1]}.", code="invalid_quantile")
    predictor, leading = weather.predictor(model.predictor), _leading(weather, model)
    starts, resampled = _intervals(model, leading, start, end)
    conditions = Conditions.of(model.site, weather, predictor, starts, micros(model.interval))
    rows, capacity = conditions.rows(model), model.system.capacity_w
    if predictor is None and (weather.cloud_cover or weather.ghi) and rows.clear.any():
        raise InsufficientDataError("The weather's cloud cover or GHI has no value.", code="no_weather")

    def watts(share: Floats) -> Floats:
        return np.where(rows.clear > 0, np.minimum(share * capacity, model.ac_limit_w or np.inf), 0)

    power, bands = watts(model.power(rows, predictor)), model.quantiles(rows, predictor)
    levels = {str(float(q)): watts(between(*bands, q)) for q in sorted(set(quantiles))} if bands else {}
    cloudless = Conditions(starts, conditions.sky, predictor, np.zeros(starts.size), conditions.temp_air)
    clear, uncalibrated = watts(model.power(cloudless.rows(model), predictor)), watts(rows.uncalibrated)
    times, days = as_times(starts), _days(model, rows, power)
    result = ForecastResult(
        method=model.envelope.method if model.envelope else "uncalibrated",
        predictor=predictor,
        interval=model.interval,
        resampled=resampled,
        weather_interval=leading.step,
        dc_w=capacity,
        ac_limit_w=model.ac_limit_w,
        energy_kwh=sum(day.energy_kwh for day in days),
        days=days,
        time=times.to_pydatetime().tolist(),
        power_w=nullable(power),
        quantiles={level: nullable(values) for level, values in levels.items()},
        clear_sky_w=clear.tolist(),
        uncalibrated_w=nullable(uncalibrated),
    )
    table = {
        "time": times,
        "power_w": power,
        **{f"quantile_{level}_w": values for level, values in levels.items()},
        "clear_sky_w": clear,
        "uncalibrated_w": uncalibrated,
        "cloudiness": conditions.cloudiness,
        "temp_air_c": conditions.temperature(model),
        "sun_elevation_deg": rows.elevation_deg,
    }
    warnings = [*_timing_caveats(result, leading), *_weather_caveats(model, conditions, rows)]
    if quantiles and not bands:
        message = "Quantiles come from a plant's history, so a forecast without a calibration has none."
        warnings.append(Caveat(code="no_quantiles", message=message))
    return Forecast(result, pd.DataFrame(table), warnings)


def _leading(weather: Weather, model: Model | None) -> Samples:
    """Return the variable whose times the forecast follows."""
    name = weather.predictor(model.predictor if model else None)
    samples = (name and weather.known(name)) or weather.cloud_cover or weather.ghi or weather.temp_air
    if not samples or samples.ordered.empty:
        raise InsufficientDataError("There is no weather to forecast from in that period.", code="no_weather")
    return samples


def _intervals(
    model: Model, leading: Samples, start: datetime | None, end: datetime | None
) -> tuple[Ints, bool]:
    width = micros(model.interval)
    spans = leading.spans(width)
    as_given = spans.are(width)
    starts = (
        spans.begin if as_given else spans.grid(width, -micros(model.utc_offset) % width, 2 * MAX_INTERVALS)
    )
    starts = within(starts, start, end)
    if starts.size > MAX_INTERVALS:
        raise LimitError(
            f"The forecast would have {starts.size:,} intervals, and the limit is {MAX_INTERVALS:,}. Shorten "
            "it.",
            code="too_many_intervals",
        )
    if not starts.size:
        raise InsufficientDataError(
            f"The weather covers no interval of {_minutes(model.interval)} in that period. Give more of it.",
            code="no_weather",
        )
    return starts, not as_given


def _days(model: Model, rows: Rows, power: Floats) -> list[DayEnergy]:
    width = micros(model.interval)
    days, index = np.unique(rows.day, return_inverse=True)
    energy = np.bincount(index, np.nan_to_num(power)) * width / HOUR / 1000
    complete = np.bincount(index, np.isfinite(power)) * width >= DAY
    # A day whose missing intervals are all at night is whole. Far too many such days are not looked into.
    doubtful = np.flatnonzero(~complete)[: MAX_INTERVALS * width // DAY]
    if doubtful.size:
        whole_day = np.arange(rows.local[0] % DAY % width, DAY, width) + width // 2
        middles = (days[doubtful, None] * DAY + whole_day).ravel() - micros(model.utc_offset)
        lit = sun_position(model.site, as_times(middles)).elevation_deg.reshape(doubtful.size, -1) > 0
        covered = np.bincount(index, np.isfinite(power) & (rows.elevation_deg > 0))
        complete[doubtful] = covered[doubtful] >= lit.sum(axis=1)
    entries = zip(days.astype("M8[D]").tolist(), energy.tolist(), complete.tolist(), strict=True)
    return [DayEnergy(date=day, energy_kwh=kwh, complete=whole) for day, kwh, whole in entries]


def _minutes(duration: timedelta) -> str:
    return f"{duration.total_seconds() / 60:g} min"


def _timing_caveats(result: ForecastResult, leading: Samples) -> Iterator[Caveat]:
    if leading.step is None and len(leading.ordered) > 1:
        yield Caveat(
            code="sparse_weather",
            message=f"The weather's times are over six hours apart, so each stands for one interval of "
            f"{_minutes(result.interval)}. Give the weather's interval if its values hold for longer.",
        )
    elif result.resampled:
        kind = "instants" if leading.interval_label == "instant" else "values"
        step = f" every {_minutes(leading.step)}" if leading.step else ""
        yield Caveat(
            code="weather_resampled",
            message=f"The weather has {kind}{step}, and was resampled to intervals of "
            f"{_minutes(result.interval)}.",
        )
    if gaps := result.power_w.count(None):
        yield Caveat(
            code="weather_gaps",
            message=f"{gaps:,} daylight intervals have no {_NAMES[result.predictor]}. Their power is null, "
            "and totals of energy leave them out.",
        )


def _weather_caveats(model: Model, conditions: Conditions, rows: Rows) -> Iterator[Caveat]:
    lit, predictor = rows.clear > 0, conditions.predictor
    if predictor is None:
        yield Caveat(
            code="clear_sky_assumed",
            message="The weather has neither cloud cover nor GHI, so this is the forecast for a clear sky.",
        )
    elif model.envelope and predictor != model.predictor:
        yield Caveat(
            code="default_cloud_rule",
            message=f"The calibration was trained with {_NAMES[model.predictor]}, and this weather has "
            f"{_NAMES[predictor]}. The default cloud rule was used, and the quantiles span all weather.",
        )
    if model.uses_temperature and (missing := np.count_nonzero(np.isnan(conditions.temp_air) & lit)):
        usual = "the history's mean for the month" if model.envelope else "25 °C"
        yield Caveat(
            code="temperature_assumed",
            message=f"{missing:,} daylight intervals have no air temperature, so {usual} was used.",
        )
    if (farthest := model.days_beyond_history(rows).max()) > _UNSEEN_SEASON_DAYS:
        yield Caveat(
            code="season_not_calibrated",
            message=f"The forecast reaches {farthest:.0f} days beyond the seasons that the calibration has "
            "seen, so it may err by more than the back-test says.",
        )
