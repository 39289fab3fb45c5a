"""Isc and Voc from local lines and the maximum from a local polynomial, after ASTM E1036.

Every function takes one row per curve, by rising voltage and filled up with NaN, and gives NaN for a
curve that cannot support the value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from pvassay._base import Caveat, Floats, Frozen, Ints, Mask
from pvassay.iv.curve import Sweep
from pvassay.iv.flags import flag
from pvassay.iv.sweeps import Cleaned, clean, stack

_PEAK_WINDOW = 0.94  # of the highest sample; a quartic follows the knee that far within 0.05 %
_BRACKET = 0.985
_SPARSE_GAP, _WIDEST_GAP = 0.06, 0.125
NEAR_AXIS = 0.1
_DEGREE = 4


class KeyPoints(Frozen):
    """The key points of a curve; null where the sweep does not give one."""

    pmp_w: float | None = Field(default=None, examples=[1881.9])
    vmp_v: float | None = Field(default=None, examples=[281.3])
    imp_a: float | None = Field(default=None, examples=[6.69])
    isc_a: float | None = Field(default=None, examples=[7.25])
    voc_v: float | None = Field(default=None, examples=[353.0])
    fill_factor: float | None = Field(default=None, examples=[0.735])


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def as_key_points(pmp: float, vmp: float, isc: float, voc: float) -> KeyPoints:
    pmp, vmp, isc, voc = (float(value) if value > 0 else math.nan for value in (pmp, vmp, isc, voc))
    return KeyPoints(
        pmp_w=number(pmp),
        vmp_v=number(vmp),
        imp_a=number(pmp / vmp),
        isc_a=number(isc),
        voc_v=number(voc),
        fill_factor=number(pmp / isc / voc),
    )


def solve(normal: Floats, right: Floats) -> Floats:
    """Solve a stack of normal equations, none of which may stop the others by being singular."""
    size = normal.shape[-1]
    normal = np.nan_to_num(normal, posinf=0, neginf=0)
    diagonal = np.arange(size)
    normal[:, diagonal, diagonal] = normal[:, diagonal, diagonal] * (1 + 1e-12) + 1e-30
    return np.asarray(np.linalg.solve(normal, right[..., None])[..., 0], dtype=float)


def regress(columns: Sequence[Floats], target: Floats, used: Mask) -> Floats:
    """Return each row's least-squares coefficients over its used points."""
    design = np.stack([np.where(used, column, 0) for column in columns], axis=1)
    right = (design @ np.where(used, target, 0)[..., None])[..., 0]
    found = solve(design @ design.transpose(0, 2, 1), right)
    return np.where((used.sum(axis=1) >= len(columns))[:, None], found, np.nan)


def _intercept(x: Floats, y: Floats, used: Mask) -> Floats:
    """Return where a line through the used points meets x = 0. Points in one place give their mean."""
    count = used.sum(axis=1)
    x, y = np.where(used, x, 0), np.where(used, y, 0)
    mean_x, mean_y = x.sum(axis=1) / count, y.sum(axis=1) / count
    squares = np.einsum("ij,ij->i", x, x)
    spread = squares - count * mean_x**2
    slope = (np.einsum("ij,ij->i", x, y) - count * mean_x * mean_y) / spread
    return np.asarray(mean_y - np.where(spread > 1e-9 * squares, slope, 0) * mean_x)


def _last_index(voltage: Floats) -> Ints:
    last, short = np.full(len(voltage), voltage.shape[1] - 1), np.isnan(voltage[:, -1])
    last[short] -= np.isnan(voltage[short]).sum(axis=1)
    return last


def highest(values: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(values, axis=1))


def lowest(values: Floats) -> Floats:
    return np.asarray(np.fmin.reduce(values, axis=1))


