"""Simulated strings with known truth, and the public curves. pvlib's models make the truth, not ours."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pvlib

from pvassay.iv import Curve, Module, TranslationOptions, translate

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


def calibrated(make):
    """Return the datasheet with the β that the simulated module really has, which is about 10 % larger."""
    cool, warm = (string_voltage(make, 1000, temp, 0.0, 1) for temp in (25, 50))
    return datasheet(make) | {"beta_voc_v_per_k": float(warm - cool) / 25}


def string_voltage(make, irradiance, temp, current, modules, added_ohm=0.0, fault=None, size=1.0):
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
    return string_voltage(make, irradiance, temp, current, modules, **faults), current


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


def translated(curves, module, **options):
    """Translate with the library: strings of ten modules, with no Monte Carlo unless asked for."""
    options = TranslationOptions(**{"modules_in_series": 10, "uncertainty": {"draws": 0}} | options)
    return translate([Curve(**curve) for curve in curves], Module(**module), options).curves


def codes(items):
    return {item["code"] if isinstance(item, dict) else item.code for item in items}


def study_campaign(shared):
    """Return the Mineirão study's rows as the body of a campaign, without its site."""
    study = json.loads((shared / "iv" / "mineirao.json").read_text())["inputs"]
    label, twin, single = study["module"]["pmp"], study["reference_module"]["pmp"], study["single_module"]
    rows = [
        {
            "string": f"{row['segment']}-{row['string']}",
            "region": row["region"],
            "modules": row["modules"],
            "pmp_w": row["p_stc"],
            "twin_pmp_w": row["ref_p_stc"],
        }
        for row in study["tables_10_11"]
    ]
    pairs = [
        {
            role: {
                "pmp_w": label * (1 + single[f"{name}_diff_pct"][n] / 100),
                "twin_pmp_w": twin * (1 - single[f"{name}_ref_err_pct"][n] / 100),
            }
            for role, name in (("soiled", "soiled"), ("cleaned", "clean"))
        }
        for n in range(2)
    ]
    plant = {"modules": 5910, "nameplate_w": 1_420_000, "age_years": 3}
    return {
        "module_pmp_w": label,
        "reference_pmp_w": twin,
        "rows": rows,
        "soiling": pairs,
        "exclude_regions": ["south"],
        "plant": plant | {"energy_kwh": 1_761_000, "irradiation_kwh_m2": 5.18 * 365},
    }
