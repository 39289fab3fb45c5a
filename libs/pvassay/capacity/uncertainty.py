"""How far the measured capacity and the ratio can be trusted."""

import math

import numpy as np
import pandas as pd

from pvassay._base import Floats
from pvassay.capacity.conditions import FIELDS
from pvassay.capacity.filters import UNITS
from pvassay.capacity.options import CapacityTest
from pvassay.capacity.regression import design_at
from pvassay.capacity.results import Bootstrap, Budget, VariableUncertainty
from pvassay.capacity.selection import Selection
from pvassay.capacity.side import Side
from pvassay.capacity.tree import front_parts
from pvassay.capacity.variables import signal_values
from pvassay.signals import Mean, Signal, Transposed

_FROM_GHI_ALONE = 0.048  # RMSE of Erbs and Perez against a tilted pyranometer at NREL's SRRL
_FROM_GHI_AND_DHI = 0.02  # assumed


def default_transposition_fraction(poa: Signal) -> float:
    """Return the relative standard uncertainty that transposed parts bring into an irradiance signal."""
    planes = [(part.transposed, share) for part, share in front_parts(poa) if isinstance(part, Transposed)]
    total = sum(
        share * (_FROM_GHI_ALONE if plane.dhi is None else _FROM_GHI_AND_DHI) for plane, share in planes
    )
    return min(round(total, 6), 0.5)


def _spatial(signal: Signal, side: Side, frame: pd.DataFrame) -> float:
    """Return the root mean square, over rows, of the standard error of the signal's sensor means.

    A row in which one of a mean's sensors is missing counts as zero.
    """
    variance = 0.0
    for part, share in front_parts(signal):
        if isinstance(part, Mean) and len(part.mean) > 1:
            readings = np.stack([signal_values(sensor, side, frame) for sensor in part.mean])
            variance += share**2 * np.nan_to_num(readings.var(axis=0, ddof=1)).mean() / len(readings)
    return math.sqrt(variance)


def budget(measured: Selection, test: CapacityTest) -> Budget:
    """Combine instrument, spatial and regression terms as independent errors."""
    options, side, capacity = test.uncertainty, measured.side, measured.capacity_w
    point, signals = measured.conditions.by_variable(), test.measured.signals()
    frame = side.frame.iloc[measured.rows]

    def term(variable: str, instrument: float, level: float) -> VariableUncertainty:
        spatial = _spatial(signals[variable], side, frame)
        transposition = (options.transposition_fraction or 0) * level if variable == "poa" else 0
        combined = math.hypot(instrument, spatial, transposition)
        raised = level + combined
        if variable != "power":
            regressors = design_at(side.regression.terms, point | {variable: raised})
            raised = float(measured.fit.coefficients @ regressors)
        return VariableUncertainty(
            variable=variable,
            unit=UNITS[variable],
            instrument=instrument,
            spatial=spatial,
            transposition=transposition,
            combined=combined,
            effect_fraction=raised / capacity - 1,
        )

    terms = [term(name, getattr(options, FIELDS[name]), point[name]) for name in side.regression.variables]
    terms.append(term("power", options.power_fraction * capacity, capacity))
    sensors = math.hypot(*(each.effect_fraction for each in terms))
    leverage = measured.fit.leverage(measured.regressors_at_conditions())
    of_fit, of_point = (measured.fit.see * math.sqrt(h) / capacity for h in (leverage, 1 + leverage))
    return Budget(
        coverage_factor=options.coverage_factor,
        variables=tuple(terms),
        fit_fraction=of_fit,
        new_point_fraction=of_point,
        expanded_fit_fraction=options.coverage_factor * math.hypot(sensors, of_fit),
        expanded_new_point_fraction=options.coverage_factor * math.hypot(sensors, of_point),
    )


def bootstrap(measured: Selection, modeled: Selection, test: CapacityTest) -> Bootstrap | None:
    """Refit on days drawn with replacement, since errors within one day are far from independent.

    The kept rows and the reporting conditions stay as they are. A side with under three days gives None.
    """
    generator = np.random.default_rng(test.uncertainty.seed)
    draws = test.uncertainty.bootstrap_draws
    ratios = _capacities(measured, draws, generator) / _capacities(modeled, draws, generator)
    ratios = ratios[np.isfinite(ratios)]
    if len(ratios) < max(draws / 2, 2):
        return None
    low, high = np.quantile(ratios, [0.025, 0.975])
    return Bootstrap(
        draws=len(ratios),
        standard_deviation=ratios.std(ddof=1),
        low=low,
        high=high,
        passing_fraction=sum(map(test.accepts, ratios)) / len(ratios),
    )


def _capacities(selection: Selection, draws: int, generator: np.random.Generator) -> Floats:
    """Return each draw's capacity, or NaN where its days cannot determine the regression."""
    side, rows, fit = selection.side, selection.rows, selection.fit
    starts = np.flatnonzero(np.diff(side.days[rows])) + 1
    days = len(starts) + 1
    capacities = np.full(draws, np.nan)
    if days < 3 or not draws:
        return capacities
    # In this basis the regressors are orthonormal, so each draw's normal equations are near the identity.
    basis = np.linalg.cholesky(fit.inverse_gram[np.ix_(fit.estimable, fit.estimable)]).T
    regressors = basis @ fit.regressors[fit.estimable]
    point = basis @ selection.regressors_at_conditions()[fit.estimable]
    size = len(point)
    by_day = list(zip(np.split(regressors, starts, axis=1), np.split(fit.residuals, starts), strict=True))
    daily_gram = np.array([(terms @ terms.T).ravel() for terms, _ in by_day])
    daily_moment = np.array([terms @ residuals for terms, residuals in by_day])

    picks = generator.integers(days, size=(draws, days)) + days * np.arange(draws)[:, None]
    counts = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape).astype(np.float64)
    grams = (counts @ daily_gram).reshape(draws, size, size)
    solvable = np.linalg.eigvalsh(grams)[:, 0] > 1e-9
    shifts = np.linalg.solve(grams[solvable], (counts @ daily_moment)[solvable, :, None])[..., 0]
    capacities[solvable] = selection.capacity_w + shifts @ point
    return capacities
