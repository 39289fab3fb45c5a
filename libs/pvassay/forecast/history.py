"""Measured power on a regular grid, and the checks that it can support a calibration."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from pvassay._base import Floats, Ints, Mask
from pvassay.errors import InputError, InsufficientDataError
from pvassay.forecast.options import LONGEST_INTERVAL
from pvassay.forecast.rows import LOWEST_ELEVATION_DEG, Rows
from pvassay.forecast.samples import MINUTE, Samples
from pvassay.units import check_magnitude

MAX_INTERVALS = 2_200_000  # twenty years at five minutes

_USUAL_MINUTES = (5, 6, 10, 12, 15, 20, 30, 60)
_PLATEAU_WIDTH = 0.01
_PLATEAU_SHARE = 0.03
_PLATEAU_SPREAD = 1.15


def choose_interval(power: Samples, asked: timedelta | None) -> timedelta:
    """Return the step of a calibration, which is never finer than the power's."""
    if power.ordered.count() < 2:
        raise too_little("The period has no measured power", "Check the period and the power signal")
    step = power.step
    if step is None or step > 1.1 * (asked or LONGEST_INTERVAL):
        remedy = "Ask for a longer interval" if asked else "Calibration needs power at least every hour"
        raise InputError(
            f"Power has a value only every {step or 'six hours or more'}. {remedy}.", code="invalid_interval"
        )
    return asked or next(each for m in _USUAL_MINUTES if step <= 1.1 * (each := timedelta(minutes=m)))


def power_grid(power: Samples, width: int, utc_offset: int) -> Ints:
    """Return interval starts: the power's own where it keeps to this step, or else on the local clock."""
    spans, phase = power.spans(width), -utc_offset % width
    if power.interval_label != "instant":
        own = spans.begin[spans.end - spans.begin == width] % width
        phases, counts = np.unique(own, return_counts=True)
        if counts.size and counts.max() > spans.begin.size / 2 and not phases[counts.argmax()] % MINUTE:
            phase = int(phases[counts.argmax()])
    return spans.grid(width, phase, MAX_INTERVALS)


def impossible(power_w: Floats, capacity_w: float) -> Mask:
    """Mark spikes and loggers' error codes: no plant delivers twice its rating."""
    return np.abs(power_w) > 2 * capacity_w


def measured_power(power: Samples, starts: Ints, width: int, capacity_w: float) -> Floats:
    """Return mean power over intervals [W]. What the plant draws counts as no generation."""
    spans = power.spans(width)
    check_magnitude("power", spans.values, "ac_power", "W", nameplate_w=capacity_w)
    spans = replace(spans, values=np.where(impossible(spans.values, capacity_w), np.nan, spans.values))
    return np.maximum(spans.over(starts, width, interpolate=False), 0)


def instant(moment: datetime) -> int:
    if moment.tzinfo is None:
        raise InputError(f"The time {moment.isoformat()} needs a time zone.", code="invalid_time")
    return int(pd.Timestamp(moment).as_unit("us").asm8.astype(np.int64))


def overlapping(starts: Ints, width: int, periods: Iterable[tuple[datetime, datetime]]) -> Mask:
    """Mark the intervals, which are in order, that any of the periods touches."""
    found = np.zeros(starts.size, dtype=bool)
    for begin, end in periods:
        found[np.searchsorted(starts, instant(begin) - width + 1) : np.searchsorted(starts, instant(end))] = (
            True
        )
    return found


def within(starts: Ints, start: datetime | None, end: datetime | None) -> Ints:
    """Return the starts from ``start`` up to but not including ``end``."""
    starts = starts[starts >= instant(start)] if start else starts
    return starts[starts < instant(end)] if end else starts


def too_little(cause: str, remedy: str) -> InsufficientDataError:
    return InsufficientDataError(f"Too little history. {cause}. {remedy}.", code="too_little_history")


def check_power(power_w: Floats, capacity_w: float) -> None:
    """Refuse daylight power that says nothing about the plant, or is in the wrong unit."""
    if not power_w.size:
        raise too_little(
            f"No power was measured with the sun above {LOWEST_ELEVATION_DEG}°, outside flags and outages",
            "Check the period, the power signal and the site's location",
        )
    if np.mean(power_w > 0) < 0.2:
        share = f"{np.mean(power_w <= 0):.0%} of" if power_w.any() else "all"
        raise InsufficientDataError(
            f"Power is zero or negative in {share} {power_w.size:,} daylight intervals. Choose a period when "
            "the plant ran, and check the power signal, its sign and its time zone.",
            code="no_power",
        )
    check_magnitude("power", power_w, "ac_power", "W", nameplate_w=capacity_w, daylight=True)


def seen_limit(rows: Rows) -> float | None:
    """Return the level at which power stays flat while the clear-sky model varies, as under clipping."""
    top = np.quantile(rows.power, 1 - _PLATEAU_SHARE / 2)
    distance = rows.power / top - 1
    flat = np.abs(distance) <= _PLATEAU_WIDTH
    just_under = np.abs(distance + 3 * _PLATEAU_WIDTH) <= _PLATEAU_WIDTH
    if (
        flat.mean() < _PLATEAU_SHARE
        or flat.sum() < 3 * just_under.sum()
        or np.unique(rows.day[flat]).size < 5
    ):
        return None
    low, high = np.quantile(rows.clear[flat], [0.05, 0.95])
    return float(np.quantile(rows.power[flat], 0.9)) if high > _PLATEAU_SPREAD * low else None
