"""The reference capacity cases as requests, and a synthetic plant whose true capacity ratio is known."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

CASES = ["fixed_rc", "full_chain_p60", "bifacial_total", "weighted_poa", "field_data_too_few_points"]
VARIABLES = {"power": "power", "poa": "poa", "t_amb": "temp_air", "wind": "wind_speed"}


def reference_case(shared, name):
    expected = json.loads((shared / "capacity" / "expected.json").read_text())
    return next(case for case in expected["cases"] + expected["supplementary_cases"] if case["id"] == name)


def _signal(spec, channel):
    if spec["op"] == "bifacial":
        sides = {side: _signal(spec[side], channel) for side in ("front", "rear")}
        return {"bifacial": sides | {key: spec[key] for key in ("bifaciality", "rear_shade")}}
    names = [channel(column) for column in spec["columns"]]
    if spec["op"] == "stc_weighted":
        parts = zip(names, spec["modules"], spec["stc_w"], strict=True)
        return {"weighted": [{"signal": name, "modules": count, "stc_w": w} for name, count, w in parts]}
    return names[0] if spec["op"] == "column" else {spec["op"]: names}


def _filter(spec, channel):
    named = {"channels": [channel(column) for column in spec["columns"]]} if "columns" in spec else {}
    return (
        named
        | {
            "drop_missing": {"type": "missing"},
            "range": {"type": "range", "variable": "poa", "min": spec.get("low"), "max": spec.get("high")},
            "power_below": {"type": "range", "variable": "power", "max": spec.get("limit")},
            "band_around_rc": {"type": "irradiance_band", "fraction": spec.get("fraction")},
            "sensor_agreement": {"type": "sensor_agreement", "tolerance": spec.get("fraction")},
            "step_change": {"type": "step_change", "fraction": spec.get("fraction")},
            "residual": {"type": "residual", "sigma": spec.get("n_sigma")},
            "inverter_limits": {"type": "inverter_limits"},
            "unshaded": {"type": "shade"},
        }[spec["op"]]
    )


def _is_filter(spec):
    return spec["op"] not in ("time_window", "compute_rc")


def _side(inputs, channel):
    side = {VARIABLES[name]: _signal(spec, channel) for name, spec in inputs["variables"].items()}
    first = inputs["filters"][0]
    window = {"start": first["start"], "end": first["end"]} if first["op"] == "time_window" else {}
    return side | window | {"filters": [_filter(f, channel) for f in inputs["filters"] if _is_filter(f)]}


def reference_request(case, channel):
    """Return a case's options; `channel` turns a column's name or position into a channel id."""
    inputs = case["inputs"]
    rc, errors = inputs["rc"], inputs["uncertainty"]

    def with_units(values):
        return {"poa_w_m2": values["poa"], "temp_air_c": values["t_amb"], "wind_speed_m_s": values["wind"]}

    computed = {"from": "measured", "poa": str(rc["poa"]).removesuffix("_nearest")}
    request = {
        "measured": _side(inputs["measured"], channel),
        "reporting_conditions": with_units(rc) if rc["source"] == "fixed" else computed,
        "uncertainty": {"coverage_factor": errors["k"], **with_units(errors["instrument"])},
    }
    if "modelled" in inputs:
        request |= {"modeled": _side(inputs["modelled"], str), "nameplate_w": inputs["nameplate_ac_w"]}
        request |= {"min_ratio": 0.97, "max_ratio": 1.03 if "+" in inputs["tolerance"] else None}
    return request


def assert_matches_reference(result, case):
    """Compare a result, as JSON, with everything that the reference states."""
    expected = case["expected"]

    def close(value):
        return pytest.approx(value, rel=1e-6, abs=1e-12)

    for theirs, ours in (("measured", "measured"), ("modelled", "modeled")):
        if theirs not in expected:
            assert result[ours] is None
            continue
        truth, side = expected[theirs], result[ours]
        counts = zip(case["inputs"][theirs]["filters"], truth["points_after_each_filter"], strict=True)
        # The reference's window includes its last midnight, which only a shade filter lets through.
        assert [step["remaining"] + (step["type"] == "shade") for step in side["filters"]] == [
            count for spec, count in counts if _is_filter(spec)
        ]
        assert (side["points"], side["days"]) == (truth["points_used"], truth["days_used"])
        for key in (
            "coefficients",
            "std_errors",
            "p_values",
            "see_w",
            "capacity_w",
            "se_fit_w",
            "se_new_point_w",
        ):
            assert side[key] == close(truth[key]), key
        assert side["r2_uncentered"] == close(truth["r2_uncentred"])
    assert list(result["reporting_conditions"].values()) == close(
        list(expected["reporting_conditions"].values())
    )
    budget = result["uncertainty"]
    assert [term["spatial"] for term in budget["variables"][:3]] == close(
        list(expected["uncertainty"]["spatial"].values())
    )
    assert budget["expanded_new_point_fraction"] == close(expected["uncertainty"]["expanded_fraction"])
    assert result["validity"]["points_required"] == expected["points_required"]
    assert result["valid"] == result["validity"]["enough_points"] == expected["enough_points"]
    assert result["passed"] == expected.get("passed")
    for key in ("capacity_ratio", "tested_capacity_w"):
        assert result[key] == (close(expected[key]) if key in expected else None)


EAST_WEST = [
    {"id": "east", "modules": 7200, "stc_w": 545, "tilt_deg": 20, "azimuth_deg": 90},
    {"id": "west", "modules": 3000, "stc_w": 400, "tilt_deg": 20, "azimuth_deg": 270},
]
PLACES = {
    "austin": {"latitude": 30.3, "longitude": -97.7, "altitude_m": 190, "timezone": "America/Chicago"},
    "dubbo": {"latitude": -32.2, "longitude": 148.6, "altitude_m": 280, "timezone": "Australia/Sydney"},
}
_STANDARD = {"austin": "Etc/GMT+6", "dubbo": "Etc/GMT-10"}


def _simulate(place, middles, seed):
    """Return weather and each array's power at these instants, from pvlib alone."""
    where, random = PLACES[place], np.random.default_rng(seed)
    hours = np.asarray((middles - middles[0]) / pd.Timedelta(hours=1))

    def wander(every, low, high):
        nodes = np.arange(0, hours[-1] + 2 * every, every)
        return np.interp(hours, nodes, random.uniform(low, high, len(nodes)))

    sun = pvlib.solarposition.spa_python(middles, where["latitude"], where["longitude"])
    zenith, extra = sun.apparent_zenith, pvlib.irradiance.get_extra_radiation(middles.day_of_year.to_numpy())
    clear = pvlib.clearsky.simplified_solis(sun.apparent_elevation.clip(lower=0.01), dni_extra=extra)
    beam, up = np.minimum(wander(5, 0.5, 1.4), 1), zenith < 88
    dni, dhi = clear.dni * beam * up, clear.dhi * (3 - 2 * beam) * up
    table = pd.DataFrame({"ghi": dhi + dni * np.cos(np.radians(zenith)), "dhi": dhi})
    table["temp_air"] = wander(20, 14, 26) + 5 * np.cos(np.radians(zenith))
    table["wind_speed"] = wander(3, 0.5, 5)
    for array in EAST_WEST:
        angles = (array["tilt_deg"], array["azimuth_deg"], zenith, sun.azimuth)
        light = pvlib.irradiance.get_total_irradiance(
            *angles, dni, table.ghi, dhi, extra, albedo=0.2, model="perez"
        )
        poa = table[f"poa_{array['id']}"] = light.poa_global.fillna(0)
        cell = pvlib.temperature.faiman(poa, table.temp_air, table.wind_speed)
        rating = array["modules"] * array["stc_w"]
        table[f"power_{array['id']}"] = 0.93 * rating * poa / 1000 * (1 - 0.0037 * (cell - 25))
    return table.assign(power=table.power_east + table.power_west)