@np.errstate(all="ignore")
def short_circuit_current(voltage: Floats, current: Floats) -> Floats:
    """Return Isc [A], from a line through the first fifth of the voltage range."""
    first, last = voltage[:, 0], voltage[np.arange(len(voltage)), _last_index(voltage)]
    used = voltage <= np.maximum(first + 0.2 * last, voltage[:, 2])[:, None]
    width = max(int(used.any(axis=0).sum()), 1)
    found = _intercept(voltage[:, :width], current[:, :width], used[:, :width])
    return np.where((first < 0.5 * last) & (found > 0), found, np.nan)


@np.errstate(all="ignore")
def open_circuit_voltage(voltage: Floats, current: Floats, isc: Floats, reach: float = 0.5) -> Floats:
    """Return Voc [V], from a line through the points near zero current.

    A curve that ends above that, but under ``reach`` times Isc, is continued as a diode's:
    V = c - Rs·I + m·ln(Isc - I).
    """
    share = current / np.where(np.isnan(isc), highest(current), isc)[:, None]
    least, distance = lowest(share), np.abs(share)
    nearest = np.sort(distance, axis=1)
    used = distance <= np.maximum(0.2, nearest[:, 1])[:, None]
    # Plotted against this logarithm, the foot of a diode's curve is straighter than against the current.
    line = _intercept(share - 0.4 * np.log1p(-np.minimum(share, 0.95)), voltage, used)
    if (least < NEAR_AXIS).all():
        return line
    used = share < np.maximum(0.85, least + 0.15)[:, None].clip(max=0.93)
    continued = regress([np.ones_like(share), share, np.log1p(-share)], voltage, used)[:, 0]
    last = highest(voltage)
    sound = (least < reach) & (used.sum(axis=1) >= 4) & (continued > 0.99 * last) & (continued < 1.5 * last)
    return np.where(least < NEAR_AXIS, line, np.where(sound, continued, np.nan))


@np.errstate(all="ignore")
def maximum_power(voltage: Floats, current: Floats) -> tuple[Floats, Floats]:
    """Return Pmp [W] and Vmp [V], from a quartic through the points around the highest sample."""
    power = voltage * current
    np.fmax(power, 0, out=power)
    rows, index = np.arange(len(power)), np.arange(power.shape[1], dtype=np.int16)
    last = _last_index(voltage)
    peak = power.argmax(axis=1)
    top, center = power[rows, peak], voltage[rows, peak]
    low = power < (_PEAK_WINDOW * top)[:, None]
    before = index < peak.astype(np.int16)[:, None]
    start = ((low & before) * (index + np.int16(1))).max(axis=1)
    after = low & ~before
    stop = np.where(after.any(axis=1), after.argmax(axis=1) - 1, last)
    stop = np.minimum(np.maximum(stop, peak + 2), last)
    start = np.maximum(np.minimum(np.minimum(start, peak - 2), stop - _DEGREE), 0)

    # Points run down the rows from here on, so that each sum is over whole rows.
    taken = start + np.arange(max(int((stop - start).max(initial=0)), 0) + 1)[:, None]
    term = (taken <= stop).astype(float)
    flat = np.minimum(taken, stop) + rows * power.shape[1]
    scale = (voltage[rows, stop] - voltage[rows, start]) / 2
    x, y = (voltage.take(flat) - center) / scale, power.take(flat)
    sums, right = np.empty((2 * _DEGREE + 1, len(rows))), np.empty((_DEGREE + 1, len(rows)))
    for order in range(2 * _DEGREE + 1):
        sums[order] = term.sum(axis=0)
        if order <= _DEGREE:
            right[order] = np.einsum("ij,ij->j", term, y)
        term *= x
    c = _solve_hankel(sums, right)

    at = np.zeros(len(rows))
    for _ in range(6):
        slope = c[1] + at * (2 * c[2] + at * (3 * c[3] + at * 4 * c[4]))
        bend = 2 * c[2] + at * (6 * c[3] + at * 12 * c[4])
        at = np.clip(at + np.clip(slope / np.abs(bend), -0.3, 0.3), x[0], x[-1])
    pmp = c[0] + at * (c[1] + at * (c[2] + at * (c[3] + at * c[4])))
    bracketed = (np.maximum(power[:, 0], power[rows, last]) < _BRACKET * top) & (np.abs(pmp / top - 1) < 0.08)
    # Through a few points at a sharp knee the quartic swings to more current than the point before it has.
    vmp = center + at * scale
    swings = (stop - start <= _DEGREE + 1) & (pmp > vmp * current[rows, peak - (at < 0)])
    pmp, vmp = np.where(swings, top, pmp), np.where(swings, center, vmp)
    return np.where(bracketed, pmp, np.nan), np.where(bracketed, vmp, np.nan)


