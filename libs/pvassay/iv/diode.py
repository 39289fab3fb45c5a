"""The single-diode model, fitted to many curves at once.

With voltages in units of Voc and currents in units of Isc, a curve is traced by its junction voltage x:
``i = light - shunt·x - exp((x - knee) / thermal)`` and ``v = x - series·i``.
"""

from dataclasses import dataclass

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.iv.keypoints import Measured, regress, solve

LIGHT, SHUNT, KNEE, THERMAL, SERIES = range(5)

_VOLTAGE_WEIGHT = 2.0  # tracers resolve voltage better than current, which also follows the light
_ITERATIONS = 25
_WORST_MISFIT = 0.02
_WORST_SERIES_ERROR = 0.04


@dataclass(frozen=True, eq=False)
class DiodeFit:
    """One row per curve."""

    parameters: Floats
    series_error: Floats
    """The standard error of the series resistance."""
    sound: Mask
    """Whether the model follows the points, with values that a module can have."""


@np.errstate(all="ignore")
def fit_diode(measured: Measured) -> DiodeFit:
    """Fit by Levenberg-Marquardt on the points' distances from the curve, since both axes are noisy."""
    voltage, current = measured.voltage / measured.voc[:, None], measured.current / measured.isc[:, None]
    used = np.isfinite(voltage + current) & ~measured.stepped[:, None]
    voltage, current = np.where(used, voltage, 0), np.where(used, current, 1)
    parameters = _first_guess(voltage, current, used)
    distance, slopes = _distances(parameters, voltage, current, used)
    cost, damping = (distance**2).sum(axis=1), np.full(len(used), 1e-5)
    active = np.flatnonzero(used.any(axis=1))
    for _ in range(_ITERATIONS):
        normal = slopes[active] @ slopes[active].transpose(0, 2, 1)
        normal *= 1 + damping[active, None, None] * np.eye(5)
        trial = parameters[active] + solve(normal, (slopes[active] @ distance[active, :, None])[..., 0])
        trial[:, THERMAL] = trial[:, THERMAL].clip(0.01, 0.5)
        new_distance, new_slopes = _distances(trial, voltage[active], current[active], used[active])
        new_cost = (new_distance**2).sum(axis=1)
        better, settled = new_cost < cost[active], np.abs(new_cost - cost[active]) < 1e-5 * new_cost + 1e-14
        rows = active[better]
        parameters[rows], cost[rows] = trial[better], new_cost[better]
        distance[rows], slopes[rows] = new_distance[better], new_slopes[better]
        damping[active] *= np.where(better, 0.2, 20)
        if not (active := active[~settled]).size:
            break
    variance = cost / (used.sum(axis=1) - 5)
    unit = np.broadcast_to(np.eye(5)[SERIES], parameters.shape)
    error = np.sqrt(variance * solve(slopes @ slopes.transpose(0, 2, 1), unit)[:, SERIES])
    sound = used.any(axis=1) & (variance < _WORST_MISFIT**2) & (error < _WORST_SERIES_ERROR)
    sound &= (parameters[:, SERIES] > -0.05) & (parameters[:, SHUNT] > -0.05)
    sound &= (parameters[:, THERMAL] > 0.015) & (parameters[:, THERMAL] < 0.3)
    return DiodeFit(parameters, error, sound)


def _first_guess(voltage: Floats, current: Floats, used: Mask) -> Floats:
    """Take the shunt from the flat part, remove it, and regress V = c - Rs·I + m·ln(Isc - I) near Voc."""
    ones = np.ones_like(voltage)
    shunt = np.nan_to_num(-regress([ones, voltage], current, used & (voltage < 0.5))[:, 1]).clip(0, 0.8)
    through_diode = 1 - current - shunt[:, None] * voltage
    steep = regress([ones, -current, np.log(through_diode)], voltage, used & (through_diode > 0.08))
    series, thermal = np.nan_to_num(steep[:, 1], nan=0.06), np.nan_to_num(steep[:, 2], nan=0.05)
    series, thermal = series.clip(0, 0.7), thermal.clip(0.03, 0.15)
    light = 1 + shunt * series
    return np.stack([light, shunt, 1 - thermal * np.log(light - shunt), thermal, series], axis=1)


def _distances(parameters: Floats, voltage: Floats, current: Floats, used: Mask) -> tuple[Floats, Floats]:
    """Return each point's distance from the curve, and how each parameter moves the curve towards it."""
    light, shunt, knee, thermal, series = parameters.T[..., None]
    weight = _VOLTAGE_WEIGHT
    x = np.minimum(voltage + series * current, knee + thermal)
    for _ in range(4):  # slide along the curve to the foot of the perpendicular
        diode = np.exp((x - knee) / thermal)
        model = light - shunt * x - diode
        fall = shunt + diode / thermal
        run = weight * (1 + series * fall)
        off_v, off_i = weight * (voltage - x + series * model), current - model
        length = run**2 + fall**2
        foot, x = x, x + np.minimum((off_v * run - off_i * fall) / length, thermal)
    scale = used / np.sqrt(length)
    lift = weight * scale
    slopes = [lift, -lift * foot, lift * diode / thermal, lift * diode * (foot - knee) / thermal**2]
    return (off_v * fall + off_i * run) * scale, np.stack([*slopes, -lift * fall * model], axis=1)


def open_circuit(parameters: Floats) -> Floats:
    light, shunt, knee, thermal, _ = parameters.T
    x = knee + thermal * np.log(light)
    for _ in range(8):
        diode = np.exp((x - knee) / thermal)
        x = x + (light - shunt * x - diode) / (shunt + diode / thermal)
    return np.asarray(x)


def points_at(parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Return voltages and currents for a row of junction voltages per curve."""
    light, shunt, knee, thermal, series = parameters.T[..., None]
    current = light - shunt * x - np.exp((x - knee) / thermal)
    return x - series * current, current


def short_circuit(parameters: Floats) -> Floats:
    """Return the junction voltage at which the terminals are at zero volts."""
    _, shunt, knee, thermal, series = parameters.T
    x = np.minimum(series * parameters[:, LIGHT], open_circuit(parameters))
    for _ in range(10):
        voltage = points_at(parameters, x[:, None])[0][:, 0]
        x = x - voltage / (1 + series * (shunt + np.exp((x - knee) / thermal) / thermal))
    return np.asarray(x)


def peak(parameters: Floats) -> tuple[Floats, Floats]:
    """Return the maximum power and its voltage, by bisection on the slope of the power."""
    light, shunt, knee, thermal, series = parameters.T
    step = open_circuit(parameters) / 2
    x = step
    for _ in range(24):
        diode = np.exp((x - knee) / thermal)
        current, fall = light - shunt * x - diode, shunt + diode / thermal
        step = step / 2
        x = x + step * np.sign(current * (1 + 2 * series * fall) - x * fall)
    voltage, current = (each[:, 0] for each in points_at(parameters, x[:, None]))
    return voltage * current, voltage
