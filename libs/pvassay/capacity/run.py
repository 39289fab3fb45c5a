"""A capacity test from end to end, after ASTM E2848 and E2939."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Floats
from pvassay._default_signals import Sensor
from pvassay.capacity import prepare, studies, uncertainty
from pvassay.capacity.caveats import find_caveats, unknown_units
from pvassay.capacity.checks import check_power
from pvassay.capacity.conditions import Conditions, ReportingConditions
from pvassay.capacity.default_filters import ac_limit_w
from pvassay.capacity.filters import Period
from pvassay.capacity.options import CapacityTest, SideOptions
from pvassay.capacity.results import CapacityResult, FilterStep, SideName, SideResult, Validity
from pvassay.capacity.rows import row_table
from pvassay.capacity.selection import Selection, Selector
from pvassay.capacity.side import Side
from pvassay.errors import InputError, InsufficientDataError
from pvassay.site import Site
from pvassay.timing import IntervalLabel

TestT = TypeVar("TestT", bound=CapacityTest)


@dataclass(frozen=True, eq=False)
class CapacityOutcome(Generic[TestT]):
    """A finished test."""

    test: TestT
    """The test with every default filled in. Running it again gives the same result."""
    result: CapacityResult
    warnings: list[Caveat]
    rows: pd.DataFrame
    """Every row of both sides, with the filter that removed it in `removed_by`."""


def run_capacity_test(
    measured: pd.DataFrame,
    model: pd.DataFrame | None,
    test: TestT,
    *,
    site: Site | None = None,
    interval_label: IntervalLabel = "start",
    sensors: Sequence[Sensor] = (),
    outages: Sequence[Period] = (),
) -> CapacityOutcome[TestT]:
    """Filter and fit both sides, evaluate them at the same reporting conditions, and divide.

    Both tables are indexed by time and hold W, W/m², °C and m/s. The model's stamps are interval
    starts in the site's standard time. `sensors` supplies default signals, and `site` the arrays,
    the clock and the sun. Without a model, only the measured capacity is found.
    """
    if model is None and (test.modeled or test.predict_by or test.reporting_conditions.side == "modeled"):
        raise InputError("The test has modeled settings but no model. Name one.", code="model_needed")
    zone = prepare.model_clock(
        site, measured.index if isinstance(measured.index, pd.DatetimeIndex) else pd.DatetimeIndex([])
    )
    model = None if model is None else prepare.tidy_model(model, zone)
    side, options = prepare.measured_side(
        measured, test, site=site, label=interval_label, sensors=sensors, outages=outages, model=model
    )
    test = _completed(test.model_copy(update={"measured": options}), site)
    sides: dict[str, tuple[Side, SideOptions]] = {"measured": (side, options)}
    warnings: list[Caveat] = []
    if model is not None:
        modeled_side, modeled, warnings = prepare.modeled_side(model, test, site, zone)
        test = test.model_copy(update={"modeled": modeled})
        sides["modeled"] = modeled_side, modeled
    check_power(sides, test.nameplate_w)

    selectors = {side.name: Selector(side) for side, _ in sides.values()}
    selections = _select(test, selectors)
    result = _result(test, selectors, selections)
    if model is not None and test.predict_by:
        year = Selector(prepare.modeled_side(model, test, site, zone, whole=True)[0])
        result = result.model_copy(update={"predictions": tuple(studies.predictions(test, year))})
    warnings = (
        unknown_units(options.channels(), sensors) + find_caveats(test, result, selections, site) + warnings
    )
    return CapacityOutcome(test, result, warnings, row_table(selections, options.channels()))


def _completed(test: TestT, site: Site | None) -> TestT:
    assert test.measured.poa is not None
    errors = test.uncertainty
    if errors.transposition_fraction is None:
        fraction = uncertainty.default_transposition_fraction(test.measured.poa)
        errors = errors.model_copy(update={"transposition_fraction": fraction})
    rating = ac_limit_w(site) or (site.dc_w if site else None)
    return test.model_copy(
        update={
            "nameplate_w": test.nameplate_w or rating,
            "reporting_conditions": test.reporting_conditions.completed(test.regression.variables),
            "uncertainty": errors,
        }
    )


def _select(test: CapacityTest, selectors: dict[SideName, Selector]) -> dict[SideName, Selection]:
    conditions: Conditions | ReportingConditions = test.reporting_conditions
    found = {}
    for name in sorted(selectors, key=lambda name: name != test.reporting_conditions.side):
        found[name] = selection = selectors[name].select(getattr(test, name).filters, conditions)
        conditions = selection.conditions
        if not np.ptp(selection.side.values["poa"][selection.rows]):
            raise InsufficientDataError(
                f"The {name} irradiance is the same in every kept row. Check for a stuck sensor.",
                code="constant_irradiance",
            )
        if not selection.capacity_w > 0:
            raise InsufficientDataError(
                f"The {name} regression gives {selection.capacity_w:,.0f} W at the reporting conditions. "
                "Choose conditions within the data, and filter out the night.",
                code="no_capacity",
            )
    return {name: found[name] for name in selectors}


def _result(
    test: CapacityTest, selectors: dict[SideName, Selector], selections: dict[SideName, Selection]
) -> CapacityResult:
    measured, modeled = selections["measured"], selections.get("modeled")
    ratio = measured.capacity_w / modeled.capacity_w if modeled else None
    summary = _summarize(measured)
    validity = _validity(summary, test)
    study = modeled and test.uncertainty.sensitivity_step
    return CapacityResult(
        capacity_ratio=ratio,
        passed=None if ratio is None else test.accepts(ratio),
        valid=validity.enough_points and validity.enough_days,
        tested_capacity_w=ratio * test.nameplate_w if ratio and test.nameplate_w else None,
        reporting_conditions=measured.conditions,
        validity=validity,
        measured=summary,
        modeled=_summarize(modeled) if modeled else None,
        uncertainty=uncertainty.budget(measured, test),
        bootstrap=uncertainty.bootstrap(measured, modeled, test) if modeled else None,
        sensitivity=tuple(studies.sensitivity(test, selectors, selections)) if study else (),
        predictions=(),
    )


def _validity(measured: SideResult, test: CapacityTest) -> Validity:
    step = measured.interval / timedelta(minutes=1)
    required = math.ceil(round(test.min_minutes / step, 6))
    return Validity(
        enough_points=measured.points >= required,
        enough_days=measured.days >= test.min_days,
        points_required=required,
        points_needed=max(required - measured.points, 0),
        minutes=measured.points * step,
        minutes_needed=max(required - measured.points, 0) * step,
        days_required=test.min_days,
        days_needed=max(test.min_days - measured.days, 0),
    )


def _summarize(selection: Selection) -> SideResult:
    side, rows, fit = selection.side, selection.rows, selection.fit
    counts = [len(stage) for stage in selection.stages]
    leverage = fit.leverage(selection.regressors_at_conditions())
    first, last = side.frame.index[rows[[0, -1]]].tz_convert(UTC).to_pydatetime()

    def where_known(values: Floats) -> tuple[float | None, ...]:
        known = fit.estimable & np.isfinite(values)
        return tuple(float(value) if ok else None for value, ok in zip(values, known, strict=True))

    return SideResult(
        capacity_w=selection.capacity_w,
        points=len(rows),
        days=len(pd.unique(side.days[rows])),
        first=first,
        last=last,
        rows=len(side),
        interval=side.interval,
        filters=tuple(
            FilterStep(type=rule.type, removed=before - after, remaining=after, description=rule.describe())
            for rule, before, after in zip(selection.rules, counts, counts[1:], strict=False)
        ),
        terms=side.regression.terms,
        coefficients=tuple(fit.coefficients.tolist()),
        std_errors=where_known(fit.std_errors),
        p_values=where_known(fit.p_values),
        see_w=fit.see,
        r2_uncentered=fit.r2_uncentered,
        se_fit_w=fit.see * math.sqrt(leverage),
        se_new_point_w=fit.see * math.sqrt(1 + leverage),
    )
