"""A plant's forecast model: all that a forecast needs, and small enough to store."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

import numpy as np
from pydantic import Field

from pvassay._base import Floats, Frozen, Ints
from pvassay.forecast.bands import Bands, widening
from pvassay.forecast.rows import SMOOTHING_HOURS, Rows
from pvassay.forecast.samples import DAY, HOUR, micros
from pvassay.forecast.seasonal import CloudCurve, SeasonalEnvelope
from pvassay.forecast.system import STC_TEMP_C, ClearSky, System, engineering_power
from pvassay.forecast.trimmed import TrimmedEnvelope
from pvassay.forecast.weather import Predictor, Weather, air_temperature, cloudiness, smoothed
from pvassay.site import Site

Loss = Literal["median", "mean"]

# In a season that the history lacks, the sun's path and the air differ in ways that no back-test has seen.
_DRIFT_PER_DAY = 0.001


class Model(Frozen):
    """A calibrated or uncalibrated model. Keep it with ``model_dump_json``; its fields are not an API."""

    site: Site
    system: System
    interval: timedelta
    utc_offset: timedelta
    """Of local standard time."""
    ac_limit_w: float | None = None
    ceiling: float | None = None
    """The share of the DC rating that factors from another season may not carry a forecast past."""
    predictor: Predictor | None = None
    """What described the sky in the history."""
    loss: Loss = "median"
    uses_temperature: bool = True
    monthly_temp_c: tuple[float, ...] = (STC_TEMP_C,) * 12
    """Stands in for a missing temperature."""
    days_of_year: tuple[int, ...] = ()
    """Those that the history had."""
    envelope: SeasonalEnvelope | TrimmedEnvelope | None = Field(default=None, discriminator="method")
    curve: CloudCurve | None = None
    bands: Bands | None = None
    """Given the predictor."""
    blind_bands: Bands | None = None
    """Given nothing about the sky."""
    margin: float = 0
    """The share of the envelope that the back-test added to each side of the 80 % band."""

    @property
    def limit(self) -> float:
        """The most that is forecast, as a share of the DC rating."""
        return min((self.ac_limit_w or np.inf) / self.system.capacity_w, self.ceiling or np.inf)

    def clear_day(self, rows: Rows) -> Floats:
        """Return the calibrated power under a clear sky, before the AC limit."""
        return rows.clear * self.envelope.factors(rows) if self.envelope else rows.clear

    def power(self, rows: Rows, predictor: Predictor | None) -> Floats:
        """Return the forecast for rows whose cloudiness came from ``predictor``."""
        if self.envelope is None:
            return rows.uncalibrated
        left = (
            self.curve.transmitted(rows) if self.curve and predictor == self.predictor else rows.transmitted
        )
        return np.clip(self.clear_day(rows) * left, 0, self.limit)

    def days_beyond_history(self, rows: Rows) -> Floats:
        """Return how far each row's day of the year is from the nearest that the history had."""
        apart = np.abs(np.arange(367)[:, None] - np.array(self.days_of_year))
        nearest = np.minimum(apart, 366 - apart).min(axis=1, initial=366) * bool(self.days_of_year)
        return np.asarray(nearest[rows.day_of_year.astype(np.int64)], dtype=np.float64)

    def band_cloudiness(self, rows: Rows) -> Floats:
        return self.curve.cloudiness(rows) if self.curve else rows.cloudiness[:, 0]

    def quantiles(self, rows: Rows, predictor: Predictor | None) -> tuple[tuple[float, ...], Floats] | None:
        """Return the fitted levels and one row of power for each, or None without a calibration."""
        informed = self.bands is not None and predictor == self.predictor
        if not (bands := self.bands if informed else self.blind_bands):
            return None
        sky = np.nan_to_num(self.band_cloudiness(rows)) if informed else np.zeros(len(rows))
        envelope = self.clear_day(rows)
        doubt = self.margin + _DRIFT_PER_DAY * self.days_beyond_history(rows)
        values = bands.at(rows.elevation_deg, envelope, sky) + np.outer(
            widening(bands.levels), doubt * envelope
        )
        values = np.clip(values, 0, self.limit)
        # The 80 % band holds the forecast; a forecast that is a median is the middle quantile itself.
        point, levels = self.power(rows, predictor), np.array(bands.levels)
        is_median = informed and self.curve is not None and self.loss == "median"
        low, high = (levels <= 0.5, levels >= 0.5) if is_median else (levels <= 0.1, levels >= 0.9)
        values[low] = np.minimum(values[low], point)
        values[high] = np.maximum(values[high], point)
        return bands.levels, np.where(rows.clear > 0, values + 0 * point, 0)


def month_of(starts: Ints) -> Ints:
    """Return 0 for January."""
    return starts.view("M8[us]").astype("M8[M]").astype(np.int64) % 12


@dataclass(frozen=True, eq=False)
class Conditions:
    """The sun and the weather over intervals, whose starts are in UTC microseconds."""

    starts: Ints
    sky: ClearSky
    predictor: Predictor | None
    cloudiness: Floats
    temp_air: Floats

    @classmethod
    def of(
        cls, site: Site, weather: Weather, predictor: Predictor | None, starts: Ints, width: int
    ) -> "Conditions":
        clouds = cloudiness(site, weather, predictor, starts, width) if predictor else np.zeros(starts.size)
        sky = ClearSky(site, starts + width // 2)
        return cls(starts, sky, predictor, clouds, air_temperature(weather, starts, width))

    def temperature(self, model: Model) -> Floats:
        """Return the air temperature that the model works with."""
        known = np.isfinite(self.temp_air) & model.uses_temperature
        return np.where(known, self.temp_air, np.array(model.monthly_temp_c)[month_of(self.starts)])

    def rows(self, model: Model, power_w: Floats | None = None) -> Rows:
        """Run the engineering model."""
        system, local = model.system, self.starts + micros(model.utc_offset)
        transmitted = 1 - default_loss(system, self.predictor) * self.cloudiness
        modeled = engineering_power(system, self.sky, self.temperature(model), transmitted)
        windows = [smoothed(self.starts, self.cloudiness, self.sky.lit, h * HOUR) for h in SMOOTHING_HOURS]
        return Rows(
            local=local,
            hour=(local + micros(model.interval) // 2) % DAY / HOUR,
            day_of_year=self.sky.sun.day_of_year,
            elevation_deg=self.sky.sun.elevation_deg,
            clear=modeled.clear_w / system.capacity_w,
            uncalibrated=modeled.cloudy_w / system.capacity_w,
            transmitted=transmitted,
            cloudiness=np.column_stack(windows),
            power=np.full(local.size, np.nan) if power_w is None else power_w / system.capacity_w,
        )


def default_loss(system: System, predictor: Predictor | None) -> float:
    """Return the share of power lost at a cloudiness of 1: all of it, where that means no irradiance."""
    return 1.0 if predictor == "ghi" else system.cloud_loss
