"""Readings with their quality flags, and checks that need a reading's neighbors in time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pvassay._base import Floats, Ints, Mask
from pvassay.monitoring.quality import Flag
from pvassay_platform.series.points import Points

BITS: dict[Flag, int] = {flag: 1 << place for place, flag in enumerate(get_args(Flag))}

_PAIRED_WITHIN_US = 60_000_000


@dataclass(slots=True, eq=False)
class Flagged:
    """One block of a channel."""

    time: Ints
    value: Floats
    """NaN where the point is text or a flag excludes it."""
    flags: NDArray[np.uint8]
    """The sum of each point's :data:`BITS`."""

    def __getitem__(self, rows: slice) -> "Flagged":
        return Flagged(self.time[rows], self.value[rows], self.flags[rows])

    def mark(self, flag: Flag, found: Mask, *, exclude: bool = True) -> None:
        """Flag points. The values may be shared with other blocks, so they are replaced, not changed."""
        if found.any():
            self.flags = self.flags | found * np.uint8(BITS[flag])
            if exclude:
                self.value = np.where(found, np.nan, self.value)


def with_neighbors(
    blocks: Iterable[Flagged], reach: int, start: int, end: int
) -> Iterator[tuple[Flagged, slice]]:
    """Yield windows, each with the slice of it whose points have all their neighbors within ``reach``.

    The slices cover ``start`` to ``end`` once. ``blocks`` must extend that far beyond both.
    """
    held: list[Flagged] = []
    for block in blocks:
        held.append(block)
        ready = min(end, int(block.time[-1]) - reach + 1)
        if ready - max(start, int(held[0].time[0])) > 2 * reach:
            window = _joined(held)
            yield window, slice(*window.time.searchsorted((start, ready)))
            held, start = [window[int(window.time.searchsorted(ready - 1 - reach)) :]], ready
    if held and start < end:
        window = _joined(held)
        yield window, slice(*window.time.searchsorted((start, end)))


def _joined(blocks: Sequence[Flagged]) -> Flagged:
    return Flagged(
        *(np.concatenate([getattr(b, name) for b in blocks]) for name in ("time", "value", "flags"))
    )


def pairing_period(times: Ints) -> tuple[int, int]:
    """Return the period of another channel that :func:`paired` needs."""
    return int(times[0]) - _PAIRED_WITHIN_US, int(times[-1]) + 1


def paired(times: Ints, other: Iterable[Points]) -> Floats:
    """Return another channel's reading at each time, or else its last one if that is under a minute old."""
    values = np.full(len(times), np.nan)
    for block in other:
        rows = slice(*times.searchsorted((block.first, block.last + _PAIRED_WITHIN_US)))
        last = block.time.searchsorted(times[rows], "right") - 1
        values[rows] = np.where(times[rows] - block.time[last] < _PAIRED_WITHIN_US, block.value[last], np.nan)
    return values
