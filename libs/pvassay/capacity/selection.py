"""Running a side's filters in order, then fitting what they leave."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from pvassay._base import Floats, Ints, Mask
from pvassay.capacity.conditions import Conditions, ReportingConditions, compute_conditions
from pvassay.capacity.filters import Filter, IrradianceBand, Missing, Residual, RobustOutliers
from pvassay.capacity.masks import keep_mask
from pvassay.capacity.regression import Fit, design_at, fit
from pvassay.capacity.side import Side
from pvassay.errors import InsufficientDataError

T = TypeVar("T")

_FITTED = (IrradianceBand, Residual, RobustOutliers)  # these depend on which rows reach them
_TRIMMED_SHARE = 0.6
_NORMAL_MEDIAN = 0.6745  # median absolute value of a standard normal variable
_ROUNDING = 1e-9  # residuals below this share of the power are an exact fit's rounding errors


@dataclass(frozen=True)
class Selection:
    """The filters that ran, the rows after each, and the fit to the last of those."""

    side: Side
    rules: tuple[Filter, ...]
    stages: tuple[Ints, ...]
    """Row numbers: all of them, then those left by each rule."""
    conditions: Conditions
    fit: Fit

    @property
    def rows(self) -> Ints:
        return self.stages[-1]

    def regressors_at_conditions(self) -> Floats:
        return design_at(self.side.regression.terms, self.conditions.by_variable())

    @property
    def capacity_w(self) -> float:
        return float(self.fit.coefficients @ self.regressors_at_conditions())


class Selector:
    """Selects rows of one side, remembering enough to rerun a slightly changed list quickly."""

    def __init__(self, side: Side) -> None:
        self.side = side
        self._masks: dict[Filter, Mask] = {}
        self._first: dict[Hashable, tuple[Ints, object]] = {}
        self._gapless = bool(side.complete.all())
        self._all = np.arange(len(side))

    def select(
        self,
        rules: Sequence[Filter],
        conditions: Conditions | ReportingConditions,
        rows: Ints | None = None,
    ) -> Selection:
        """Run `rules` on `rows`, or on all. Conditions not yet known are computed on the way."""
        rules = list(rules)
        stages = [self._all if rows is None else rows]
        for position, rule in enumerate(rules):
            rows = stages[-1]
            if isinstance(rule, _FITTED):
                self._require_points(rules[:position], stages)
            if isinstance(rule, IrradianceBand):
                conditions = self._known(conditions, rows, rule.fraction)
                poa, center = self.side.values["poa"].take(rows, mode="clip"), conditions.poa_w_m2
                keep = (poa >= center * (1 - rule.fraction)) & (poa <= center * (1 + rule.fraction))
                stages.append(rows[keep])
            elif isinstance(rule, Residual | RobustOutliers):
                stages.append(self._inliers(rule, self._complete(rows)))
            else:
                stages.append(self._kept(rule, rows))
        if len(rows := self._complete(stages[-1])) < len(stages[-1]):
            rules.append(Missing())
            stages.append(rows)
        self._require_points(rules, stages)
        fitted = fit(self.side.regressors(rows), self.side.target.take(rows, mode="clip"))
        return Selection(self.side, tuple(rules), tuple(stages), self._known(conditions, rows, 0.2), fitted)

    def keeps_the_same(self, rule: Filter, before: Ints, after: Ints) -> bool:
        """Say whether `rule`, without any fit, is known to leave just `after` of the rows `before`."""
        return not isinstance(rule, _FITTED) and np.array_equal(self._kept(rule, before), after)

    def _kept(self, rule: Filter, rows: Ints) -> Ints:
        if rule not in self._masks:
            self._masks[rule] = keep_mask(rule, self.side)
        keep = self._masks[rule]
        return rows[keep if rows is self._all else keep.take(rows, mode="clip")]

    def _complete(self, rows: Ints) -> Ints:
        if self._gapless:
            return rows
        present = self.side.complete.take(rows)
        return rows if present.all() else rows[present]

    def _known(self, conditions: Conditions | ReportingConditions, rows: Ints, band: float) -> Conditions:
        if isinstance(conditions, Conditions):
            return conditions
        return self._once(
            (conditions, band if conditions.poa == "balanced" else None),
            rows,
            lambda: compute_conditions(conditions, self.side.weather(self._complete(rows)), band),
        )

    def _inliers(self, rule: Residual | RobustOutliers, rows: Ints) -> Ints:
        sizes, scale, least = self._once(rule.type, rows, lambda: self._residuals(rule, rows))
        return rows[sizes < max(rule.sigma * scale, least)]

    def _residuals(self, rule: Residual | RobustOutliers, rows: Ints) -> tuple[Floats, float, float]:
        """Return the absolute residuals, their scale, and the size of mere rounding errors."""
        regressors, power = self.side.regressors(rows), self.side.target.take(rows, mode="clip")
        if isinstance(rule, Residual):
            fitted = fit(regressors, power)
            sizes, scale = np.abs(fitted.residuals), fitted.see
        else:
            sizes = np.abs(_trimmed_residuals(regressors, power, self.side.values["poa"][rows]))
            scale = float(np.median(sizes)) / _NORMAL_MEDIAN
        return sizes, scale, _ROUNDING * float(np.sqrt(power @ power / len(power)))

    def _once(self, task: Hashable, rows: Ints, compute: Callable[[], T]) -> T:
        """Remember a task's first result, since reruns often start from the very same rows."""
        if task not in self._first:
            self._first[task] = rows, compute()
        known, result = self._first[task]
        return cast(T, result) if known is rows else compute()

    def _require_points(self, rules: Sequence[Filter], stages: Sequence[Ints]) -> None:
        needed = len(self.side.regression.terms) + 1
        if self.side.complete[stages[-1][:needed]].sum() == needed:
            return
        left = int(np.count_nonzero(self.side.complete.take(stages[-1])))
        if left >= needed:
            return
        steps = "".join(
            f", {len(rows):,} after {rule.type}" for rule, rows in zip(rules, stages[1:], strict=True)
        )
        blamed = next((r for r, rows in zip(rules, stages[1:], strict=True) if len(rows) < needed), None)
        cause = f" The last rule that they had to meet: {blamed.describe()}." if blamed else ""
        if empty := [name for name, values in self.side.values.items() if np.isnan(values).all()]:
            cause = f" There is no valid {' or '.join(empty)} value at all."
        raise InsufficientDataError(
            f"Too few points: {left} complete {self.side.name} rows remain, and the regression needs at "
            f"least {needed}. There were {len(stages[0]):,} rows in the period{steps}.{cause} "
            "Lengthen the period, or check the channels and the filters.",
            code="too_few_points",
        )


def _trimmed_residuals(regressors: Floats, power: Floats, poa: Floats) -> Floats:
    """Return residuals of a least-trimmed-squares fit, started from the median power per irradiance."""
    lit = poa > 0
    residuals = power - (np.median(power[lit] / poa[lit]) * poa if lit.any() else 0.0)
    count = max(int(_TRIMMED_SHARE * len(power)), len(regressors) + 1)
    for _ in range(8):
        best = np.argpartition(np.abs(residuals), count - 1)[:count]
        residuals = power - fit(regressors[:, best], power[best]).coefficients @ regressors
    return np.asarray(residuals)
