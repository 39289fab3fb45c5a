"""The `trimmed` method: one factor for each interval of the day, fitted to its brightest days."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pvassay._base import Floats, Frozen, Ints, Mask
from pvassay.forecast.rows import Rows

_ROUNDING = 1e-9  # a row on the line is not under it


@dataclass(frozen=True)
class Trim:
    """The fit of one interval of the day."""

    factor: float
    kept: Mask
    passes: int
    tolerance_met: bool


def trim(clear: Floats, power: Floats, tolerance: float) -> Trim:
    """Fit ``power = factor * clear``, drop the rows under the line, and repeat.

    It ends when the kept rows under the line are less than ``tolerance`` of *all* rows; counted among the
    kept rows alone, about half always are. It gives up before fewer than two rows remain.
    """
    kept, passes = np.ones(clear.size, dtype=bool), 0
    while True:
        passes += 1
        factor = float(clear[kept] @ power[kept] / (clear[kept] @ clear[kept]))
        under = kept & (power < factor * clear * (1 - _ROUNDING))
        met = bool(under.sum() / clear.size < tolerance)
        if met or kept.sum() - under.sum() < 2 or not under.any():
            return Trim(factor, kept, passes, met)
        kept &= ~under


def trim_slots(rows: Rows, slots: Ints, tolerance: float) -> dict[int, Trim]:
    """Fit each of these intervals of the day that has rows."""
    own = rows.slot
    chosen = ((int(slot), own == slot) for slot in slots)
    return {slot: trim(rows.clear[at], rows.power[at], tolerance) for slot, at in chosen if at.any()}


class TrimmedEnvelope(Frozen):
    """Factors by the minute of the local standard day at which an interval starts."""

    method: Literal["trimmed"] = "trimmed"
    slots: tuple[int, ...]
    values: tuple[float, ...]

    def factors(self, rows: Rows) -> Floats:
        """Return the factor of each row's interval, or of the nearest one that has a factor."""
        slots = np.array(self.slots)
        return np.asarray(np.array(self.values)[np.searchsorted((slots[1:] + slots[:-1]) / 2, rows.slot)])