def _solve_hankel(sums: Floats, right: Floats) -> Floats:
    """Solve a polynomial's normal equations for all curves at once, several times faster than LAPACK."""
    size = len(right)
    matrix = sums[np.add.outer(np.arange(size), np.arange(size))]
    for pivot in range(size):
        factors = matrix[pivot + 1 :, pivot] / matrix[pivot, pivot]
        matrix[pivot + 1 :, pivot:] -= factors[:, None] * matrix[pivot, pivot:]
        right[pivot + 1 :] -= factors * right[pivot]
    for pivot in reversed(range(size)):
        right[pivot] /= matrix[pivot, pivot]
        right[:pivot] -= matrix[:pivot, pivot] * right[pivot]
    return right


@dataclass(frozen=True, eq=False)
class Measured:
    """Cleaned sweeps side by side, with their key points and flags."""

    voltage: Floats
    current: Floats
    isc: Floats
    voc: Floats
    pmp: Floats
    vmp: Floats
    stepped: Mask
    flags: list[list[Caveat]]

    def key_points(self, row: int) -> KeyPoints:
        return as_key_points(self.pmp[row], self.vmp[row], self.isc[row], self.voc[row])


@np.errstate(all="ignore")
def measure(sweeps: Sequence[Cleaned]) -> Measured:
    voltage, current = stack(sweeps)
    isc = short_circuit_current(voltage, current)
    voc = open_circuit_voltage(voltage, current, isc)
    pmp, vmp = maximum_power(voltage, current)
    last = highest(voltage)
    # The gap that matters is the widest in which the power could exceed the highest sample.
    could_hold_peak = voltage[:, 1:] * current[:, :-1] >= highest(voltage * current)[:, None]
    gap = highest(np.where(could_hold_peak, np.diff(voltage), 0)) / last
    start, end = voltage[:, 0] / last, lowest(current) / highest(current)
    flags = [list(sweep.flags) for sweep in sweeps]
    for row, sweep in enumerate(sweeps):
        if not len(sweep.voltage):
            continue
        checks = {
            "isc_not_reached": np.isnan(isc[row]),
            "isc_extrapolated": isc[row] > 0 and start[row] > NEAR_AXIS,
            "voc_not_reached": np.isnan(voc[row]),
            "voc_extrapolated": voc[row] > 0 and end[row] > NEAR_AXIS,
            "peak_not_bracketed": np.isnan(pmp[row]),
            "gap_at_peak": gap[row] > _WIDEST_GAP,
            "sparse": _SPARSE_GAP < gap[row] <= _WIDEST_GAP,
        }
        flags[row] += [flag(code, percent=100 * gap[row]) for code, failed in checks.items() if failed]
    pmp, vmp = (np.where(gap > _WIDEST_GAP, np.nan, each) for each in (pmp, vmp))
    return Measured(voltage, current, isc, voc, pmp, vmp, np.array([s.stepped for s in sweeps], bool), flags)


def key_points(sweeps: Sequence[Sweep]) -> list[tuple[KeyPoints, list[Caveat]]]:
    """Return the key points of each sweep as it was measured, and what is wrong with it."""
    measured = measure([clean(sweep) for sweep in sweeps])
    return [(measured.key_points(row), flags) for row, flags in enumerate(measured.flags)]
