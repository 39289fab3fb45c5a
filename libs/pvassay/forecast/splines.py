"""Quantile and least-squares regression on piecewise linear curves."""

from collections.abc import Sequence

import numpy as np

from pvassay._base import Floats

_STEPS = 50
_SETTLED = 1e-4
_SMALLEST_RESIDUAL = 2e-4  # of capacity; it bounds the weight of a row that the curve passes through
_RESTING_WEIGHT = 2.0


def spline(position: Floats, knots: Sequence[float] | Floats, coefficients: Floats, terms: Floats) -> Floats:
    """Sum the columns of ``terms``, each times its own column of ``coefficients`` over ``knots``."""
    curves = np.column_stack([np.interp(position, knots, column) for column in coefficients.T])
    return np.asarray((curves * terms).sum(axis=1))


def roughness(knots: int, weights: Sequence[float]) -> Floats:
    """Return the penalty on steps between neighboring knots, with one weight for each term."""
    steps = np.diff(np.eye(knots), axis=0)
    return np.asarray(np.kron(steps.T @ steps, np.diag(weights)), dtype=np.float64)


class Regression:
    """Fits the coefficients of :func:`spline` to a target that is a share of capacity.

    A row touches two knots only, so rows are grouped by segment and the cost is linear in their number.
    """

    def __init__(
        self, position: Floats, knots: Sequence[float] | Floats, terms: Floats, target: Floats
    ) -> None:
        edges, width = np.asarray(knots, dtype=np.float64), terms.shape[1]
        segment = np.clip(np.searchsorted(edges, position, side="right") - 1, 0, edges.size - 2)
        share = ((position - edges[segment]) / np.diff(edges)[segment])[:, None]
        design = np.hstack([terms * (1 - share), terms * share])
        self._blocks = [
            (slice(s * width, (s + 2) * width), np.ascontiguousarray(design[rows].T), target[rows])
            for s in np.unique(segment)
            for rows in [segment == s]
        ]

    def fit(
        self,
        level: float | None,
        prior: Floats,
        penalty: Floats,
        *,
        limit: float = np.inf,
        falling: bool = False,
    ) -> Floats:
        """Fit the quantile ``level``, or with None the mean, by reweighted least squares.

        ``penalty`` is a quadratic form in the distance from ``prior``, which also fills knots without rows.
        The curve is cut off at ``limit``: a row where it lies above says nothing about how far above
        (Powell, 1986). ``falling`` keeps a curve of one term from rising and from being negative.
        """
        start = prior.ravel()
        penalty = penalty + 1e-6 * np.eye(start.size)
        current: Floats = start
        for step in range(_STEPS):
            normal, moment = penalty.copy(), penalty @ start
            # Early steps round off the loss's corner, or rows on the prior would hold the curve there.
            corner = max(0.05 * 0.7**step, _SMALLEST_RESIDUAL)
            for columns, design, target in self._blocks:
                fitted = current[columns] @ design
                if level is None:
                    weight = np.full(target.size, 5.0)  # about what the median's loss gives a typical row
                else:
                    residual = target - fitted
                    weight = np.where(residual > 0, level, 1 - level) / np.maximum(np.abs(residual), corner)
                if limit < np.inf and (cut := fitted > limit).any():
                    weight, target = np.where(cut, _RESTING_WEIGHT, weight), np.where(cut, fitted, target)
                weighted = design * weight
                normal[columns, columns] += weighted @ design.T
                moment[columns] += weighted @ target
            solved = _falling(normal, moment) if falling else np.linalg.solve(normal, moment)
            previous, current = current, np.asarray(solved, dtype=np.float64)
            final_loss = level is None or corner == _SMALLEST_RESIDUAL
            if final_loss and np.abs(current - previous).max() < _SETTLED:
                break
        return current.reshape(prior.shape)


def _falling(normal: Floats, moment: Floats) -> Floats:
    """Solve for a curve that is the sum of drops, none of them negative."""
    from scipy.optimize import nnls

    drops = np.triu(np.ones(normal.shape))
    root = np.linalg.cholesky(normal)
    return np.asarray(drops @ nnls(root.T @ drops, np.linalg.solve(root, moment), maxiter=1000)[0])
