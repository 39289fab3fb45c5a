"""Procedures 1, 2 and 4 after IEC 60891, and the diode fit, on many curves at once."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pvassay._base import Floats
from pvassay.errors import InputError
from pvassay.iv import diode
from pvassay.iv.keypoints import maximum_power, short_circuit_current
from pvassay.iv.module import KELVIN, SILICON_V, STC_C, STC_W_M2, THERMAL_V, Module
from pvassay.iv.options import STC, Conditions

Method = Literal["1", "2", "4", "diode_fit"]

_BLOCK_POINTS = 120_000  # what a processor's cache holds
_IDEAL_SILICON_V = 1.285  # the band gap continued to 0 K, plus 3kT/q
_BAND_GAP_K = 14_047  # silicon's band gap, continued in a line to 0 K, over Boltzmann's constant
_HEALTHY_SHUNT = 0.05  # of Isc, lost at Voc; nine in ten CEC modules leak less
_MODEL_POINTS = 1 - np.linspace(1, 0, 60) ** 2


@dataclass(frozen=True, eq=False)
class Inputs:
    """Everything that a translation depends on, with one row per curve, for the whole string as traced."""

    voltage: Floats
    current: Floats
    isc: Floats
    voc: Floats
    irradiance: Floats
    temp: Floats
    to_irradiance: Floats
    to_temp: Floats
    alpha: Floats
    beta: Floats
    alpha_per_k: Floats
    beta_per_k: Floats
    rs: Floats
    kappa: Floats
    b1: Floats
    b2: Floats
    junctions: Floats
    """NaN unless the cells are crystalline silicon."""
    model: Floats
    """The diode fit's parameters, in units of ``isc`` and ``voc``."""
    isc_gain: Floats
    """One, but for the uncertainty budget: an error in the Isc that scales the curve."""
    slope_gain: Floats
    """The same for an error in how voltage follows temperature."""

    def take(self, rows: Any) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[rows] for each in fields(self)})


def make_inputs(
    module: Module,
    voltage: Floats,
    current: Floats,
    *,
    series: ArrayLike,
    parallel: int,
    cable_ohm: float = 0,
    model: Floats | None = None,
    **measured: ArrayLike,
) -> Inputs:
    """Scale a module's coefficients to strings. ``measured`` has Isc, Voc and both conditions."""
    count, series = len(voltage), np.asarray(series, dtype=float)
    values = {
        "alpha": module.alpha_isc_a_per_k * parallel,
        "beta": module.beta_voc_v_per_k * series,
        "alpha_per_k": module.alpha_per_k,
        "beta_per_k": module.beta_per_k,
        "rs": (module.estimated_rs_ohm if module.rs_ohm is None else module.rs_ohm) * series / parallel
        + cable_ohm,
        "kappa": (module.kappa_ohm_per_k or 0) * series / parallel,
        "b1": module.diode_fraction if module.b1 is None else module.b1,
        "b2": module.b2 or 0,
        "junctions": module.junctions * series if module.crystalline else np.nan,
        "isc_gain": 1,
        "slope_gain": 1,
        **measured,
    }
    columns = {name: np.full(count, value, dtype=float) for name, value in values.items()}
    return Inputs(voltage, current, model=np.full((count, 5), np.nan) if model is None else model, **columns)


def typical_kappa(c: Inputs) -> Floats:
    """Return the κ of an ordinary diode [Ω/K]: its knee lies three diode voltages under Voc."""
    diode_v = c.b1 * c.beta / c.beta_per_k
    return np.asarray(3 * diode_v / (STC_C + KELVIN) / (c.isc * STC_W_M2 / c.irradiance))


def _procedure_1(c: Inputs, volts: Floats | None = None, amps: Floats | None = None) -> tuple[Floats, Floats]:
    warming = c.to_temp - c.temp
    gained = c.isc * c.isc_gain * (c.to_irradiance / c.irradiance - 1) + c.alpha * warming
    current = np.add(c.current, gained[:, None], out=amps)
    voltage = np.multiply(current, (-c.kappa * warming)[:, None], out=volts)
    voltage += c.voltage
    voltage += (c.beta * c.slope_gain * warming - c.rs * gained)[:, None]
    return voltage, current


