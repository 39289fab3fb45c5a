"""The third layer of reading: readings reduced to intervals, a block at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta, tzinfo
from typing import Literal

import numpy as np

from pvassay._base import Floats, Ints
from pvassay.monitoring.wind import vector_direction, yamartino
from pvassay.timing import IntervalLabel
from pvassay.units import Aggregation
from pvassay_platform.series.buckets import Months, edges
from pvassay_platform.series.points import Points, run_starts

Rule = Aggregation | Literal["yamartino"]
"""The last takes directions to their spread, while `direction_spread` pools spreads."""


@dataclass(frozen=True, slots=True)
class Intervals:
    """Intervals that hold a point. ``totals`` can be reduced again, so blocks may end anywhere."""

    start: Ints
    end: Ints
    count: Ints
    """Readings that were not missing."""
    totals: Floats
    """One row for each running total of the rule, and one column for each interval."""

    def __len__(self) -> int:
        return len(self.start)


def reduce_blocks(
    blocks: Iterable[Points],
    rule: Rule,
    label: IntervalLabel,
    interval: timedelta | Months,
    zone: tzinfo,
) -> Iterator[Intervals]:
    """Reduce each block. A stamp that marks an end belongs to the interval that ends at or after it."""
    for block in blocks:
        times = block.time - 1 if label == "end" else block.time
        bounds = edges(times, interval, zone)
        cuts = times.searchsorted(bounds)
        held = np.flatnonzero(cuts[1:] > cuts[:-1])
        count = np.add.reduceat(~np.isnan(block.value), cuts[held], dtype=np.int64)
        with np.errstate(over="ignore", invalid="ignore"):
            totals = _reduce(rule, _terms(rule, block.value), cuts[held])
        yield Intervals(bounds[held], bounds[held + 1], count, totals)


def finish(parts: list[Intervals], rule: Rule) -> tuple[Intervals, Floats]:
    """Join the reduced blocks, of which there is at least one, and return each interval's value."""
    start, end, count, totals = (
        np.concatenate([getattr(part, name) for part in parts], axis=-1)
        for name in ("start", "end", "count", "totals")
    )
    firsts = run_starts(start)
    with np.errstate(all="ignore"):
        whole = Intervals(
            start[firsts], end[firsts], np.add.reduceat(count, firsts), _reduce(rule, totals, firsts)
        )
        values = _value(rule, whole)
    return whole, np.where((whole.count > 0) & np.isfinite(values), values, np.nan)


def _terms(rule: Rule, values: Floats) -> Floats:
    if rule in ("direction", "yamartino"):
        angles = np.radians(values)
        return np.stack((np.sin(angles), np.cos(angles)))
    return (values**2 if rule == "direction_spread" else values)[None]


def _reduce(rule: Rule, terms: Floats, firsts: Ints) -> Floats:
    if rule in ("min", "max"):
        return (np.fmin if rule == "min" else np.fmax).reduceat(terms, firsts, axis=1)
    if rule == "last":
        present = np.where(np.isnan(terms[0]), -1, np.arange(terms.shape[1]))
        last = np.maximum.reduceat(present, firsts)
        return np.where(last < 0, np.nan, terms[:, last])
    return np.add.reduceat(np.where(np.isnan(terms), 0.0, terms), firsts, axis=1)


def _value(rule: Rule, intervals: Intervals) -> Floats:
    total: Floats = intervals.totals[0]
    if rule in ("direction", "yamartino"):
        east, north = intervals.totals / intervals.count
        return (vector_direction if rule == "direction" else yamartino)(east, north)
    if rule == "direction_spread":  # the channel holds spreads, which pool as a root mean square
        return np.sqrt(total / intervals.count)
    return total / intervals.count if rule == "mean" else total
