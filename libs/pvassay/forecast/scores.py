"""Errors of forecasts. Power is a share of the DC rating."""

import numpy as np

from pvassay._base import Floats, Ints
from pvassay.forecast.results import Errors

_ROUNDING = 1e-7


def errors(forecast: Floats, measured: Floats) -> Errors:
    error = 100 * (forecast - measured)
    return Errors(mae_pct=np.abs(error).mean(), rmse_pct=np.sqrt(np.mean(error**2)), bias_pct=error.mean())


def skill(own: Errors, reference: Errors) -> float | None:
    """Return the share of the reference's mean absolute error that is removed, if it has any."""
    return 1 - own.mae_pct / reference.mae_pct if reference.mae_pct > 0.001 else None


def coverage(low: Floats, high: Floats, measured: Floats) -> float:
    return float(np.mean((low - _ROUNDING <= measured) & (measured <= high + _ROUNDING)))


def persistence(day: Ints, clear: Floats, power: Floats) -> Floats:
    """Scale clear-sky power as on the last earlier day that has rows. The first day is NaN."""
    index = np.unique(day, return_inverse=True)[1]
    ratios = np.bincount(index, power) / np.bincount(index, clear)
    return np.asarray(clear * np.append(np.nan, ratios)[index])
