"""Least-squares regression of power on the weather, after ASTM E2848."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from pvassay._base import Floats, Frozen, Mask
from pvassay.errors import InsufficientDataError

Term = Literal[
    "poa", "poa_squared", "poa_temp_air", "poa_wind_speed", "intercept", "temp_air", "wind_speed", "poa_rear"
]

FACTORS: dict[Term, tuple[str, ...]] = {
    "poa": ("poa",),
    "poa_squared": ("poa", "poa"),
    "poa_temp_air": ("poa", "temp_air"),
    "poa_wind_speed": ("poa", "wind_speed"),
    "intercept": (),
    "temp_air": ("temp_air",),
    "wind_speed": ("wind_speed",),
    "poa_rear": ("poa_rear",),
}

# A term is redundant when the earlier ones explain all but this share of its sum of squares.
_REDUNDANT = 1e-11


class TemperatureCorrection(Frozen):
    """Fit `power / (1 + gamma_per_k * (cell temperature - reference_c))` in place of power."""

    gamma_per_k: float = Field(ge=-0.01, le=0)
    """Temperature coefficient of power: -0.004 for a datasheet's -0.4 %/K."""
    reference_c: float = Field(default=25, ge=-20, le=80)
    cell_rise_c: float = Field(default=3, ge=0, le=10)
    """How much warmer than a measured module's back its cells are at 1000 W/m²."""


class SpectralCorrection(Frozen):
    """Scale irradiance by the First Solar model's factor for air mass and precipitable water."""

    module_type: Literal["cdte", "monosi", "polysi", "cigs", "asi"]


class Regression(Frozen):
    """What is fitted, on both sides alike."""

    terms: tuple[Term, ...] = Field(
        default=("poa", "poa_squared", "poa_temp_air", "poa_wind_speed"), min_length=1, max_length=8
    )
    """Coefficients are reported in this order."""
    temperature_correction: TemperatureCorrection | None = None
    spectral_correction: SpectralCorrection | None = None

    @field_validator("terms")
    @classmethod
    def _usable(cls, terms: tuple[Term, ...]) -> tuple[Term, ...]:
        if len(set(terms)) < len(terms) or "poa" not in terms:
            raise ValueError("terms must include 'poa' and name each term once")
        return terms

    @property
    def variables(self) -> tuple[str, ...]:
        """The weather variables that the terms are made of."""
        return tuple(dict.fromkeys(name for term in self.terms for name in FACTORS[term]))


def design(terms: Sequence[Term], values: Mapping[str, Floats]) -> Floats:
    """Return the regressors, one row per term and one column per point."""
    matrix = np.empty((len(terms), len(values["poa"])))
    for row, term in zip(matrix, terms, strict=True):
        first, second, *_ = *(values[name] for name in FACTORS[term]), 1.0, 1.0
        np.multiply(first, second, out=row)
    return matrix


def design_at(terms: Sequence[Term], point: Mapping[str, float]) -> Floats:
    """Return the regressors at one set of conditions."""
    return design(terms, {name: np.array([value]) for name, value in point.items()})[:, 0]


@dataclass(frozen=True)
class Fit:
    """A fitted regression. A term that the data cannot tell from the others has a coefficient of 0."""

    coefficients: Floats
    estimable: Mask
    inverse_gram: Floats
    regressors: Floats
    power: Floats

    @cached_property
    def residuals(self) -> Floats:
        return np.asarray(self.power - self.coefficients @ self.regressors)

    @property
    def freedom(self) -> int:
        return len(self.power) - int(self.estimable.sum())

    @property
    def see(self) -> float:
        """Standard error of the estimate [W]."""
        return float(np.sqrt(self.residuals @ self.residuals / self.freedom))

    @property
    def r2_uncentered(self) -> float:
        return 1 - float(self.residuals @ self.residuals) / (float(self.power @ self.power) or 1.0)

    @property
    def std_errors(self) -> Floats:
        return self.see * np.sqrt(np.diag(self.inverse_gram))

    @property
    def p_values(self) -> Floats:
        """Two-sided Student t; NaN for a term that is not estimable."""
        from scipy.special import stdtr

        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(2 * stdtr(self.freedom, -np.abs(self.coefficients / self.std_errors)))

    def leverage(self, regressors: Floats) -> float:
        return max(float(regressors @ self.inverse_gram @ regressors), 0.0)


def fit(regressors: Floats, power: Floats) -> Fit:
    """Fit by unweighted least squares.

    The normal equations are scaled to a unit diagonal, which keeps about ten digits for these
    terms and is fast enough to repeat for every threshold of a sensitivity study.
    """
    count, points = regressors.shape
    if points <= count:
        raise InsufficientDataError(
            f"Too few points: {points} cannot fit {count} coefficients.", code="too_few_points"
        )
    gram = np.array([regressors @ row for row in regressors])  # BLAS is slow at so thin a matrix product
    norms = np.sqrt(np.diag(gram))
    norms[norms == 0] = 1.0
    scale = np.outer(norms, norms)
    estimable = _independent(gram / scale)
    block = np.ix_(estimable, estimable)
    inverse = np.zeros_like(gram)
    inverse[block] = np.linalg.inv((gram / scale)[block]) / scale[block]
    coefficients = inverse @ (regressors @ power)
    return Fit(coefficients, estimable, inverse, regressors, power)


def _independent(gram: Floats) -> Mask:
    remainder = gram.copy()
    independent = np.zeros(len(gram), dtype=bool)
    for term in range(len(gram)):
        if remainder[term, term] > _REDUNDANT:
            independent[term] = True
            remainder -= np.outer(remainder[term], remainder[term]) / remainder[term, term]
    return independent
