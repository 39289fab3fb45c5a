"""The test run again: with each filter changed, and for each month or season of the model."""

from collections.abc import Iterator, Mapping

import numpy as np
from pydantic import ValidationError

from pvassay.capacity.conditions import FIELDS, Conditions, ReportingConditions
from pvassay.capacity.filters import Days, ExcludedPeriods, Filter, IrradianceBand, Missing, Range
from pvassay.capacity.options import CapacityTest
from pvassay.capacity.results import Prediction, SideName, Variation
from pvassay.capacity.selection import Selection, Selector
from pvassay.errors import InsufficientDataError

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_PERIODS: dict[str, dict[str, tuple[int, ...]]] = {
    "month": {name: (number,) for number, name in enumerate(_MONTHS, 1)},
    "season": {
        "December to February": (12, 1, 2),
        "March to May": (3, 4, 5),
        "June to August": (6, 7, 8),
        "September to November": (9, 10, 11),
    },
}


def sensitivity(
    test: CapacityTest, selectors: Mapping[SideName, Selector], base: Mapping[SideName, Selection]
) -> Iterator[Variation]:
    """Yield the ratio with each filter left out, and with each of its thresholds lowered and raised.

    Reporting conditions that come from the changed side's rows are computed afresh.
    """
    for name, selection in base.items():
        for position, rule in enumerate(selection.rules):
            idle = len(selection.stages[position]) == len(selection.stages[position + 1])
            for parameter, value, changed in _variants(rule, test.uncertainty.sensitivity_step, idle=idle):
                points = ratio = None
                try:
                    both = _rerun(test, selectors, base, name, position, changed)
                    if both["modeled"].capacity_w > 0:
                        points = len(both[name].rows)
                        ratio = both["measured"].capacity_w / both["modeled"].capacity_w
                except InsufficientDataError:
                    pass  # reported as a variation without figures
                yield Variation(
                    side=name,
                    position=position + 1,
                    type=rule.type,
                    parameter=parameter,
                    value=value,
                    points=points,
                    capacity_ratio=ratio,
                    passed=None if ratio is None else test.accepts(ratio),
                )


def _variants(
    rule: Filter, step: float, *, idle: bool
) -> Iterator[tuple[str | None, float | None, list[Filter]]]:
    floor = isinstance(rule, Range) and rule.variable == "poa" and rule.min  # without it, night is fitted
    if not (idle or floor or isinstance(rule, Missing)):
        yield None, None, []
    for parameter in rule.thresholds:
        for factor in (1 - step, 1 + step) if getattr(rule, parameter) else ():
            value = float(f"{getattr(rule, parameter) * factor:.12g}")
            try:
                yield parameter, value, [rule.model_validate(dict(rule) | {parameter: value})]
            except ValidationError:
                continue  # past the threshold's own limits


def _rerun(
    test: CapacityTest,
    selectors: Mapping[SideName, Selector],
    base: Mapping[SideName, Selection],
    name: SideName,
    position: int,
    changed: list[Filter],
) -> dict[SideName, Selection]:
    own = base[name]
    other: SideName = "modeled" if name == "measured" else "measured"
    conditions: Conditions | ReportingConditions = test.reporting_conditions
    if test.reporting_conditions.side != name or any(
        isinstance(r, IrradianceBand) for r in own.rules[:position]
    ):
        conditions = own.conditions
    if changed and selectors[name].keeps_the_same(changed[0], *own.stages[position : position + 2]):
        return dict(base)
    again = selectors[name].select([*changed, *own.rules[position + 1 :]], conditions, own.stages[position])
    if again.conditions == own.conditions:
        return {name: again, other: base[other]}
    return {name: again, other: selectors[other].select(base[other].rules, again.conditions)}


def predictions(test: CapacityTest, year: Selector) -> Iterator[Prediction]:
    """Yield the conditions and the capacity of each month or season, from the whole model."""
    assert test.modeled is not None
    assert test.predict_by is not None
    rules = [rule for rule in test.modeled.filters or () if not isinstance(rule, Days | ExcludedPeriods)]
    statistics = {name: getattr(test.reporting_conditions, name) for name in FIELDS}
    months = year.side.clock.month.to_numpy()
    for period, members in _PERIODS[test.predict_by].items():
        try:
            found = year.select(
                rules, ReportingConditions(**statistics), np.flatnonzero(np.isin(months, members))
            )
        except InsufficientDataError:
            found = None
        yield Prediction(
            period=period,
            points=len(found.rows) if found else 0,
            reporting_conditions=found.conditions if found else None,
            capacity_w=found.capacity_w if found else None,
            guaranteed_capacity_w=found.capacity_w * test.min_ratio if found else None,
        )
