"""Procedure 3: a curve between two to four measured ones, with no coefficients."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pvassay._base import Floats
from pvassay.iv.curve import Curve
from pvassay.iv.observation import Observed
from pvassay.iv.options import Conditions

_SCALE = np.array([20.0, 2.0])  # W/m² and K that procedure 1 may make up, where the curves lie on a line
_FARTHEST = 3.0  # the sum of the weights' sizes; for two curves, one span beyond either
_DEPTHS = np.concatenate([np.geomspace(0.0005, 0.25, 120), np.linspace(0.26, 1, 40)])


def interpolated(curves: Sequence[Curve], seen: Observed, target: Conditions) -> list[Curve | None]:
    """Return for each curve the one that its string's curves give at the target, if they reach it."""
    strings = defaultdict(list)
    for row in np.flatnonzero(seen.usable & np.isfinite(seen.measured.voc)).tolist():
        strings[curves[row].string, seen.series[row]].append(row)
    found: list[Curve | None] = [None] * len(curves)
    for rows in strings.values():
        curve = _between(seen, rows, target) if 2 <= len(rows) <= 4 else None
        for row in rows:
            found[row] = curve
    return found


def _between(seen: Observed, rows: list[int], target: Conditions) -> Curve | None:
    inputs = seen.inputs.take(rows)
    conditions = np.stack([inputs.irradiance, inputs.temp], axis=1)
    wanted, middle = np.array([target.irradiance_w_m2, target.cell_temp_c]), conditions.mean(axis=0)
    # A direction in which the curves hardly differ is left out, or noise would be extrapolated along it.
    left, sizes, right = np.linalg.svd(((conditions - middle) / _SCALE).T, full_matrices=False)
    kept = sizes > 0.5
    weights = 1 / len(rows) + right[kept].T @ (left[:, kept].T @ ((wanted - middle) / _SCALE) / sizes[kept])
    reached = weights @ conditions
    if np.abs(weights).sum() > _FARTHEST + 1e-9 or (np.abs(reached - wanted) > _SCALE).any():
        return None
    depths = _DEPTHS * inputs.isc.min()
    voltages = [
        _voltage_at(depths, *each)
        for each in zip(
            inputs.voltage, inputs.isc[:, None] - inputs.current, inputs.voc, inputs.isc, strict=True
        )
    ]
    return Curve(
        voltage_v=[0, *(weights @ np.array(voltages))],
        current_a=(weights @ inputs.isc - np.append(0, depths)).tolist(),
        irradiance_w_m2=reached[0],
        cell_temp_c=reached[1],
        modules_in_series=seen.series[rows[0]],
    )


def _voltage_at(depths: Floats, voltage: Floats, below_isc: Floats, voc: float, isc: float) -> Floats:
    """Return the voltage at given distances below Isc, on the nearest curve that only falls."""
    from scipy.interpolate import PchipInterpolator
    from scipy.optimize import isotonic_regression

    known = (voltage > 0) & (voltage < voc) & (below_isc < isc)
    levels, which = np.unique(isotonic_regression(below_isc[known]).x, return_inverse=True)
    means = np.bincount(which, voltage[known]) / np.bincount(which)
    inside = levels > 1e-9 * isc
    return np.asarray(PchipInterpolator([0, *levels[inside], isc], [0, *means[inside], voc])(depths))
