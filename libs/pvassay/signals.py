"""Signals: how a variable is derived from channels, or from a model's columns."""

import difflib
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from pvassay import geometry
from pvassay._base import Floats
from pvassay._signal_types import (
    Bifacial,
    BifacialSides,
    Mean,
    ModeledRear,
    Plane,
    Product,
    Rows,
    Signal,
    Sum,
    Transposed,
    Weighted,
    WeightedPart,
)
from pvassay.errors import InputError
from pvassay.site import Site
from pvassay.timing import IntervalLabel, midpoints, sampling_interval
from pvassay.units import Quantity

__all__ = [
    "Bifacial",
    "BifacialSides",
    "Mean",
    "ModeledRear",
    "Plane",
    "Product",
    "Rows",
    "Signal",
    "Sum",
    "Transposed",
    "Weighted",
    "WeightedPart",
    "describe",
    "evaluate",
    "parse_signal",
]

_ADAPTER: TypeAdapter[Signal] = TypeAdapter(Signal)


def parse_signal(data: object) -> Signal:
    """Build a signal from its JSON form, such as ``{"mean": ["poa_1", "poa_2"]}``."""
    try:
        return _ADAPTER.validate_python(data)
    except ValidationError as error:
        faults = [(".".join(map(str, e["loc"])) or "signal", e["msg"]) for e in error.errors()[:10]]
        raise InputError(
            f"The signal is not valid. {'; '.join(f'{field}: {text}' for field, text in faults)}.",
            code="invalid_signal",
            errors=[{"field": field, "message": text} for field, text in faults],
        ) from None


def signal_channels(signal: Signal) -> list[str]:
    """List the channels that a signal reads, each once, in order of appearance."""
    return list(dict.fromkeys(channel for channel, _ in _leaves(signal, None)))


def channel_quantities(signal: Signal, quantity: Quantity) -> list[tuple[str, Quantity]]:
    """Pair each channel with what it must measure for the signal to be ``quantity``.

    Use this to check units: the GHI and albedo of a transposed signal are not POA. The factors
    of a product are left out, because they can be anything.
    """
    return [(channel, role) for channel, role in dict.fromkeys(_leaves(signal, quantity)) if role]


def _leaves(
    signal: Signal | float | None, quantity: Quantity | None
) -> Iterator[tuple[str, Quantity | None]]:
    match signal:
        case str():
            yield signal, quantity
        case Mean(mean=parts) | Sum(sum=parts):
            for part in parts:
                yield from _leaves(part, quantity)
        case Product():
            for factor in signal.product:
                yield from _leaves(factor, None)
        case Weighted():
            for array in signal.weighted:
                yield from _leaves(array.signal, quantity)
        case Bifacial(bifacial=sides):
            yield from _leaves(sides.front, "poa")
            yield from _leaves(sides.rear, "poa_rear")
        case Transposed(transposed=plane) | ModeledRear(modeled_rear=plane):
            yield from _leaves(plane.ghi, "ghi")
            yield from _leaves(plane.dhi, "dhi")
            yield from _leaves(plane.albedo, "albedo")


def evaluate(
    signal: Signal,
    frame: pd.DataFrame,
    *,
    site: Site | None = None,
    interval_label: IntervalLabel = "start",
    interval: timedelta | None = None,
) -> pd.Series:
    """Compute a signal from the columns of ``frame``, which are in base units. Missing is NaN.

    Irradiance that is transposed or modeled needs ``site`` and a zone-aware index. The sun is
    taken at the middle of each interval, whose length defaults to the index's usual step.
    """
    for channel in signal_channels(signal):
        if channel not in frame.columns:
            raise _unknown(channel, [str(column) for column in frame.columns])
    with np.errstate(over="ignore", invalid="ignore"):
        values = _Evaluation(frame, site, interval_label, interval).of(signal)
    return pd.Series(_finite(values), index=frame.index, copy=isinstance(signal, str))


def _unknown(channel: str, columns: Sequence[str]) -> InputError:
    folded = {column.casefold(): column for column in columns}
    near = [column for key, column in folded.items() if channel.casefold() in key][:3]
    near = near or [folded[key] for key in difflib.get_close_matches(channel.casefold(), folded, n=3)]
    if near:
        hint = f"Did you mean {' or '.join(map(repr, near))}?"
    else:
        more = f" and {len(columns) - 12} more" if len(columns) > 12 else ""
        hint = f"The data has {', '.join(map(repr, columns[:12])) or 'no columns'}{more}."
    return InputError(f"There is no channel or column {channel!r}. {hint}", code="unknown_channel")


def _finite(values: Floats) -> Floats:
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def shares(signal: Weighted) -> list[float]:
    """Return each array's share of a weighted signal."""
    ratings = [part.modules * (part.stc_w or 1.0) for part in signal.weighted]
    total = sum(ratings)
    return [rating / total for rating in ratings]


