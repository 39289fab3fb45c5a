"""The rows of one side of a test, with the regression's variables computed on all of them."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from pvassay._base import Floats, Ints, Mask
from pvassay.capacity.regression import Regression, design
from pvassay.capacity.results import SideName
from pvassay.errors import InputError
from pvassay.site import Site
from pvassay.timing import IntervalLabel, midpoints


@dataclass(frozen=True, eq=False)
class Side:
    """Measured or modeled rows in time order, on the clock that its filters refer to."""

    name: SideName
    frame: pd.DataFrame
    """The channels, or the model's columns."""
    values: dict[str, Floats]
    """The variables, such as `power` and `poa`."""
    target: Floats
    """The power that is fitted: corrected for temperature if the regression says so."""
    regression: Regression
    interval: timedelta
    label: IntervalLabel
    site: Site | None
    model: pd.DataFrame | None
    """The whole model, on its own clock."""

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def middles(self) -> pd.DatetimeIndex:
        middles = midpoints(self.frame.index, self.label, self.interval)
        return middles if middles.unit == "us" else middles.as_unit("us")

    @cached_property
    def clock(self) -> pd.DatetimeIndex:
        """The middle of each interval as a wall clock shows it."""
        return self.middles.tz_localize(None)

    @cached_property
    def days(self) -> Ints:
        """Each row's calendar day, counted from 1970."""
        return np.asarray(self.clock.asi8 // 86_400_000_000)

    @cached_property
    def complete(self) -> Mask:
        """The rows that have every value that the regression needs."""
        present = np.isfinite(self.target)
        for name in self.regression.variables:
            present &= np.isfinite(self.values[name])
        return present

    def weather(self, rows: Ints) -> dict[str, Floats]:
        # Clipping never happens; it spares the bounds check, which costs as much as the copy.
        return {name: self.values[name].take(rows, mode="clip") for name in self.regression.variables}

    def regressors(self, rows: Ints) -> Floats:
        return design(self.regression.terms, self.weather(rows))

    def variable(self, name: str) -> Floats:
        if name not in self.values:
            raise InputError(
                f"A filter uses {name}, but {self.name}.{name} is not set.", code="missing_signal"
            )
        return self.values[name]

    def channels(self, *names: str) -> Floats:
        """Return channels' values, one row per channel."""
        return np.stack([self.frame[name].to_numpy(np.float64) for name in names])
