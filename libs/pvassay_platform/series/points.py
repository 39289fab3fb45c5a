"""The points of one channel, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvassay._base import Floats, Ints, Mask

EARLIEST, LATEST = -(2**62), 2**62
"""Bounds that stand for an open start and an open end."""

_SEARCHED_ONE_BY_ONE = 8


@dataclass(frozen=True, slots=True, eq=False)
class Points:
    """Each point is a number or a text. Unless a function says otherwise, times rise strictly."""

    time: Ints
    """UTC microseconds."""
    value: Floats
    """NaN where the point is text."""
    text: NDArray[np.object_] | None = None
    """None where the point is a number; may be None as a whole when every point is."""

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: slice | NDArray[Any]) -> "Points":
        return Points(self.time[index], self.value[index], None if self.text is None else self.text[index])

    @property
    def first(self) -> int:
        return int(self.time[0])

    @property
    def last(self) -> int:
        return int(self.time[-1])

    def texts(self) -> NDArray[np.object_]:
        """Return ``text`` as an array in any case."""
        return np.full(len(self), None, object) if self.text is None else self.text

    def cells(self) -> NDArray[Any]:
        """Return each point's number or text; the array is of floats if there is no text."""
        return self.value if self.text is None else np.where(np.isnan(self.value), self.text, self.value)

    def between(self, start: int, end: int) -> "Points":
        """Return the points from ``start`` up to but not including ``end``."""
        return self[slice(*self.time.searchsorted((start, end)))]

    def equals(self, other: "Points") -> Mask:
        """Compare the values of two sequences of one length, point by point."""
        same: Mask = self.value == other.value
        if self.text is not None and other.text is not None:
            same |= np.isnan(self.value) & (self.text == other.text)
        return same

    def find(self, times: Ints) -> tuple[Mask, "Points"]:
        """Tell which of the times have a point, and return those points."""
        if not len(self):
            return np.zeros(len(times), bool), self
        if len(times) > _SEARCHED_ONE_BY_ONE:  # a file that is sent again needs no search
            first = int(self.time.searchsorted(times[0]))
            if np.array_equal((run := self[first : first + len(times)]).time, times):
                return np.ones(len(times), bool), run
        index = np.minimum(self.time.searchsorted(times), len(self) - 1)
        found: Mask = self.time[index] == times
        return found, self[index[found]]

    def settled(self) -> "Points":
        """Sort points that are in any order; of several at one time, keep the last."""
        if rising(self.time):
            return self
        ordered = self[np.argsort(self.time, kind="stable")]
        return ordered[np.append(ordered.time[1:] != ordered.time[:-1], True)]


NO_POINTS = Points(np.empty(0, np.int64), np.empty(0))


def rising(times: Ints) -> bool:
    """Tell whether the times are in order and distinct."""
    return len(times) < 2 or bool((times[1:] > times[:-1]).all())


def run_starts(keys: NDArray[Any]) -> Ints:
    """Return the index at which each run of equal keys begins."""
    return np.flatnonzero(np.concatenate((np.ones(min(len(keys), 1), bool), keys[1:] != keys[:-1])))


def concat(parts: Sequence[Points]) -> Points:
    """Join points end to end."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        return parts[0] if parts else NO_POINTS
    has_text = any(part.text is not None for part in parts)
    return Points(
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.value for part in parts]),
        np.concatenate([part.texts() for part in parts]) if has_text else None,
    )
