"""What a capacity test finds."""

from datetime import datetime, timedelta
from typing import Literal

from pvassay._base import Frozen
from pvassay.capacity.conditions import Conditions
from pvassay.capacity.regression import Term

SideName = Literal["measured", "modeled"]


class FilterStep(Frozen):
    """One filter's effect."""

    type: str
    removed: int
    remaining: int
    description: str
    """The rule that the remaining rows meet."""


class SideResult(Frozen):
    """The regression of the measured or the modeled data. Lists follow the order of `terms`."""

    capacity_w: float
    """The regression's power at the reporting conditions."""
    points: int
    days: int
    first: datetime
    last: datetime
    rows: int
    """Rows in the period, before any filter."""
    interval: timedelta
    filters: tuple[FilterStep, ...]
    terms: tuple[Term, ...]
    coefficients: tuple[float, ...]
    std_errors: tuple[float | None, ...]
    """Null for a term that the data cannot tell from the others, such as a constant wind speed."""
    p_values: tuple[float | None, ...]
    see_w: float
    """Standard error of the estimate."""
    r2_uncentered: float
    se_fit_w: float
    """Standard error of the fitted capacity."""
    se_new_point_w: float
    """Standard error of one new reading at the reporting conditions."""


class Validity(Frozen):
    """Whether enough measured data was kept, and how much more is needed."""

    enough_points: bool
    enough_days: bool
    points_required: int
    points_needed: int
    minutes: float
    minutes_needed: float
    days_required: int
    days_needed: int


class VariableUncertainty(Frozen):
    """One variable's standard uncertainties, in `unit`, and their effect on the capacity."""

    variable: str
    unit: str
    instrument: float
    spatial: float
    """From the disagreement between redundant sensors."""
    transposition: float
    combined: float
    effect_fraction: float
    """Change of the measured capacity when the variable rises by `combined`."""


class Budget(Frozen):
    """Uncertainty of the measured capacity, as fractions of it. The model's own is not included."""

    coverage_factor: float
    variables: tuple[VariableUncertainty, ...]
    fit_fraction: float
    new_point_fraction: float
    expanded_fit_fraction: float
    """With the standard error of the fitted capacity as the regression term."""
    expanded_new_point_fraction: float
    """With the standard error of one new reading as the regression term, as captest reports it."""


class Bootstrap(Frozen):
    """Spread of the capacity ratio when whole days of both sides are drawn with replacement."""

    draws: int
    standard_deviation: float
    low: float
    """The 2.5th percentile."""
    high: float
    """The 97.5th percentile."""
    passing_fraction: float


class Variation(Frozen):
    """The test with one filter changed. Its figures are null when too few points remain."""

    side: SideName
    position: int
    """The filter's place in its side's list, from 1."""
    type: str
    parameter: str | None
    """Null when the filter is left out."""
    value: float | None
    points: int | None
    capacity_ratio: float | None
    passed: bool | None


class Prediction(Frozen):
    """The model's capacity in one month or season. Figures are null when it has too few points."""

    period: str
    points: int
    reporting_conditions: Conditions | None
    capacity_w: float | None
    guaranteed_capacity_w: float | None
    """`capacity_w` times `min_ratio`."""


class CapacityResult(Frozen):
    """The verdict and its evidence. Without a model there is no ratio and no verdict."""

    capacity_ratio: float | None
    passed: bool | None
    """The ratio is within the tolerance. This says nothing about `valid`."""
    valid: bool
    """Enough data was kept for the test to count."""
    tested_capacity_w: float | None
    """The ratio times `nameplate_w`."""
    reporting_conditions: Conditions
    validity: Validity
    measured: SideResult
    modeled: SideResult | None
    uncertainty: Budget
    bootstrap: Bootstrap | None
    sensitivity: tuple[Variation, ...]
    predictions: tuple[Prediction, ...]
