"""Which procedure each curve gets, and with which series resistance."""

from dataclasses import dataclass, replace

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.iv import diode
from pvassay.iv.flags import flag
from pvassay.iv.module import voc_allowance
from pvassay.iv.observation import Observed
from pvassay.iv.options import TranslationOptions
from pvassay.iv.procedures import Inputs, Method, translated_power, typical_kappa

_DISAGREEMENT = 0.03
_REASONS = {
    "diode_fit": "One diode describes the curve, which gives its own Rs.",
    "2": "No single diode describes the curve, so its currents were scaled.",
    "1": "The curve is too short to give its own Rs, so the module's was used.",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """One row per curve."""

    inputs: Inputs
    methods: list[Method | None]
    rs_uncertainty: Floats
    """Standard, in ohms."""

    def rows(self, method: Method) -> Mask:
        return np.array([each == method for each in self.methods], dtype=bool)

    def reason(self, row: int) -> str | None:
        return _REASONS.get(self.methods[row] or "")


@np.errstate(all="ignore")
def make_plan(seen: Observed, options: TranslationOptions) -> Plan:
    """Choose for each curve, and flag those for which nothing will do."""
    inputs, given = seen.inputs, seen.module.rs_ohm is not None
    methods = [_choose(seen, row, options.procedure) if ok else None for row, ok in enumerate(seen.usable)]
    wants_own = np.array([method in ("4", "diode_fit") or not given for method in methods], dtype=bool)
    own, ohms = wants_own & seen.fit.sound, inputs.voc / inputs.isc
    rs = np.where(own, inputs.model[:, diode.SERIES] * ohms, inputs.rs)
    relative = options.uncertainty.rs_pct / 100
    error = np.where(own, np.hypot(relative * rs / 3, seen.fit.series_error * ohms), relative * rs)
    for row, method in enumerate(methods):
        if method and not (own[row] or given):
            seen.flags[row].append(flag("rs_assumed"))
            error[row] = 2 * relative * rs[row]

    # Cells behind a shorted bypass diode, or a missing module, have no temperature coefficient.
    working = np.ones(len(methods))
    for row, method in enumerate(methods):
        if method == "diode_fit":
            conditions = inputs.irradiance[row], inputs.temp[row]
            least = seen.module.expected_voc(*conditions) * (1 - voc_allowance(*conditions))
            working[row] = min(inputs.voc[row] / seen.series[row] / least, 1)
    if options.procedure == "auto" and seen.module.kappa_ohm_per_k is None:
        inputs = replace(inputs, kappa=typical_kappa(inputs))
    scaled = replace(inputs, rs=rs, beta=inputs.beta * working, junctions=inputs.junctions * working)
    return Plan(scaled, methods, error)


def _choose(seen: Observed, row: int, procedure: str) -> Method | None:
    fitted, whole = seen.fit.sound[row], np.isfinite(seen.measured.voc[row])
    given = seen.module.rs_ohm is not None
    method: Method
    if procedure == "auto":
        method = "diode_fit" if fitted else "2" if whole else "1"
        if method == "2" and not seen.measured.stepped[row]:
            seen.flags[row].append(flag("odd_shape"))
        if method == "1" and seen.measured.stepped[row]:
            return None  # a higher peak may lie beyond its end
    else:
        method = "2" if procedure == "2" else "4" if procedure == "4" else "1"
        method = "diode_fit" if procedure == "diode_fit" else method
    if method == "4" and not seen.module.crystalline:
        fault = "not_crystalline"
    elif method in ("4", "diode_fit") and not fitted:
        fault = "fit_failed"
    elif method == "1" and not (whole or given):
        fault = "rs_unknown"
    else:
        return method if whole or method != "2" else None
    seen.flags[row].append(flag(fault))
    return None


def flag_disagreement(seen: Observed, plan: Plan, pmp: Floats) -> None:
    """Check the diode fit against procedure 4, and against procedure 1 where its coefficients are given."""
    rows = np.flatnonzero(plan.rows("diode_fit"))
    others: dict[Method, Inputs] = {"4": plan.inputs}
    if seen.module.rs_ohm is not None and seen.module.kappa_ohm_per_k is not None:
        others["1"] = seen.inputs
    for method, inputs in others.items():
        differences = translated_power(method, inputs.take(rows))[0] / pmp[rows] - 1
        for row, difference in zip(rows, differences, strict=True):
            if abs(difference) > _DISAGREEMENT:
                seen.flags[row].append(flag("procedures_disagree", other=method, percent=100 * difference))
