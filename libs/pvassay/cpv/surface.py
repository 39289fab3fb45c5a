"""A robust smooth surface of output over offset.

It is a radial model plus a cubic tensor P-spline (Eilers and Marx, 1996) for all that the model misses.
The knots are laid out along the axes of the half-power region and spread out beyond it.
So a wide scan resolves its peak as well as a tight one, and turning or scaling a scan does the same to
its surface.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.cpv.hull import Hull, directions
from pvassay.cpv.radial import FAR, Radial, fit_radial
from pvassay.cpv.smoothing import MAD_TO_SIGMA, best_penalty, bisquare, lit_noise
from pvassay.errors import InsufficientDataError

_SEGMENTS = 14
_NEIGHBORS = 9
_PASSES = 4
_BLOCK = 10_000  # samples at a time, to bound the memory of intermediate arrays


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates in which the half-power region is about the unit disk."""

    origin: Floats
    axes: Floats
    """A row for each semi-axis of that region."""

    def local(self, points: Floats) -> Floats:
        """Convert offsets to these coordinates."""
        local: Floats = (points - self.origin) @ np.linalg.inv(self.axes)
        return local


def _squeezed(local: Floats) -> Floats:
    """Return the spline's coordinates, which stay bounded however far a point lies."""
    squeezed: Floats = local / np.sqrt(1 + (local / FAR) ** 2)
    return squeezed


@dataclass(frozen=True, eq=False)
class Surface:
    """Output as a function of offset, in the samples' unit."""

    frame: Frame
    scale: float
    radial: Radial
    spline: Any
    kept: Mask
    """False for the samples that the fit rejected."""
    noise: float
    """Robust standard deviation of the lit samples about the surface."""

    def __call__(self, points: Floats) -> Floats:
        local = self.frame.local(points)
        return np.asarray(self.scale * np.maximum(self.radial(local) + self.spline(_squeezed(local)), 0))


def no_peak() -> InsufficientDataError:
    """Return the refusal of a scan whose output is only noise."""
    return InsufficientDataError(
        "The scan shows no peak above its noise: it misses the peak, or its steps are too sparse to catch "
        "it. Find the highest output by hand and scan around it. Check too that output is positive, and "
        "that the clock and its time zone are right.",
        code="peak_missed",
    )


def fit_surface(points: Floats, output: Floats) -> Surface:
    """Fit samples that cover an area, starting without isolated dips and spikes, with bisquare weights."""
    from scipy.interpolate import NdBSpline
    from scipy.linalg import solve

    typical, scatter = _neighborhoods(points, output)
    peak = float(typical.max())
    if peak <= 1e-12:
        raise no_peak()
    values = np.clip(output, -10 * peak, 10 * peak) / peak
    ordinary = np.abs(values - typical / peak) <= 0.05 + 3 * scatter / peak
    frame = _frame(points[ordinary & (values >= 0.5) & (typical >= 0.25 * peak)])

    local = frame.local(points)
    radial, places = fit_radial(local, values, ordinary), _squeezed(local)
    first, slopes = radial(local), radial.slopes(local)
    rest = values - first
    low, high = places.min(axis=0) - 1e-6, places.max(axis=0) + 1e-6
    knots = tuple(low[i] + (high[i] - low[i]) * np.arange(-3, _SEGMENTS + 4) / _SEGMENTS for i in range(2))
    size = _SEGMENTS + 3
    bases = [_basis(part, knots) for part in _blocks(places)]
    roughness = _roughness(size, high - low)

    fitted, penalty = first, 1.0
    for step in range(_PASSES):
        weights = bisquare(values - fitted, fitted, slopes)
        gram, moments = np.zeros((size**2, size**2)), np.zeros(size**2)
        for basis, weight, target in zip(bases, _blocks(weights), _blocks(rest), strict=True):
            weighted = basis.T.multiply(weight).tocsr()
            gram += (weighted @ basis).toarray()
            moments += weighted @ target
        if step in (0, _PASSES - 2):
            penalty = best_penalty(gram, moments, roughness, rest, weights)
        coefficients = solve(gram + penalty * roughness, moments, assume_a="pos", check_finite=False)
        fitted = first + np.concatenate([basis @ coefficients for basis in bases])
    noise = lit_noise(values - fitted, fitted)
    kept = weights > 0
    if not kept.any() or noise > 0.25 or np.ptp(fitted[kept]) < 5 * noise:
        raise no_peak()
    spline = NdBSpline(knots, coefficients.reshape(size, size), 3)
    return Surface(frame, peak, radial, spline, kept, noise * peak)


def _blocks(rows: Floats) -> list[Floats]:
    return np.split(rows, range(_BLOCK, len(rows), _BLOCK))


def _basis(places: Floats, knots: tuple[Floats, ...]) -> Any:
    """Return the sparse matrix of each B-spline's value at each place."""
    from scipy.interpolate import NdBSpline
    from scipy.sparse import csr_array

    found = NdBSpline.design_matrix(places, knots, 3)
    parts = (found.data, found.indices.astype(np.int32), found.indptr.astype(np.int32))
    return csr_array(parts, shape=(len(places), (_SEGMENTS + 3) ** 2))


def _neighborhoods(points: Floats, output: Floats) -> tuple[Floats, Floats]:
    """Return the median and the robust spread of the output around each sample."""
    from scipy.spatial import KDTree

    # A tree cannot split repeats of one position, and rounding would decide a raster's ties.
    jitter = np.random.default_rng(0).normal(size=(len(points), 1)) * 1e-7
    center = points.mean(axis=0)
    apart = points + jitter * (points - center + 0.37 * (points[0] - center))
    tree, medians, spreads = KDTree(apart), [], []
    for part in _blocks(apart):
        around = output[tree.query(part, _NEIGHBORS)[1]]
        medians.append(np.median(around, axis=1))
        spreads.append(np.median(np.abs(around - medians[-1][:, None]), axis=1))
    return np.concatenate(medians), MAD_TO_SIGMA * np.concatenate(spreads)


def _frame(bright: Floats) -> Frame:
    if len(bright) < 3:
        raise no_peak()
    pad = 0.01 * np.linalg.norm(bright - bright.mean(axis=0), axis=1).max()
    if pad < 1e-9:
        raise no_peak()
    if np.linalg.eigvalsh(np.cov(bright.T))[0] < pad**2:  # one row of a coarse raster has no outline
        bright = np.vstack([bright, bright.mean(axis=0) + 20 * pad * directions(8)])
    origin, covariance = Hull.around(bright).moments()
    variances, axes = np.linalg.eigh(covariance)
    return Frame(origin, 2 * np.sqrt(variances)[:, None] * axes.T)


def _roughness(size: int, spans: Floats) -> Floats:
    """Return the penalty on third differences, the same per unit of length on both axes."""
    differences = np.diff(np.eye(size), 3, axis=0)
    along, across, stretch = differences.T @ differences, np.eye(size), (spans[1] / spans[0]) ** 3
    ridge = 1e-6 * np.eye(size**2)  # settles what neither the samples nor the differences do
    penalty: Floats = stretch * np.kron(along, across) + np.kron(across, along) / stretch + ridge
    return penalty
