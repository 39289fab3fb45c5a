"""From sweeps to their power at a target, with its uncertainty and a diagnosis."""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any, get_args

import numpy as np

from pvassay._base import Floats
from pvassay.errors import LimitError
from pvassay.iv import keypoints
from pvassay.iv.curve import Curve
from pvassay.iv.diagnosis import compare_peers, diagnose
from pvassay.iv.flags import flag
from pvassay.iv.interpolation import interpolated
from pvassay.iv.keypoints import NEAR_AXIS, as_key_points, number
from pvassay.iv.module import Module
from pvassay.iv.observation import Observed, observe
from pvassay.iv.options import STC, TranslationOptions
from pvassay.iv.procedures import Method, translate_points, translated_power
from pvassay.iv.results import LabelVerdict, TranslatedCurve, TranslationResult, TwinCorrection
from pvassay.iv.selection import Plan, flag_disagreement, make_plan
from pvassay.iv.uncertainty import power_uncertainties

DEFAULT_OPTIONS = TranslationOptions()

_CURVES_AT_ONCE = 500
_MOST_DRAWS = 400_000
_NO_CURVE = Curve(voltage_v=[], current_a=[])

_Values = dict[str, Any]


def with_draws(options: TranslationOptions, curves: int) -> TranslationOptions:
    """Fill in how many Monte Carlo draws this many curves get."""
    draws = options.uncertainty.draws
    if draws is None:
        draws = 2000 if curves <= 20 else 0
    if draws * curves > _MOST_DRAWS:
        raise LimitError(f"Draws times curves may be {_MOST_DRAWS:,} at most. Lower uncertainty.draws.")
    return options.model_copy(update={"uncertainty": options.uncertainty.model_copy(update={"draws": draws})})


def translate(
    curves: Sequence[Curve], module: Module, options: TranslationOptions = DEFAULT_OPTIONS
) -> TranslationResult:
    """Translate curves of strings of one kind of module. An unusable curve gets a flag and no numbers."""
    options = with_draws(options, len(curves))
    step = max(len(curves), 1) if options.procedure == "3" else _CURVES_AT_ONCE
    done = [
        each
        for start in range(0, len(curves), step)
        for each in _translate(curves[start : start + step], module, options)
    ]
    powers = [c.pmp_w and c.pmp_w / c.modules_in_series / options.strings_in_parallel for c in done]
    outliers = compare_peers([curve.string for curve in done], powers)
    for row, curve in enumerate(done):
        if curve.pmp_w and (finding := outliers.get(curve.string or "")):
            done[row] = curve.model_copy(update={"diagnosis": [*curve.diagnosis, finding]})
    known = [power for power in powers if power]
    return TranslationResult(
        target=options.conditions(module),
        translated=len(known),
        median_module_pmp_w=median(known) if known else None,
        curves=done,
    )


def _translate(
    curves: Sequence[Curve], module: Module, options: TranslationOptions
) -> Iterator[TranslatedCurve]:
    target = options.conditions(module)
    seen = observe(curves, module, options, target)
    if options.procedure == "3":
        values = _by_interpolation(curves, seen, options)
    else:
        values = _by_procedure(seen, options, _twin_factors(curves, seen, options))
    rating = module.pmp_w if target == STC else module.ptc_w if options.target == "ptc" else None
    for row, (curve, findings) in enumerate(zip(curves, diagnose(seen), strict=True)):
        label = rating and rating * seen.series[row] * seen.parallel
        yield TranslatedCurve(
            **values[row],
            **_against_label(values[row], label),
            string=curve.string,
            region=curve.region,
            time=curve.time,
            modules_in_series=seen.series[row],
            flags=seen.flags[row],
            diagnosis=findings,
            measured=seen.measured.key_points(row),
            irradiance_w_m2=number(seen.inputs.irradiance[row]),
            cell_temp_c=number(seen.inputs.temp[row]),
            conditions_from=seen.sources[row],
        )


def _against_label(values: _Values, label: float | None) -> _Values:
    if not (label and values):
        return {"label_w": label}
    excess = values["pmp_w"] - label
    verdict: LabelVerdict = "below_label" if excess < 0 else "above_label"
    if abs(excess) <= values["uncertainty"].expanded_w:
        verdict = "matches_label"
    return {"label_w": label, "deviation_pct": 100 * excess / label, "verdict": verdict}


def _powers(plan: Plan) -> tuple[Floats, Floats]:
    pmp, vmp = np.full((2, len(plan.methods)), np.nan)
    for method in get_args(Method):
        if (rows := plan.rows(method)).any():
            pmp[rows], vmp[rows] = translated_power(method, plan.inputs.take(rows))
    return pmp, vmp


