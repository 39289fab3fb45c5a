"""The `seasonal` method: the plant's clear-day envelope, and the share of it that clouds leave."""

from typing import Literal

import numpy as np

from pvassay._base import Floats, Frozen
from pvassay.forecast.rows import SMOOTHING_HOURS, Rows
from pvassay.forecast.splines import Regression, roughness, spline

ENVELOPE_QUANTILE = 0.8
CLOUD_KNOTS = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 1.0)

_HOURS = np.arange(25.0)
_SEASON_RIDGE = 0.25
_HOUR_STIFFNESS = 0.01
_CURVE_STIFFNESS = 2.0
_SMOOTHING_GAIN = 0.98  # a wider window must cut the squared error to this share

Seasons = Literal["none", "sun_path", "year"]
SunPaths = tuple[float, float, float]  # the lowest, mean and highest of a history


class SeasonalEnvelope(Frozen):
    """At each hour from 0 to 24, a factor and how it varies over the year."""

    method: Literal["seasonal"] = "seasonal"
    coefficients: tuple[tuple[float, ...], ...]
    sun_paths: SunPaths | None = None
    """Where the second coefficient follows the sun's path. Three are a constant, a cosine and a sine."""

    def factors(self, rows: Rows) -> Floats:
        return self.at(rows.hour, rows.day_of_year)

    def at(self, hour: Floats, day_of_year: Floats) -> Floats:
        """Return the ratio of the envelope to the clear-sky model."""
        terms = _year_terms(day_of_year, self.sun_paths)[:, : len(self.coefficients[0])]
        return np.maximum(spline(hour, _HOURS, np.array(self.coefficients), terms), 0)


class CloudCurve(Frozen):
    """The share of the envelope that is left at each of ``CLOUD_KNOTS``."""

    values: tuple[float, ...]
    smoothing_hours: int

    def cloudiness(self, rows: Rows) -> Floats:
        return rows.cloudiness[:, SMOOTHING_HOURS.index(self.smoothing_hours)]

    def transmitted(self, rows: Rows) -> Floats:
        return np.asarray(np.interp(self.cloudiness(rows), CLOUD_KNOTS, self.values))


def _sun_path(day_of_year: Floats) -> Floats:
    """Return about the sun's declination, as a share of that in June."""
    return -np.cos(2 * np.pi * (day_of_year + 10) / 365.25)


def _year_terms(day_of_year: Floats, seen: SunPaths | None) -> Floats:
    """Return a constant and the terms of the season.

    A wrong orientation, and shade, change with the sun's path. A short history shows that change over its own
    paths only, so beyond them the nearest holds.
    """
    ones, angle = np.ones(day_of_year.size), 2 * np.pi * day_of_year / 365.25
    if seen is None:
        return np.column_stack([ones, np.cos(angle), np.sin(angle)])
    lowest, mean, highest = seen
    return np.column_stack([ones, np.clip(_sun_path(day_of_year), lowest, highest) - mean])


def fit_envelope(rows: Rows, *, seasons: Seasons, limit: float, density: float) -> SeasonalEnvelope:
    """Fit the upper quantile of power. ``density`` is rows per hour: finer data holds no more days."""
    paths = _sun_path(rows.day_of_year)
    seen = (paths.min(), paths.mean(), paths.max()) if seasons == "sun_path" else None
    terms = _year_terms(rows.day_of_year, seen)[:, : 1 if seasons == "none" else None] * rows.clear[:, None]
    width = terms.shape[1]
    prior = np.zeros((_HOURS.size, width))
    prior[:, 0] = _overall_factor(rows, limit)
    ridge = np.diag(np.tile([0, _SEASON_RIDGE, _SEASON_RIDGE][:width], _HOURS.size))
    penalty = density * (roughness(_HOURS.size, [_HOUR_STIFFNESS] * width) + ridge)
    fitted = Regression(rows.hour, _HOURS, terms, rows.power).fit(
        ENVELOPE_QUANTILE, prior, penalty, limit=limit
    )
    return SeasonalEnvelope(coefficients=fitted.tolist(), sun_paths=seen)


def _overall_factor(rows: Rows, limit: float) -> float:
    """Return one factor for all hours, from the rows that would not be clipped at it."""
    ratio, chosen, factor = rows.power / rows.clear, np.ones(len(rows), dtype=bool), 1.0
    for _ in range(4):
        if chosen.any():
            weights = rows.clear[chosen]
            factor = np.quantile(ratio[chosen], ENVELOPE_QUANTILE, weights=weights, method="inverted_cdf")
        chosen &= factor * rows.clear < 0.9 * limit
    return float(factor)


def fit_cloud_curve(
    rows: Rows, envelope: Floats, level: float | None, *, default_loss: float, limit: float, density: float
) -> CloudCurve:
    """Fit a curve that never rises, and takes the default rule's slope where the history has no such sky.

    Weather models place clouds hours early or late, so the window of averaging that explains the power
    best is chosen with it.
    """
    prior = 1 - default_loss * np.array(CLOUD_KNOTS)[:, None]
    penalty = density * roughness(len(CLOUD_KNOTS), [_CURVE_STIFFNESS])
    trials = []
    for hours, cloudiness in zip(SMOOTHING_HOURS, rows.cloudiness.T, strict=True):
        regression = Regression(cloudiness, CLOUD_KNOTS, envelope[:, None], rows.power)
        curve = regression.fit(None, prior, penalty, limit=limit, falling=True)
        fitted = np.minimum(spline(cloudiness, CLOUD_KNOTS, curve, envelope[:, None]), limit)
        error = np.mean((fitted - rows.power) ** 2)
        trials.append((error / _SMOOTHING_GAIN if hours else error, hours, regression))
    _, hours, regression = min(trials, key=lambda trial: trial[:2])
    values = regression.fit(level, prior, penalty, limit=limit, falling=True).ravel()
    return CloudCurve(values=np.minimum.accumulate(values).tolist(), smoothing_hours=hours)
