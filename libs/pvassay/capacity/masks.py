"""Filters that judge each row without a fit. True keeps a row.

They see the whole series, so a step or a rolling window never reaches across removed rows.
"""

from collections.abc import Sequence
from datetime import time, timedelta
from functools import reduce

import numpy as np
import pandas as pd

from pvassay._base import Floats, Mask
from pvassay.capacity import filters as f
from pvassay.capacity import sky
from pvassay.capacity.model import LIMIT_LOSSES, find_columns, missing_column, shading_loss
from pvassay.capacity.side import Side
from pvassay.errors import InputError
from pvassay.timing import to_utc


def keep_mask(rule: f.Filter, side: Side) -> Mask:
    """Return the rows of `side` that `rule` keeps. A row that cannot be judged is not kept."""
    match rule:
        case f.Missing() if rule.channels:
            return np.asarray(np.isfinite(side.channels(*rule.channels)).all(axis=0))
        case f.Missing():
            return side.complete
        case f.Range():
            return _in_range(rule, side)
        case f.SensorAgreement():
            return _agreeing(rule, [side.frame[name].to_numpy(np.float64) for name in rule.channels])
        case f.StepChange():
            return _steady(rule, side)
        case f.RollingDeviation():
            return _calm(rule, side)
        case f.Clipping():
            power = side.channels(*rule.channels).max(axis=0) if rule.channels else side.values["power"]
            return np.asarray(power < rule.limit_w * (1 - rule.margin))
        case f.InverterLimits():
            return _within_inverter_limits(side)
        case f.Shade() if side.name == "modeled":
            return shading_loss(side.frame) <= rule.max_loss
        case f.Shade():
            return sky.unshaded_in_model(side, rule.max_loss)
        case f.ExcludedPeriods() | f.Outages():
            return _outside(rule.periods or (), side)
        case f.Days():
            return np.isin(
                side.days, np.array(rule.days, "datetime64[D]").astype(np.int64), invert=not rule.keep
            )
        case f.TimeOfDay():
            return _in_hours(rule, side)
        case f.Flag():
            flag = side.channels(rule.channel)[0]
            return np.asarray(np.isfinite(flag) & ((flag != 0) == rule.keep))
        case f.PowerFactor():
            return _near_unity(rule, side)
        case f.ClearSky():
            present = np.isfinite(side.channels(rule.channel)[0])
            return np.asarray(present & (sky.clear(side, rule.channel) == rule.keep))
        case f.Backtracking():
            return ~sky.backtracking(side, rule.tracker)
    raise TypeError(f"{rule.type} depends on the rows that reach it")


def _in_range(rule: f.Range, side: Side) -> Mask:
    values = side.channels(rule.channel)[0] if rule.channel else side.variable(str(rule.variable))
    keep = values >= (-np.inf if rule.min is None else rule.min)
    if rule.max is not None:
        keep &= values < rule.max if rule.variable == "power" else values <= rule.max
    return keep


def _agreeing(rule: f.SensorAgreement, readings: Sequence[Floats]) -> Mask:
    # The lowest and the highest reading are the pair that agrees least.
    lowest, highest = (np.fmin, np.fmax) if rule.skip_missing else (np.minimum, np.maximum)
    low, high = reduce(lowest, readings), reduce(highest, readings)
    spread = high - low
    keep = spread <= (rule.max_difference or 0)
    if rule.tolerance:
        keep |= spread < (high + low) * (rule.tolerance / 2)
    return np.asarray(keep)


def _steady(rule: f.StepChange, side: Side) -> Mask:
    values = side.variable(rule.variable)
    gaps = np.diff(side.frame.index.as_unit("us").asi8)
    keep = np.zeros(len(side), dtype=bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        keep[1:] = np.abs(np.diff(values) / values[1:]) <= rule.fraction
    keep[1:] &= gaps < 1.5 * (side.interval / timedelta(microseconds=1))
    return keep


def _calm(rule: f.RollingDeviation, side: Side) -> Mask:
    samples = rule.window // side.interval
    if samples < 2:
        raise InputError(
            f"The rolling_deviation window of {rule.window} holds fewer than two of the {side.name} data's "
            f"intervals of {side.interval}. Lengthen it.",
            code="invalid_filter",
        )
    series = pd.Series(side.variable(rule.variable), side.frame.index)
    # Half an interval short, so that a jittering stamp neither joins nor leaves the window.
    window = series.rolling(side.interval * (samples - 0.5), min_periods=samples)
    return np.asarray(window.std().to_numpy() < rule.max)


def _within_inverter_limits(side: Side) -> Mask:
    if side.name == "measured":
        raise InputError(
            "'inverter_limits' reads a model's loss columns. Use 'clipping' on the measured side.",
            code="invalid_filter",
        )
    if not (losses := find_columns(side.frame.columns, *LIMIT_LOSSES)):
        names = "IL_Pmax (IL Pmax), IL_Pmin, IL_Vmin or IL_Vmax"
        raise missing_column(side.frame.columns, names, "use 'clipping' in place of 'inverter_limits'")
    return np.asarray((side.channels(*losses) <= 0).all(axis=0))


def _outside(periods: Sequence[f.Period], side: Side) -> Mask:
    keep = np.ones(len(side), dtype=bool)
    middles = side.middles
    half = timedelta(0) if side.label == "instant" else side.interval / 2
    for period in periods:
        start, end = (to_utc(moment, middles.tz) for moment in (period.start, period.end))
        if end < start:
            raise InputError(f"The period from {period.start} ends before it starts.", code="invalid_filter")
        keep[
            middles.searchsorted(start - half, "right" if half else "left") : middles.searchsorted(end + half)
        ] = False
    return keep


def _in_hours(rule: f.TimeOfDay, side: Side) -> Mask:
    def seconds(moment: time) -> int:
        return 3600 * moment.hour + 60 * moment.minute + moment.second

    since_start = (side.clock.asi8 // 1_000_000 - seconds(rule.start)) % 86_400
    length = (seconds(rule.end) - seconds(rule.start)) % 86_400 or 86_400
    return np.asarray((since_start < length) == rule.keep)


def _near_unity(rule: f.PowerFactor, side: Side) -> Mask:
    factors = np.abs(side.channels(*rule.channels))
    for name, factor in zip(rule.channels, factors, strict=True):
        if np.count_nonzero(factor > 1.5) > np.count_nonzero((factor > 0) & (factor <= 1.5)):
            raise InputError(
                f"{name!r} is mostly above 1, which no power factor is. If it is in percent, set that unit.",
                code="implausible_values",
            )
    return np.asarray(((factors >= rule.min) & (factors <= 1.5)).all(axis=0))