class _Evaluation:
    """One frame, and the sun's position over it, which all of a signal's planes share."""

    def __init__(
        self, frame: pd.DataFrame, site: Site | None, label: IntervalLabel, interval: timedelta | None
    ) -> None:
        self.frame, self.site, self.label, self.interval = frame, site, label, interval

    def of(self, signal: Signal | float) -> Floats:
        zeros = np.zeros(len(self.frame))
        match signal:
            case str():
                return self._column(signal)
            case Mean():
                total, count = zeros, np.zeros(len(zeros), np.int32)
                for values in map(self.of, signal.mean):
                    present = np.isfinite(values)
                    total += values if present.all() else np.where(present, values, 0)
                    count += present
                return total / count
            case Sum():
                return sum(map(self.of, signal.sum), zeros)
            case Product():
                return np.asarray(np.prod([self.of(factor) for factor in signal.product], axis=0))
            case Weighted():
                arrays = zip(signal.weighted, shares(signal), strict=True)
                return sum((self.of(part.signal) * share for part, share in arrays), zeros)
            case Bifacial(bifacial=sides):
                return self.of(sides.front) + self.of(sides.rear) * sides.bifaciality * (1 - sides.rear_shade)
            case Transposed(transposed=plane) | ModeledRear(modeled_rear=plane):
                return self._irradiance(plane)
            case int() | float():
                return zeros + signal
        raise InputError(f"A {type(signal).__name__} is not a signal. Build one with parse_signal().")

    def _column(self, name: str) -> Floats:
        column = self.frame[name]
        if column.ndim > 1:
            raise InputError(f"Several columns are named {name!r}. Rename all but one.")
        if column.dtype.kind not in "fiub":
            numbers = pd.to_numeric(column.astype(object), errors="coerce")
            if (text := column[numbers.isna() & column.notna()]).size:
                raise InputError(
                    f"{name!r} holds text, such as {str(text.iloc[0])[:40]!r}. Choose a channel of numbers.",
                    code="not_numeric",
                )
            column = numbers
        return _finite(column.to_numpy(dtype=np.float64, na_value=np.nan))

    @cached_property
    def _sun(self) -> geometry.Sun:
        times = self.frame.index
        if self.site is None:
            raise InputError(
                "Irradiance computed from GHI needs the site's latitude and longitude.", code="site_needed"
            )
        if not isinstance(times, pd.DatetimeIndex):
            raise InputError("Irradiance computed from GHI needs data indexed by time.")
        interval = self.interval or sampling_interval(times)
        return geometry.sun_position(self.site, midpoints(times, self.label, interval))

    def _irradiance(self, plane: Plane) -> Floats:
        if plane.tracker:
            facing = geometry.tracker_orientation(plane.tracker, self._sun)
        else:
            facing = geometry.Orientation(plane.tilt_deg or 0, plane.azimuth_deg or 0)
        light = (self.of(plane.ghi), None if plane.dhi is None else self.of(plane.dhi), self.of(plane.albedo))
        if isinstance(plane, Rows):
            return geometry.rear_irradiance(
                self._sun, facing, *light, gcr=plane.coverage, height_m=plane.height_m, pitch_m=plane.pitch_m
            )
        return geometry.transpose(self._sun, facing, *light)


def describe(signal: Signal) -> str:
    """Say in words how a signal is derived, for reports."""
    match signal:
        case str():
            return signal
        case Mean(mean=(only,)) | Sum(sum=(only,)):
            return describe(only)
        case Mean():
            return f"mean of {_listed([_term(part) for part in signal.mean])}"
        case Sum():
            return f"sum of {_listed([_term(part) for part in signal.sum])}"
        case Product():
            return " × ".join(map(_term, signal.product))
        case Weighted():
            basis = "DC rating" if signal.weighted[0].stc_w else "module count"
            arrays = zip(signal.weighted, shares(signal), strict=True)
            terms = [f"{_term(part.signal)} at {100 * share:.1f} %" for part, share in arrays]
            return f"{_listed(terms)}, weighted by {basis}"
        case Bifacial(bifacial=sides):
            shade = f" × (1 − rear shade {sides.rear_shade:g})" if sides.rear_shade else ""
            return f"{_term(sides.front)} + {_term(sides.rear)} × bifaciality {sides.bifaciality:g}{shade}"
        case Transposed(transposed=plane):
            return f"{_term(plane.ghi)} transposed (Perez) to {_plane(plane)}"
        case ModeledRear(modeled_rear=rows):
            return (
                f"rear irradiance modeled (infinite sheds) from {_term(rows.ghi)} for {_plane(rows)}, "
                f"in rows {rows.pitch_m:g} m apart and {rows.height_m:g} m high "
                f"at ground coverage {rows.coverage:g}"
            )


def _term(signal: Signal | float) -> str:
    if isinstance(signal, int | float):
        return f"{signal:.10g}"
    return signal if isinstance(signal, str) else f"({describe(signal)})"


def _listed(terms: Sequence[str]) -> str:
    return terms[0] if len(terms) == 1 else f"{', '.join(terms[:-1])} and {terms[-1]}"


def _plane(plane: Plane) -> str:
    if tracker := plane.tracker:
        backtracking = (
            f"backtracking at ground coverage {tracker.gcr:g}" if tracker.backtrack else "no backtracking"
        )
        mounting = (
            f"a tracker (axis tilt {tracker.axis_tilt_deg:g}°, axis azimuth {tracker.axis_azimuth_deg:g}°, "
            f"±{tracker.max_angle_deg:g}°, {backtracking})"
        )
    else:
        mounting = f"tilt {plane.tilt_deg:g}°, azimuth {plane.azimuth_deg:g}°"
    diffuse = "by Erbs" if plane.dhi is None else f"from {_term(plane.dhi)}"
    return f"{mounting}, with diffuse {diffuse} and albedo {_term(plane.albedo)}"