def _twin_factors(curves: Sequence[Curve], seen: Observed, options: TranslationOptions) -> Floats:
    """Translate each twin under its string's conditions, and return its rating over the result."""
    factors, reference = np.full(len(curves), np.nan), options.reference_module
    rows = [row for row, curve in enumerate(curves) if curve.twin]
    if reference and rows:
        twins = [
            Curve(
                **dict(curves[row].twin or {}),
                irradiance_w_m2=seen.inputs.irradiance[row],
                cell_temp_c=seen.inputs.temp[row],
            )
            for row in rows
        ]
        alone = TranslationOptions(procedure=options.procedure)
        twin = observe(twins, reference, alone, STC)
        found = reference.pmp_w / _powers(make_plan(twin, alone))[0]
        factors[rows] = np.where((np.abs(found - 1) < 0.2) & ~twin.measured.stepped, found, np.nan)
    for row in rows:
        if np.isnan(factors[row]):
            seen.flags[row].append(flag("twin_unusable" if reference else "twin_ignored"))
    return factors


@np.errstate(all="ignore")
def _by_procedure(seen: Observed, options: TranslationOptions, twin_factors: Floats) -> list[_Values]:
    plan = make_plan(seen, options)
    pmp, vmp = _powers(plan)
    if options.procedure == "auto":
        flag_disagreement(seen, plan, pmp)
    values: list[_Values] = [{} for _ in plan.methods]
    for method in get_args(Method):
        if not (rows := np.flatnonzero(plan.rows(method))).size:
            continue
        inputs, factors = plan.inputs.take(rows), np.nan_to_num(twin_factors[rows], nan=1)
        budgets = power_uncertainties(
            method, inputs, options.uncertainty, plan.rs_uncertainty[rows], twin_factors[rows]
        )
        voltage, current = translate_points(method, inputs)
        current = current * factors[:, None]
        isc = keypoints.short_circuit_current(voltage, current)
        voc = keypoints.open_circuit_voltage(voltage, current, isc, reach=0.85)
        start, end = voltage[:, 0] / keypoints.highest(voltage), keypoints.lowest(current) / isc
        for at, row in enumerate(rows.tolist()):
            if not (budgets[at] and vmp[row] > 0):
                seen.flags[row].append(flag("translated_peak_not_bracketed"))
                continue
            for name, distance in (("isc", start[at]), ("voc", end[at])):
                if distance > 1.5 * NEAR_AXIS:
                    seen.flags[row].append(flag(f"translated_{name}_extrapolated"))
            values[row] = dict(as_key_points(pmp[row] * factors[at], vmp[row], isc[at], voc[at])) | {
                "procedure": method,
                "reason": plan.reason(row) if options.procedure == "auto" else None,
                "rs_ohm": inputs.rs[at] * seen.parallel / seen.series[row],
                "uncertainty": budgets[at],
            }
            if options.reference_module and np.isfinite(twin_factors[row]):
                twin_w = options.reference_module.pmp_w / factors[at]
                values[row]["twin"] = TwinCorrection(pmp_w=twin_w, factor=factors[at])
            if options.include_points:
                known = np.isfinite(voltage[at] + current[at])
                values[row]["voltage_v"] = (voltage[at, known].round(5) + 0.0).tolist()
                values[row]["current_a"] = (current[at, known].round(6) + 0.0).tolist()
    return values


def _by_interpolation(curves: Sequence[Curve], seen: Observed, options: TranslationOptions) -> list[_Values]:
    """Interpolate, then let procedure 1 close the last kelvin and carry the sensors' uncertainty."""
    target = options.conditions(seen.module)
    between = interpolated(curves, seen, target)
    rest = options.model_copy(update={"procedure": "1", "cell_above_sensor_k": 0, "reference_module": None})
    module = seen.module.model_copy(update={"rs_ohm": seen.module.rs_ohm or seen.module.estimated_rs_ohm})
    near = observe([curve or _NO_CURVE for curve in between], module, rest, target)
    values = _by_procedure(near, rest, np.full(len(curves), np.nan))
    for row, found in enumerate(values):
        if found:
            found.update(procedure="3", rs_ohm=None)
            if np.nanmin(near.inputs.current[row]) > 1.5 * NEAR_AXIS * near.inputs.isc[row]:
                seen.flags[row].append(flag("translated_voc_extrapolated"))
        elif seen.usable[row]:
            seen.flags[row].append(flag("target_out_of_reach"))
    return values
