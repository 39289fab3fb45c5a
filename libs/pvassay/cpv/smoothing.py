"""What the penalized, robust fits share. Values are shares of the peak."""

import numpy as np

from pvassay._base import Floats

MAD_TO_SIGMA = 1.4826

_CUTOFF_SIGMAS, _LEAST_SIGMA = 6, 0.01
_PENALTIES = np.logspace(-4, 4, 49)
_GCV_CAUTION = 1.4  # counts each degree of freedom higher, against GCV's rare undersmoothing


def lit_noise(residuals: Floats, fitted: Floats) -> float:
    """Return the robust standard deviation where there is light, since darkness is quieter."""
    return MAD_TO_SIGMA * float(np.median(np.abs(residuals[fitted >= min(0.3, fitted.max())])))


def bisquare(residuals: Floats, fitted: Floats, slopes: Floats) -> Floats:
    """Weigh samples by their residuals. σ grows on a slope, where noise in the angles adds scatter."""
    steep = (slopes >= 0.5 * slopes.max()) & (slopes > 0)
    wobble = MAD_TO_SIGMA * np.median(np.abs(residuals[steep]) / slopes[steep]) if steep.any() else 0
    sigma = np.maximum(wobble * slopes, max(lit_noise(residuals, fitted), _LEAST_SIGMA))
    weights: Floats = np.maximum(1 - (residuals / (_CUTOFF_SIGMAS * sigma)) ** 2, 0) ** 2
    return weights


def best_penalty(gram: Floats, moments: Floats, roughness: Floats, values: Floats, weights: Floats) -> float:
    """Choose the weight of ``roughness`` by generalized cross-validation, from one diagonalization."""
    from scipy.linalg import eigh

    shares, vectors = eigh(gram, gram + roughness, check_finite=False)
    shares, projected = np.clip(shares, 0, 1), (vectors.T @ moments) ** 2
    gains = 1 / (shares + _PENALTIES[:, None] * (1 - shares))
    explained = (projected * gains * (2 - shares * gains)).sum(axis=1)
    misfit = np.maximum(weights @ values**2 - explained, 1e-12)
    spare = np.maximum(weights.sum() - _GCV_CAUTION * (shares * gains).sum(axis=1), 1e-6)
    return float(_PENALTIES[np.argmin(misfit / spare**2)])
