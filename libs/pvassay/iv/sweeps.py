"""From samples as they arrive to one orderly curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pvassay._base import Caveat, Floats
from pvassay.iv.curve import Sweep
from pvassay.iv.flags import flag

MIN_POINTS = 8
_MOST_POINTS = 400
_LOGGER_CODES = (7999, 9999, 99999)
_NOISY, _TOO_NOISY = 0.01, 0.025
_STEP_GRID = 120
_LEAST_STEP = 0.011


@dataclass(frozen=True, eq=False)
class Cleaned:
    """Points by rising voltage, in the first quadrant. There are none when the sweep is unusable."""

    voltage: Floats = field(default_factory=lambda: np.empty(0))
    current: Floats = field(default_factory=lambda: np.empty(0))
    flags: tuple[Caveat, ...] = ()
    stepped: bool = False


def clean(sweep: Sweep) -> Cleaned:
    """Sort a sweep, turn it the right way up, and drop repeats, spikes and what lies beyond the axes."""
    if len(sweep.voltage_v) != len(sweep.current_a):
        return _unusable("unequal_lengths", volts=len(sweep.voltage_v), amps=len(sweep.current_a))
    samples = np.array([sweep.voltage_v, sweep.current_a], dtype=float)
    size = np.abs(samples)
    valid = ((size < 1e5) & ~np.isin(size, _LOGGER_CODES)).all(axis=0)
    voltage, current = np.where(size < 1e-12, 0, samples)[:, valid]
    if len(voltage) < MIN_POINTS:
        return _unusable("too_few_points", least=MIN_POINTS)
    recorded = (voltage != 0) | (current != 0)  # tracers fill their buffers up with zeros
    if recorded.sum() >= MIN_POINTS:
        voltage, current = voltage[recorded], current[recorded]
    if _median(voltage) < 0 and -voltage.min() > voltage.max():
        voltage = -voltage
    level = _median(current[np.argsort(np.abs(voltage))[: max(len(voltage) // 10, 5)]])
    if level < 0:
        current, level = -current, -level
    if level < 1e-6 or voltage.max() < 0.01 or level < 0.5 * np.sort(current)[len(current) * 9 // 10 - 1]:
        return _unusable("dark")

    pairs = np.unique((voltage - 1j * current)[voltage > -0.02 * voltage.max()])
    voltage, current = pairs.real, -pairs.imag
    if len(voltage) < MIN_POINTS:
        return _unusable("too_few_points", least=MIN_POINTS)
    sound = ~_spikes(current, level)
    voltage, current = voltage[sound], current[sound]
    noise = _noise(current, level)
    if noise > _TOO_NOISY:
        return _unusable("erratic")
    end = _end(voltage, current, max(0.004, 3 * noise) * level, level)
    voltage, current = voltage[:end], current[:end]
    if end < MIN_POINTS or voltage[-1] < 0.01:
        return _unusable("too_few_points", least=MIN_POINTS)

    flags = [flag("noisy", percent=100 * noise)] if noise > _NOISY else []
    if dropped := int((~valid).sum() + (~sound).sum()):
        flags.append(flag("points_dropped", count=dropped))
    if end > _MOST_POINTS:
        starts = np.arange(0, end, -(-end // _MOST_POINTS))
        counts = np.diff(starts, append=end)
        voltage, current = (np.add.reduceat(each, starts) / counts for each in (voltage, current))
    if stepped := _has_step(voltage / voltage[-1], current / level):
        flags.append(flag("stepped"))
    return Cleaned(voltage, current, tuple(flags), stepped)


def stack(sweeps: Sequence[Cleaned]) -> tuple[Floats, Floats]:
    """Return voltages and currents with one row per sweep, filled up with NaN."""
    width = max([MIN_POINTS, *(len(sweep.voltage) for sweep in sweeps)])
    voltage, current = np.full((2, len(sweeps), width), np.nan)
    for row, sweep in enumerate(sweeps):
        voltage[row, : len(sweep.voltage)], current[row, : len(sweep.current)] = sweep.voltage, sweep.current
    return voltage, current


def _unusable(code: str, **values: float) -> Cleaned:
    return Cleaned(flags=(flag(code, **values),))


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])


def _spikes(current: Floats, level: float) -> np.ndarray:
    """Mark samples far from a running median, which leaves a falling curve and its steps as they are."""
    count = len(current)
    padded = np.concatenate([current[4:2:-1], current, current[-1:], current[-1:]])
    smooth = np.sort([padded[shift : shift + count] for shift in range(5)], axis=0)[2]
    smooth[-1] = min(smooth[-1], smooth[-2])
    around = np.concatenate([smooth[:1], smooth, smooth[-1:]])
    excess = np.abs(current - smooth)
    spikes = excess > 0.025 * level + 5 * _median(excess) + 2 * np.abs(around[2:] - around[:-2])
    # The first samples may stand above the rest because the curve falls from the start.
    spikes[:2] &= excess[:2] > 0.025 * level + 5 * abs(smooth[3] - smooth[5])
    return np.asarray(spikes)


def _noise(current: Floats, level: float) -> float:
    """Return the scatter of the current over the first half of the points, as a fraction of Isc."""
    flat = current[: max(len(current) // 2, 5)]
    bends = np.abs(np.diff(flat, 2))
    return _median(bends) / 1.65 / level if len(bends) and (np.diff(flat) > 0).any() else 0.0


def _end(voltage: Floats, current: Floats, zero: float, level: float) -> int:
    """Return where the useful points end: a tracer may run on past Voc, or record zeros there."""
    reached = np.flatnonzero(current <= zero)
    if not reached.size:
        return len(current)
    first = int(reached[0])
    if current[first:].min() > -2 * zero and voltage[-1] - voltage[first] > 0.008 * voltage[first]:
        return first
    beyond = np.flatnonzero(current[first:] < -0.15 * level)
    return first + int(beyond[0]) if beyond.size else len(current)


def _has_step(voltage: Floats, current: Floats) -> bool:
    """Tell whether a curve, scaled to a unit square, is hollow anywhere; one diode's curve never is.

    Turned by 45°, the flat and the steep part are alike, so a notch counts the same on both.
    """
    order = np.argsort(voltage - current)
    along, height = (voltage - current)[order], (voltage + current)[order]
    share = (along[1:-1] - along[:-2]) / np.maximum(along[2:] - along[:-2], 1e-12)
    scatter = np.abs(height[1:-1] - height[:-2] * (1 - share) - height[2:] * share)
    half = len(scatter) * 2 // 3
    noise = max(_median(scatter[:half]), _median(scatter[half:])) / 0.83
    fine = np.interp(np.linspace(along[0], along[-1], 3 * _STEP_GRID), along, height)
    grid = np.convolve(fine, np.full(7, 1 / 7), "valid")[::3]
    lags = (2, 3, 5, 8, 12, 18, 27, 40)
    hollow = max(((grid[2 * lag :] + grid[: -2 * lag]) / 2 - grid[lag:-lag]).max() for lag in lags)
    return bool(hollow > max(_LEAST_STEP, 0.005 + 3.5 * noise))
