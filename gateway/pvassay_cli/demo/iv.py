"""The demonstration's I-V campaigns: synthetic sweeps of half the strings, today and a year ago."""

from typing import Any

import numpy as np
import pandas as pd
import pvlib

from pvassay_cli.demo import plant
from pvassay_client import Client

MODULE = "Demo 300 (synthetic)"

_DIODE = {
    "alpha_sc": 0.0048,
    "a_ref": 1.58,
    "I_L_ref": 9.71,
    "I_o_ref": 1.1e-10,
    "R_sh_ref": 400,
    "R_s": 0.265,
}
_STRINGS = plant.STRINGS[::2]
_SOILING, _YEARLY_LOSS = 0.02, 0.006
# The third combiner's strings have resistive connectors; two other strings have faults of their own.
_CONNECTOR_OHM, _SHADED, _SHORTED = 4.4, "CB2-05", "CB4-07"


def _datasheet() -> dict[str, float]:
    stc, warm = (
        pvlib.pvsystem.singlediode(*pvlib.pvsystem.calcparams_desoto(1000, t, **_DIODE)) for t in (25, 45)
    )
    return {
        "pmp_w": plant.STC_W,
        "isc_a": round(stc["i_sc"], 2),
        "voc_v": round(stc["v_oc"], 2),
        "cells_in_series": 60,
        "alpha_isc_a_per_k": _DIODE["alpha_sc"],
        "beta_voc_v_per_k": round((warm["v_oc"] - stc["v_oc"]) / 20, 4),
    }


def _curve(
    string: str, time: pd.Timestamp, irradiance: float, temp: float, light: float, *, faults: bool = False
) -> dict[str, Any]:
    photocurrent, dark, series, *rest = pvlib.pvsystem.calcparams_desoto(irradiance * light, temp, **_DIODE)
    current = np.linspace(photocurrent, 0, 1500)
    voltage = plant.MODULES_PER_STRING * pvlib.pvsystem.v_from_i(current, photocurrent, dark, series, *rest)
    if faults and string.startswith("CB3"):
        voltage -= _CONNECTOR_OHM * current
    elif faults and string == _SHORTED:
        voltage *= 0.95
    elif faults and string == _SHADED:
        shaded = pvlib.pvsystem.v_from_i(current, 0.6 * photocurrent, dark, series, *rest)
        voltage += np.maximum(shaded, -1.5) - voltage / plant.MODULES_PER_STRING
    sampled, random = np.linspace(0, voltage[-1], 100), np.random.default_rng(int(1000 * irradiance * light))
    return {
        "voltage_v": sampled.round(2).tolist(),
        "current_a": (np.interp(sampled, voltage, current) + random.normal(0, 0.005, 100)).round(3).tolist(),
        "irradiance_w_m2": round(irradiance * random.normal(1, 0.003), 1),
        "cell_temp_c": round(temp + random.normal(0, 0.3), 1),
        "string": string,
        "region": string[:3],
        "time": time.isoformat(),
    }


def _round(day: pd.Timestamp, light: float, *, faults: bool) -> list[dict[str, Any]]:
    return [
        _curve(
            string, day + pd.Timedelta(minutes=660 + 4 * n), 880 + 4 * n, 44 + 0.2 * n, light, faults=faults
        )
        for n, string in enumerate(_STRINGS)
    ]


def load(client: Client) -> str:
    """Save the module, store both rounds of curves, and analyze them."""

    def store(curves: list[dict[str, Any]]) -> list[str]:
        return [
            item["id"] for item in client.post("/v1/iv/curves", curves, params={"site": plant.SITE})["items"]
        ]

    client.post("/v1/iv/modules", {"site": plant.SITE, "name": MODULE, "module": _datasheet()})
    common, day = (
        {"site": plant.SITE, "module": MODULE},
        plant.period().end.normalize() - pd.Timedelta(days=1),
    )
    year_ago, first = day - pd.Timedelta(days=365), _STRINGS[0]
    states = ((8, 450, 20), (9, 650, 30), (10, 850, 36), (13, 1000, 56), (15, 750, 52), (16, 500, 43))
    one_day = store([_curve(first, year_ago + pd.Timedelta(days=-1, hours=h), g, t, 1) for h, g, t in states])
    client.analyze("/v1/iv/coefficients", common | {"curves": one_day})
    new = store(_round(year_ago, 1, faults=False))
    baseline = client.analyze(
        "/v1/iv/campaigns", common | {"name": "Commissioning (synthetic)", "curves": new}
    )

    (cleaned,) = store([_curve(first, day + pd.Timedelta(hours=13), 970, 49, 1 - _YEARLY_LOSS)])
    aged = store(_round(day, (1 - _YEARLY_LOSS) * (1 - _SOILING), faults=True))
    client.analyze("/v1/iv/translations", common | {"curves": aged})
    campaign = client.analyze(
        "/v1/iv/campaigns",
        common
        | {
            "name": "First anniversary (synthetic)",
            "curves": aged,
            "soiling": [{"soiled": aged[0], "cleaned": cleaned}],
            "plant": {"age_years": 1, "baseline_w": baseline["result"]["plant_power_w"]},
        },
    )
    faulty = sum(bool(curve["diagnosis"]) for curve in campaign["result"]["curves"])
    return f"I-V:      {campaign['summary']}; {faulty} of {len(aged)} traced strings have a finding"