@cache
def east_west_model(place="austin"):
    """Return the hourly model of the plant without a loss, under other weather, with PVsyst's names."""
    middles = pd.date_range("1990-01-01 00:15", "1991-01-01", freq="30min", tz=_STANDARD[place])
    names = {
        "ghi": "GlobHor",
        "dhi": "DiffHor",
        "temp_air": "T_Amb",
        "wind_speed": "WindVel",
        "power": "E_Grid",
    }
    return _simulate(place, middles, seed=1).resample("h").mean().tz_localize(None).rename(columns=names)


def east_west_measured(place="austin", start="2024-06-03", days=10, label="start", step="5min", seed=2):
    """Return interval means of the plant with a 4 % loss and 0.3 % of noise, indexed in UTC."""
    first = pd.Timestamp(start, tz=PLACES[place]["timezone"]).tz_convert("UTC")
    starts = pd.date_range(first, first + pd.Timedelta(days=days), freq=step, inclusive="left")
    table = _simulate(place, starts + pd.Timedelta(step) / 2, seed)
    table[["power", "power_east", "power_west"]] *= 0.96
    table *= np.random.default_rng(seed).normal(1, 0.003, table.shape)
    return table.set_axis(starts + pd.Timedelta(step if label == "end" else 0))


def as_export(model, separator=","):
    """Write a model as PVsyst does, day first and in Latin-1."""
    units = [
        "W/m²" if "Hor" in n or "Inc" in n else {"T_Amb": "°C", "WindVel": "m/s"}.get(n, "W") for n in model
    ]
    lines = [
        ["PVSYST 7.4.0"],
        ["Project", "Synthetic.PRJ"],
        *[[]] * 8,
        ["date", *model],
        ["    ", *units],
        [],
    ]
    rows = model.round(4).to_csv(
        header=False, sep=separator, date_format="%d/%m/%y %H:%M", lineterminator="\r\n"
    )
    return "\r\n".join([*map(separator.join, lines), rows]).encode("latin-1")


def simple_plant(days=5, seed=0, noise=0.0):
    """Return five-minute rows in UTC whose power follows the four-term formula with `COEFFICIENTS`."""
    times = pd.date_range("2024-06-03", periods=days * 288, freq="5min", tz="UTC")
    random = np.random.default_rng(seed)
    hour = times.hour + times.minute / 60
    poa = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * np.repeat(random.uniform(900, 1050, days), 288)
    table = pd.DataFrame({"poa": poa}, times)
    table["temp_air"], table["wind_speed"] = (
        random.uniform(15, 30, len(times)),
        random.uniform(0, 6, len(times)),
    )
    table["power"] = formula(table.poa, table.temp_air, table.wind_speed) * random.normal(
        1, noise, len(times)
    )
    return table


COEFFICIENTS = (1100, -0.12, -4.0, 6.0)
SIGNALS = {name: name for name in ("power", "poa", "temp_air", "wind_speed")}


def formula(poa, temp_air, wind_speed):
    a1, a2, a3, a4 = COEFFICIENTS
    return poa * (a1 + a2 * poa + a3 * temp_air + a4 * wind_speed)


def run_test(measured, model=None, filters=None, *, signals=SIGNALS, context=None, **options):
    """Run the library on a table; `context` holds the arguments that describe the site."""
    from pvassay.capacity import CapacityTest, run_capacity_test

    test = CapacityTest.model_validate({"measured": {**signals, "filters": filters}, **options})
    return run_capacity_test(measured, model, test, **(context or {}))
