"""Reporting conditions, after ASTM E2939: the weather at which both regressions are compared."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pvassay._base import Floats, Frozen
from pvassay.errors import InsufficientDataError

FIELDS = {
    "poa": "poa_w_m2",
    "temp_air": "temp_air_c",
    "wind_speed": "wind_speed_m_s",
    "poa_rear": "poa_rear_w_m2",
}

_Statistic = Annotated[str, Field(pattern=r"^(mean|median|p[1-9][0-9]?)$")]


class Conditions(Frozen):
    """The reporting conditions that were used. A variable outside the regression is null."""

    poa_w_m2: float
    temp_air_c: float | None = None
    wind_speed_m_s: float | None = None
    poa_rear_w_m2: float | None = Field(default=None, exclude_if=lambda value: value is None)

    def by_variable(self) -> dict[str, float]:
        """Return the values under their variables' names."""
        values = {name: getattr(self, field) for name, field in FIELDS.items()}
        return {name: value for name, value in values.items() if value is not None}


class ReportingConditions(Frozen):
    """Each condition is given as a number, or computed by a statistic of one side's rows.

    The rows are those that reach that side's first `irradiance_band` filter, or its final rows.
    """

    poa_w_m2: float | None = Field(default=None, ge=1, le=2000)
    temp_air_c: float | None = Field(default=None, ge=-60, le=60)
    wind_speed_m_s: float | None = Field(default=None, ge=0, le=60)
    poa_rear_w_m2: float | None = Field(default=None, ge=0, le=1000)
    side: Literal["measured", "modeled"] = Field(default="measured", alias="from")
    """Whose rows supply the conditions that are not given."""
    poa: Annotated[str, Field(pattern=r"^(mean|median|balanced|p[1-9][0-9]?)$")] | None = None
    """`mean`, `median`, a percentile such as `p60` (the default; an observed value), or `balanced`:
    the irradiance whose band holds the most points with 40 to 60 % of them on either side."""
    temp_air: _Statistic | None = None
    """`mean` (the default), `median` or a percentile; likewise for the next two."""
    wind_speed: _Statistic | None = None
    poa_rear: _Statistic | None = None

    @model_validator(mode="after")
    def _given_or_computed(self) -> Self:
        for name, field in FIELDS.items():
            if getattr(self, name) is not None and getattr(self, field) is not None:
                raise ValueError(f"give {field} or {name}, not both")
        return self

    def completed(self, variables: Sequence[str]) -> Self:
        """Name the default statistic for each of `variables` that has neither a number nor one."""
        unset = [name for name in variables if getattr(self, FIELDS[name]) is None]
        return self.model_copy(
            update={name: getattr(self, name) or ("p60" if name == "poa" else "mean") for name in unset}
        )


def compute_conditions(
    options: ReportingConditions, values: Mapping[str, Floats], band: float = 0.2
) -> Conditions:
    """Return the conditions for the variables in `values`, which hold no missing value."""
    options = options.completed(list(values))
    found = {field: getattr(options, field) for field in FIELDS.values()}
    for name, column in values.items():
        if found[FIELDS[name]] is None:
            found[FIELDS[name]] = _statistic(getattr(options, name), column, band)
    return Conditions(**found)


def _statistic(name: str, values: Floats, band: float) -> float:
    if name == "mean":
        return float(values.mean())
    if name == "median":
        return float(np.median(values))
    if name == "balanced":
        return balanced_irradiance(values, band)
    rank = round(int(name[1:]) / 100 * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def balanced_irradiance(poa: Floats, band: float = 0.2) -> float:
    """Return the observed irradiance [W/m²] whose band is the fullest of those split 40/60 or better.

    Ties go to the more even split, then to the lower irradiance.
    """
    ordered = np.sort(poa)
    first, last = np.searchsorted(ordered, ordered, "left"), np.searchsorted(ordered, ordered, "right")
    below = first - np.searchsorted(ordered, ordered * (1 - band), "left")
    above = np.searchsorted(ordered, ordered * (1 + band), "right") - last
    total = below + above + last - first
    skew = np.abs(below - above) / np.maximum(below + above, 1)
    candidates = np.flatnonzero((skew <= 0.2 + 1e-12) & (below > 0) & (ordered > 0))
    if not candidates.size:
        raise InsufficientDataError(
            "No irradiance has 40 to 60 % of its band's points on either side. "
            "Collect more data, or use 'p60' as the reporting irradiance.",
            code="no_balanced_irradiance",
        )
    return float(ordered[candidates[np.lexsort((skew[candidates], -total[candidates]))[0]]])
