"""The intervals that a model is fitted on, or asked about."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pvassay._base import Floats, Ints, Mask
from pvassay.forecast.samples import DAY, MINUTE

LOWEST_ELEVATION_DEG = 5
SMOOTHING_HOURS = (0, 1, 2, 4)


@dataclass(frozen=True, eq=False)
class Rows:
    """One entry for each interval. Power is a share of the system's DC rating."""

    local: Ints
    """The start, in microseconds of local standard time."""
    hour: Floats
    """The middle, in hours of the local standard day."""
    day_of_year: Floats
    elevation_deg: Floats
    clear: Floats
    """The engineering model under a clear sky, before any AC limit."""
    uncalibrated: Floats
    transmitted: Floats
    """What the default rule says that clouds leave."""
    cloudiness: Floats
    """One column for each of ``SMOOTHING_HOURS``; NaN where it is not known."""
    power: Floats

    def __getitem__(self, chosen: Mask) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __len__(self) -> int:
        return self.local.size

    @property
    def slot(self) -> Ints:
        """The minute of the day at which each interval starts."""
        return self.local % DAY // MINUTE

    @property
    def day(self) -> Ints:
        return self.local // DAY

    @property
    def has_sky(self) -> Mask:
        return np.isfinite(self.cloudiness[:, 0])


def clock(slot: int) -> str:
    """Write a minute of the day as ``09:30``."""
    return f"{slot // 60:02}:{slot % 60:02}"


def minute_of_day(text: str) -> int:
    hours, minutes = text.split(":")[:2]
    return 60 * int(hours) + int(minutes)
