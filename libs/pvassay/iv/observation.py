"""What is known of each curve before it is translated: its shape, its conditions and whether they fit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pvassay._base import Caveat, Mask
from pvassay.errors import InputError
from pvassay.iv.curve import Curve, Sweep
from pvassay.iv.diode import SHUNT, DiodeFit, fit_diode
from pvassay.iv.flags import flag
from pvassay.iv.keypoints import Measured, highest, measure
from pvassay.iv.module import STC_W_M2, Module
from pvassay.iv.options import Conditions, Wiring
from pvassay.iv.procedures import Inputs, make_inputs
from pvassay.iv.reference import reference_conditions
from pvassay.iv.results import ConditionsSource
from pvassay.iv.sweeps import clean

_UNSTEADY = 0.02
_NO_SWEEP = Sweep(voltage_v=[], current_a=[])


@dataclass(frozen=True, eq=False)
class Observed:
    """One row per curve."""

    module: Module
    series: list[int]
    parallel: int
    measured: Measured
    fit: DiodeFit
    inputs: Inputs
    sources: list[ConditionsSource]
    usable: Mask
    """Whether the curve has a maximum and Isc, in conditions that fit it."""
    flags: list[list[Caveat]]


def observe(curves: Sequence[Curve], module: Module, wiring: Wiring, target: Conditions) -> Observed:
    measured = measure([clean(curve) for curve in curves])
    series = [curve.modules_in_series or wiring.modules_in_series or 1 for curve in curves]
    irradiance, temp = np.full((2, len(curves)), np.nan)
    usable, flags = np.isfinite(measured.pmp + measured.isc), [list(each) for each in measured.flags]
    last_voltage = highest(measured.voltage)
    sources: list[ConditionsSource] = []
    for row, (curve, by_twin) in enumerate(zip(curves, _twin_conditions(curves, wiring), strict=True)):
        light, heat, source = _conditions(curve, by_twin, wiring)
        irradiance[row], temp[row] = light, heat
        sources.append(source)
        fault = _unfit_conditions(light, heat)
        if not fault and usable[row]:
            modules = np.fmax(measured.voc[row], last_voltage[row]) / max(
                module.expected_voc(light, heat), 1e-3
            )
            current = measured.isc[row] / module.expected_isc(light, heat) / wiring.strings_in_parallel
            fault = _mismatch(modules, series[row], current)
            if not fault:
                flags[row] += _doubts(curve, light, modules / series[row], current)
        if fault:
            flags[row].append(fault)
            usable[row] = False
    fit = fit_diode(measured)
    for rising in np.flatnonzero(usable & (fit.parameters[:, SHUNT] < -_UNSTEADY)):
        flags[rising].append(flag("current_rises"))
    inputs = make_inputs(
        module,
        measured.voltage,
        measured.current,
        series=series,
        parallel=wiring.strings_in_parallel,
        cable_ohm=wiring.cable_resistance_ohm,
        model=fit.parameters,
        isc=measured.isc,
        voc=measured.voc,
        irradiance=irradiance,
        temp=temp,
        to_irradiance=target.irradiance_w_m2,
        to_temp=target.cell_temp_c,
    )
    return Observed(module, series, wiring.strings_in_parallel, measured, fit, inputs, sources, usable, flags)


def _twin_conditions(curves: Sequence[Curve], wiring: Wiring) -> list[Conditions | None]:
    found: list[Conditions | None] = [None] * len(curves)
    if wiring.reference_module:
        twins = measure([clean(curve.twin or _NO_SWEEP) for curve in curves])
        for row in np.flatnonzero(~twins.stepped & np.isfinite(twins.isc + twins.voc)):
            with suppress(InputError):
                found[row] = reference_conditions(wiring.reference_module, twins.isc[row], twins.voc[row])
    return found


def _conditions(
    curve: Curve, twin: Conditions | None, wiring: Wiring
) -> tuple[float, float, ConditionsSource]:
    light, heat = curve.irradiance_w_m2, curve.cell_temp_c
    if twin and wiring.conditions_from == "twin":
        light = heat = None
    source: ConditionsSource = "twin" if twin and None in (light, heat) else "sensors"
    if light is None:
        light = twin.irradiance_w_m2 if twin else np.nan
    if heat is None:
        return light, twin.cell_temp_c if twin else np.nan, source
    if 0 < light < 2000:
        heat += wiring.cell_above_sensor_k * light / STC_W_M2
    return light, heat, source


def _unfit_conditions(irradiance: float, temp: float) -> Caveat | None:
    named = (("irradiance_w_m2", irradiance), ("cell_temp_c", temp))
    if missing := [name for name, value in named if np.isnan(value)]:
        return flag("missing_conditions", name=" and no ".join(missing))
    if not (-50 < irradiance < 1800 and -50 <= temp <= 110):
        return flag("implausible_conditions", irradiance=irradiance, temp=temp)
    return flag("too_dim", irradiance=irradiance) if irradiance < 100 else None


def _mismatch(modules: float, series: int, current: float) -> Caveat | None:
    """Refuse a curve that cannot be this string's, since every coefficient would then be wrong."""
    if not 0.55 < modules / series < 1.25:
        return flag("voltage_mismatch", found=modules, given=series)
    return None if 0.15 < current < 1.5 else flag("current_mismatch", ratio=current)


def _doubts(curve: Curve, irradiance: float, voltage: float, current: float) -> list[Caveat]:
    doubts = []
    if not 800 <= irradiance <= 1100:
        code = "very_low" if irradiance < 400 else "low" if irradiance < 700 else "outside_range"
        doubts.append(flag(f"irradiance_{code}", irradiance=irradiance))
    before, after = curve.irradiance_w_m2, curve.irradiance_after_w_m2
    if before and after is not None and (change := abs(after / before - 1)) > _UNSTEADY:
        doubts.append(flag("irradiance_unstable", percent=min(100 * change, 999)))
    if voltage > 1.06:
        doubts.append(flag("voltage_high", percent=100 * (voltage - 1)))
    if current > 1.1:
        doubts.append(flag("current_high", percent=100 * (current - 1)))
    return doubts
