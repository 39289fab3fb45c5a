"""Simulated strings with known truth, and the public curves. pvlib's models make the truth, not ours."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib

SANDIA_W = 117.74
SANDIA_MODULE = {
    "pmp_w": 125,
    "isc_a": 7.9,
    "voc_v": 21.8,
    "cells_in_series": 36,
    "alpha_isc_a_per_k": 0.0054,
    "beta_voc_v_per_k": -0.0774,
}
FAULTS = ("steps", "low_current", "low_voltage", "round_knee", "series_resistance", "shunt")


@cache
def _crystalline():
    table = pvlib.pvsystem.retrieve_sam("CECMod").T.infer_objects()
    alpha, beta = table.alpha_sc / table.I_sc_ref, table.beta_oc / table.V_oc_ref
    return table[
        table.Technology.str.contains("c-Si") & alpha.between(0, 0.002) & beta.between(-0.006, -0.0012)
    ]


def makes(count, seed=0):
    """Return random crystalline entries of the CEC list."""
    return list(_crystalline().sample(count, random_state=seed).itertuples())


def typical():
    return next(_crystalline().loc[["Canadian_Solar_Inc__CS6P_250P"]].itertuples())


def datasheet(make):
    return {
        "pmp_w": make.STC,
        "isc_a": make.I_sc_ref,
        "voc_v": make.V_oc_ref,
        "cells_in_series": int(make.N_s),
        "alpha_isc_a_per_k": make.alpha_sc,
        "beta_voc_v_per_k": make.beta_oc,
    }


def _string_voltage(make, irradiance, temp, current, modules, added_ohm=0.0, fault=None, size=1.0):
    """Return the voltage at each current. ``size`` scales a fault from the smallest that should be named."""
    light, dark, series, shunt, thermal = pvlib.pvsystem.calcparams_cec(
        irradiance,
        temp,
        make.alpha_sc,
        make.a_ref,
        make.I_L_ref,
        make.I_o_ref,
        make.R_sh_ref,
        make.R_s,
        make.Adjust,
    )
    ohms = make.V_oc_ref / make.I_sc_ref
    if fault == "low_current":
        light *= 1 - 0.1 * size
    elif fault == "low_voltage":
        modules *= 1 - 0.06 * size
    elif fault == "series_resistance":
        series += 0.06 * size * ohms
    elif fault == "shunt":
        shunt = 1 / (1 / shunt + 0.08 * size / ohms)
    elif fault == "round_knee":
        softer = 1 + 0.5 * size
        dark, thermal = light * (dark / light) ** (1 / softer), thermal * softer

    def voltage(photocurrent):
        return pvlib.pvsystem.v_from_i(current, photocurrent, dark, series + added_ohm, shunt, thermal)

    if fault == "steps":
        shaded = np.maximum(voltage(light * (1 - 0.2 * size)), -1.5)
        return (modules - 1) * voltage(light) + shaded
    return modules * voltage(light)


def _dense(make, irradiance, temp, modules, **faults):
    current = np.linspace(1.1 * make.I_sc_ref * irradiance / 1000, 0, 3000)
    return _string_voltage(make, irradiance, temp, current, modules, **faults), current


def true_power(make, irradiance=1000, temp=25, modules=10, **faults):
    voltage, current = _dense(make, irradiance, temp, modules, **faults)
    return float((voltage * current).max())


def traced(make, irradiance=850, temp=48, modules=10, *, points=100, noise=0.0, seed=0, **faults):
    """Return a curve as the API takes it. ``noise`` is a fraction of Isc, and half of that of Voc."""
    dense_v, dense_i = _dense(make, irradiance, temp, modules, **faults)
    voltage = np.linspace(0, dense_v[-1], points)
    current = np.interp(voltage, dense_v, dense_i)
    scatter = np.random.default_rng(seed).normal(0, noise, (2, points))
    return {
        "voltage_v": (voltage + scatter[0] * voltage[-1] / 2).tolist(),
        "current_a": (current + scatter[1] * current[0]).tolist(),
        "irradiance_w_m2": irradiance,
        "cell_temp_c": temp,
    }


def sandia_curves(shared):
    lines = (shared / "iv" / "sandia" / "PVsyst_demo.csv").read_text().splitlines()[2:]
    rows = [[float(cell) for cell in line.split(",")] for line in lines if line.strip()]
    return [
        {"voltage_v": voltage, "current_a": current, "irradiance_w_m2": head[6], "cell_temp_c": head[5]}
        for head, voltage, current in zip(rows[::3], rows[1::3], rows[2::3], strict=True)
    ]


def ddiv_curve(shared, name):
    table = pd.read_csv(shared / "iv" / "ddiv" / f"{name}.csv")
    return {"voltage_v": table.V.tolist(), "current_a": table.I.tolist()}


def rms_pct(found, truth):
    return 100 * float(np.sqrt(np.mean((np.array(found, dtype=float) / truth - 1) ** 2)))