def voltage_shift(c: Inputs) -> Floats:
    """Return how far procedure 2 moves Voc [V]."""
    t1, t2, beta = c.temp - STC_C, c.to_temp - STC_C, c.beta_per_k * c.slope_gain
    logs = (np.log(STC_W_M2 / irradiance) for irradiance in (c.irradiance, c.to_irradiance))
    f1, f2 = (1 + c.b1 * log + c.b2 * log**2 for log in logs)
    voc_stc = c.voc * f1 / (1 + beta * t1 * f1**2)
    return np.asarray(voc_stc * (beta * (f2 * t2 - f1 * t1) + 1 / f2 - 1 / f1))


def _current_ratio(c: Inputs) -> Floats:
    warmer = (1 + c.alpha_per_k * (c.to_temp - STC_C)) / (1 + c.alpha_per_k * (c.temp - STC_C))
    return np.asarray(c.to_irradiance / c.irradiance * warmer)


def _procedure_2(c: Inputs) -> tuple[Floats, Floats]:
    current = c.current * _current_ratio(c)[:, None]
    resistance = c.rs + c.kappa * (c.temp - STC_C)
    drop = resistance[:, None] * (current - c.current) + (c.kappa * (c.to_temp - c.temp))[:, None] * current
    return c.voltage - drop + voltage_shift(c)[:, None], current


def _procedure_4(c: Inputs) -> tuple[Floats, Floats]:
    warming = c.to_temp - c.temp
    gained = c.isc * c.isc_gain * (c.to_irradiance / c.irradiance - 1)
    voltage = c.voltage - (c.rs * gained)[:, None]
    share = c.slope_gain * warming / (c.temp + KELVIN)
    voltage += share[:, None] * (voltage - SILICON_V * c.junctions[:, None])
    return voltage, c.current + (gained + c.alpha * warming)[:, None]


def _voltage_slope(c: Inputs, voc: Floats) -> Floats:
    """Return how Voc at 1000 W/m² follows temperature [V/K].

    It is the median of the datasheet's β, silicon's band gap as in procedure 4, and the fitted diode as
    in De Soto's model. So β gives way only where both others agree that it is off, and only by 15 %.
    """
    kelvin, thermal = c.temp + KELVIN, c.model[:, diode.THERMAL] * c.voc
    # Procedure 4's constant suits ordinary cells; a nearly ideal diode follows the ideal law.
    ideality = thermal / c.junctions / (THERMAL_V * kelvin / (STC_C + KELVIN))
    by_band_gap = (
        voc - np.interp(ideality, (1.1, 1.2), (_IDEAL_SILICON_V, SILICON_V)) * c.junctions
    ) / kelvin
    by_diode = (voc - thermal * (_BAND_GAP_K / kelvin + 3)) / kelvin + thermal * c.alpha_per_k
    slope = np.clip(c.beta, np.minimum(by_band_gap, by_diode), np.maximum(by_band_gap, by_diode))
    return np.where(np.isnan(slope), c.beta, np.clip(slope, 1.15 * c.beta, 0.85 * c.beta))


