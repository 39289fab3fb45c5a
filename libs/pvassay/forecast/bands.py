"""Quantiles of power, fitted apart for low, middle and high sun."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from pvassay._base import Floats, Frozen, Ints
from pvassay.forecast.splines import Regression, roughness, spline

LEVELS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99)

_ELEVATIONS_DEG = (15, 30)
_KNOTS = (0.0, 0.25, 0.5, 0.75, 1.0)
_FEWEST_ROWS = 20
_STIFFNESS = (1.0, 4.0)
_OFFSET_RIDGE = 1.0

_Curve = tuple[tuple[float, float], ...]


class Bands(Frozen):
    """By level, band of elevation and knot of cloudiness: a multiple of the envelope, and an offset."""

    levels: tuple[float, ...]
    curves: tuple[tuple[_Curve, ...], ...]

    def at(self, elevation_deg: Floats, envelope: Floats, cloudiness: Floats) -> Floats:
        """Return one row for each level, in ascending order so that quantiles never cross."""
        band, terms = _band(elevation_deg), _terms(elevation_deg, envelope)
        values = np.zeros((len(self.levels), envelope.size))
        for row, curves in zip(values, np.array(self.curves), strict=True):
            for index, curve in enumerate(curves):
                chosen = band == index
                row[chosen] = spline(cloudiness[chosen], _KNOTS, curve, terms[chosen])
        return np.sort(values, axis=0)


def _band(elevation_deg: Floats) -> Ints:
    return np.searchsorted(_ELEVATIONS_DEG, elevation_deg)


def _terms(elevation_deg: Floats, envelope: Floats) -> Floats:
    """Return the envelope and a constant, which fades out under the lowest sun that was trained on."""
    return np.column_stack([envelope, np.clip(elevation_deg / 5, 0, 1)])


def fit_bands(
    elevation_deg: Floats,
    envelope: Floats,
    cloudiness: Floats,
    power: Floats,
    levels: Sequence[float],
    *,
    limit: float,
    density: float,
) -> Bands:
    """Fit each level. A band of elevation that the history hardly reached scales its neighbor's rows."""
    band, terms, size = _band(elevation_deg), _terms(elevation_deg, envelope), len(_KNOTS)
    counts = np.bincount(band, minlength=len(_ELEVATIONS_DEG) + 1)
    filled = np.flatnonzero(counts >= min(_FEWEST_ROWS * density, counts.max()))
    curves = []
    for index in range(counts.size):
        nearest = filled[np.abs(filled - index).argmin()]
        chosen, ridge = band == nearest, _OFFSET_RIDGE if nearest == index else 1e6
        penalty = density * (roughness(size, _STIFFNESS) + np.diag(np.tile([0, ridge], size)))
        regression = Regression(cloudiness[chosen], _KNOTS, terms[chosen], power[chosen])
        flat = np.tile([0.5, 0.0], (size, 1))
        prior = regression.fit(None, flat, penalty, limit=limit)
        curves.append([regression.fit(level, prior, penalty, limit=limit) for level in levels])
    return Bands(levels=tuple(levels), curves=np.swapaxes(curves, 0, 1).tolist())


def margin(low: Floats, high: Floats, envelope: Floats, power: Floats) -> float:
    """Return the share of the envelope that a held-out 80 % band lacks on each side (Romano et al., 2019)."""
    outside = np.maximum(low - power, power - high) / np.maximum(envelope, 1e-6)
    return float(np.clip(np.quantile(outside, 0.8), 0, 0.5))


def widening(levels: Sequence[float]) -> Floats:
    """Return how far each level moves when the 0.9 quantile moves by 1, as in a normal distribution."""
    score = NormalDist().inv_cdf
    return np.array([score(level) / score(0.9) for level in levels])


def between(levels: Sequence[float], values: Floats, level: float) -> Floats:
    """Interpolate between the fitted levels, on the scale of a normal distribution."""
    score = NormalDist().inv_cdf
    place = float(np.interp(score(level), [score(each) for each in levels], np.arange(len(levels))))
    low, high = values[int(np.floor(place))], values[int(np.ceil(place))]
    return np.asarray(np.clip(low + (place % 1) * (high - low), low, high))
