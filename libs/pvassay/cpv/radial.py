"""A first model of the peak: one free profile, with contours of one free shape.

All directions share the profile, so a steep flank is resolved even by a coarse scan, and a dropout
stands out where a surface would bend to it. Points are in the frame of the half-power region.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.cpv.smoothing import best_penalty, bisquare, lit_noise

FAR = 2.0  # all that lies beyond the half-power region is squeezed into this many of its radii

_HARMONICS = 8  # enough for the corners of a square cell
_DRIFTING = 2  # skew and elongation may change from the inner contours to the outer
_SEGMENTS = 28
_ROUNDING = 0.5  # makes the profile a parabola at the center, where few samples fall
_KNOTS = _ROUNDING + (np.hypot(FAR, _ROUNDING) - _ROUNDING) * np.arange(-3, _SEGMENTS + 4) / _SEGMENTS
_ROUNDS = 16
_LONGEST_STEP = 0.1
_USUAL_SHAPE = 0.2  # the size expected of a term of the shape, which holds it when samples do not
_MOST_NEAR, _MOST_FAR = 4000, 1000


@dataclass(frozen=True, eq=False)
class Radial:
    """Output as a share of the peak."""

    shape: Floats
    """The center, then a cosine and a sine per harmonic of the contours' log radius and of its drift."""
    profile: Any

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(self.profile(_place(points, self.shape)))

    def slopes(self, points: Floats) -> Floats:
        """Return about how fast the output changes with position."""
        return np.asarray(np.abs(self(points * 1.01) - self(points * 0.99)) * 50)


def _place(points: Floats, shape: Floats) -> Floats:
    """Return where along the profile each point lies."""
    spoke = (points - shape[:2]) @ np.array([1, 1j])
    length = np.abs(spoke)
    terms = shape[2::2] - 1j * shape[3::2]
    heading = spoke / np.maximum(length, 1e-12)
    steady, drift = (
        (heading * np.polyval(part[::-1], heading)).real for part in np.split(terms, [_HARMONICS])
    )
    radius = length * np.exp(steady + drift * (length**2 - 1) / (length**2 + 1))
    return np.asarray(np.sqrt(radius**2 / (1 + (radius / FAR) ** 2) + _ROUNDING**2))


def fit_radial(points: Floats, values: Floats, ordinary: Mask) -> Radial:
    """Fit by Gauss-Newton steps with bisquare weights, starting from the ``ordinary`` samples."""
    from scipy.interpolate import BSpline

    near, random = np.linalg.norm(points, axis=1) < FAR, np.random.default_rng(0)
    parts = ((near, _MOST_NEAR), (~near, _MOST_FAR))
    chosen = np.concatenate([random.permutation(np.flatnonzero(part))[:most] for part, most in parts])
    points, values, weights = points[chosen], values[chosen], ordinary[chosen].astype(float)
    size, shape = _SEGMENTS + 3, np.zeros(2 + 2 * (_HARMONICS + _DRIFTING))
    differences = np.diff(np.eye(size), 2, axis=0)
    roughness = differences.T @ differences + 1e-8 * np.eye(size)

    for count in range(_ROUNDS):
        places = _place(points, shape)
        basis = BSpline.design_matrix(places, _KNOTS, 3, extrapolate=True).toarray()
        gram, moments = (basis.T * weights) @ basis, basis.T @ (weights * values)
        normal = gram + best_penalty(gram, moments, roughness, values, weights) * roughness
        model = Radial(shape, BSpline(_KNOTS, np.linalg.solve(normal, moments), 3))
        fitted = model.profile(places)
        residuals = values - fitted

        moved = np.column_stack([_place(points, shape + 1e-6 * unit) for unit in np.eye(len(shape))])
        jacobian = model.profile(places, 1)[:, None] * (moved - places[:, None]) / 1e-6
        shared = (basis.T * weights) @ jacobian  # what a change of profile could do as well
        hold = (max(lit_noise(residuals, fitted), 1e-3) / _USUAL_SHAPE) ** 2
        curvature = (jacobian.T * weights) @ jacobian - shared.T @ np.linalg.solve(normal, shared)
        pull = jacobian.T @ (weights * residuals) - hold * shape
        step = np.linalg.solve(curvature + hold * np.eye(len(shape)), pull)
        shape = shape + step * min(1, _LONGEST_STEP / max(np.abs(step).max(), 1e-12))
        if count >= 2:
            weights = bisquare(residuals, fitted, model.slopes(points))
    return model