def moved_model(c: Inputs) -> Floats:
    """Scale the photocurrent, and move Voc by β.

    β holds at 1000 W/m², so the curve is brought there first, then to the target's temperature, and last
    to the target's irradiance.
    """
    model = c.model.copy()
    light, shunt, knee, thermal, series = model.T

    def shunt_at(irradiance: Floats | float) -> Floats:
        # A healthy module's leak grows with the light, halfway between a resistor's and De Soto's.
        # What lies beyond a healthy leak is damage, and stays a resistor.
        measured = c.model[:, diode.SHUNT]
        growth = np.sqrt(irradiance / c.irradiance) - 1
        return np.asarray(measured + measured.clip(0, _HEALTHY_SHUNT) * growth)

    light *= STC_W_M2 / c.irradiance
    shunt[:] = shunt_at(STC_W_M2)
    voc = diode.open_circuit(model)
    voc += _voltage_slope(c, voc * c.voc) * c.slope_gain * (c.to_temp - c.temp) / c.voc
    ratio = 1 + c.isc_gain * (_current_ratio(c) - 1)
    thermal *= (c.to_temp + KELVIN) / (c.temp + KELVIN)
    light[:] = c.model[:, diode.LIGHT] * ratio
    knee[:] = voc - thermal * np.log(light * STC_W_M2 / c.to_irradiance - shunt * voc)
    shunt[:] = shunt_at(c.to_irradiance)
    # The measured curve is what it is: a wrong Rs acts only on the current that is added.
    series += (c.rs * c.isc / c.voc - series) * (1 - 1 / ratio)
    return model


@np.errstate(all="ignore")
def translate_points(method: Method, c: Inputs) -> tuple[Floats, Floats]:
    """Return the translated voltages and currents."""
    if method != "diode_fit":
        return _procedure_1(c) if method == "1" else _procedure_2(c) if method == "2" else _procedure_4(c)
    model = moved_model(c)
    start, stop = diode.short_circuit(model)[:, None], diode.open_circuit(model)[:, None]
    voltage, current = diode.points_at(model, start + (stop - start) * _MODEL_POINTS)
    return voltage * c.voc[:, None], current * c.isc[:, None]


@np.errstate(all="ignore")
def translated_power(method: Method, c: Inputs) -> tuple[Floats, Floats]:
    """Return the translated Pmp [W] and Vmp [V]."""
    if method != "diode_fit":
        return maximum_power(*translate_points(method, c))
    power, voltage = diode.peak(moved_model(c))
    return power * c.voc * c.isc, voltage * c.voc


@dataclass(frozen=True, eq=False)
class TranslatedArrays:
    """Translated curves, one row each. The maximum is NaN where the points do not bracket it."""

    voltage_v: Floats
    current_a: Floats
    pmp_w: Floats
    vmp_v: Floats


@np.errstate(all="ignore")
def translate_arrays(
    voltage_v: ArrayLike,
    current_a: ArrayLike,
    irradiance_w_m2: ArrayLike,
    cell_temp_c: ArrayLike,
    module: Module,
    *,
    modules_in_series: int = 1,
    strings_in_parallel: int = 1,
    target: Conditions = STC,
) -> TranslatedArrays:
    """Apply procedure 1 to tidy curves, one per row by rising voltage, and find their maxima.

    This is the fast path for a tracer's archive: it cleans and flags nothing. Shorter rows end in NaN.
    """
    voltage, current = np.asarray(voltage_v, dtype=float), np.asarray(current_a, dtype=float)
    if voltage.ndim != 2 or voltage.shape != current.shape or voltage.shape[1] < 5:
        raise InputError("voltage_v and current_a need the same shape: a row of 5 or more points per curve.")
    if module.rs_ohm is None:
        raise InputError("Procedure 1 needs the module's rs_ohm. Give it, or use translate.")
    irradiance = np.asarray(irradiance_w_m2, dtype=float)
    inputs = make_inputs(
        module,
        voltage,
        current,
        series=modules_in_series,
        parallel=strings_in_parallel,
        isc=short_circuit_current(voltage, current),
        voc=np.nan,
        irradiance=np.where(irradiance > 0, irradiance, np.nan),
        temp=cell_temp_c,
        to_irradiance=target.irradiance_w_m2,
        to_temp=target.cell_temp_c,
    )
    (volts, amps), (pmp, vmp) = np.empty((2, *voltage.shape)), np.empty((2, len(voltage)))
    step = max(_BLOCK_POINTS // voltage.shape[1], 1)
    for start in range(0, len(voltage), step):
        rows = slice(start, start + step)
        _procedure_1(inputs.take(rows), volts[rows], amps[rows])
        pmp[rows], vmp[rows] = maximum_power(volts[rows], amps[rows])
    return TranslatedArrays(volts, amps, pmp, vmp)
