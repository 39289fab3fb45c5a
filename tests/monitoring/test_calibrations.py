"""Calibrations apply on reading, by date."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.support.monitoring import Plant, minutes, sunshine
from tests.support.server import ok, refused

THERMOPILE = {"kind": "pyranometer", "responsivity_uv_per_w_m2": 8}


def test_correcting_a_calibration_changes_reads_but_not_raw_values_or_a_finished_analysis(each_api):
    plant, times, random = Plant(each_api), minutes(864, step="5min"), np.random.default_rng(1)
    poa = sunshine(times) * random.uniform(0.9, 1, len(times))
    weather = {"temp": random.uniform(15, 30, len(times)), "wind": random.uniform(1, 5, len(times))}
    plant.upload(times, {"pyra": poa * 8 / 1000, "power": poa * 100, **weather})
    plant.describe(
        pyra={"unit": "mV", "quantity": "poa"}, power="ac_power", temp="temp_air", wind="wind_speed"
    )
    request = {
        "site": plant.id,
        "measured": {"filters": [{"type": "missing"}, {"type": "range", "variable": "poa", "min": 200}]},
        "reporting_conditions": {"poa_w_m2": 700, "temp_air_c": 25, "wind_speed_m_s": 2},
    }
    assert "calibration" in refused(each_api.post("/v1/capacity/tests", json=request), 422)
    raw = plant.get("series", channel="das/pyra", raw=True)

    calibration = plant.post("calibrations", channel="das/pyra", sensor=THERMOPILE)
    test = ok(each_api.post("/v1/capacity/tests", json=request), 201)
    path = f"/v1/capacity/tests/{test['id']}"
    rows = each_api.get(f"{path}/data.csv").content
    assert plant.series("das/pyra").to_numpy() == pytest.approx(poa)
    assert test["result"]["measured"]["capacity_w"] == pytest.approx(70_000)

    corrected = {"channel": "das/pyra", "sensor": THERMOPILE | {"responsivity_uv_per_w_m2": 10}}
    assert ok(plant.send("PUT", f"calibrations/{calibration['id']}", corrected))["changed_by"]
    assert plant.series("das/pyra").to_numpy() == pytest.approx(poa * 0.8)
    assert plant.get("series", channel="das/pyra", raw=True) == raw
    assert (ok(each_api.get(path)), each_api.get(f"{path}/data.csv").content) == (test, rows)
    again = ok(each_api.post("/v1/capacity/tests", json=request), 201)
    assert again["result"]["measured"]["capacity_w"] == pytest.approx(87_500)
    channel = plant.get("channels")["items"][0]
    assert (channel["unit"], channel["calibrated_unit"]) == ("mV", "W/m²")


def test_each_period_has_its_own_sensor_and_a_raw_signal_never_passes_for_a_reading(api):
    plant = Plant(api)
    plant.upload(minutes(5, step="D"), {"loop (mA)": [12, 12, -9999, 12, 12], "shunt (A)": 10})
    loop = {"kind": "linear", "gain": 6.25, "offset": -25, "unit": "m/s"}
    plant.post("calibrations", channel="das/loop (mA)", start="2024-06-02", end="2024-06-04", sensor=loop)
    plant.post("calibrations", channel="das/loop (mA)", start="2024-06-04", sensor=loop | {"offset": -24})
    plant.post(
        "calibrations", channel="das/shunt (A)", end="2024-06-02", sensor={"kind": "linear", "gain": 2}
    )
    np.testing.assert_equal(plant.series("das/loop (mA)").to_numpy(), [np.nan, 50, np.nan, 51, 51])
    assert plant.series("das/shunt (A)").tolist() == [20, 10, 10, 10, 10]
    assert plant.get("quality", channel="das/loop (mA)")["channels"][0]["flags"] == {
        "sentinel": 1,
        "uncalibrated": 1,
    }
    assert [(item["value"], item["unit"]) for item in plant.get("latest")["items"]] == [
        (51, "m/s"),
        (10, "A"),
    ]


def test_an_rtd_is_read_from_resistance_or_a_half_bridge(api):
    plant, ohms = Plant(api), np.array([842.7065, 1097.3466, 1e7])
    plant.upload(minutes(3), {"r (kOhm)": ohms / 1000, "ratio": ohms / 10_000})
    for channel, more in (("das/r (kOhm)", {}), ("das/ratio", {"shunt_ohm": 10_000})):
        plant.post("calibrations", channel=channel, sensor={"kind": "rtd", "r0_ohm": 1000, **more})
        assert plant.series(channel).tolist() == pytest.approx([-40, 25, np.nan], abs=1e-4, nan_ok=True)


def test_a_pyranometer_follows_the_sun_and_its_pyrgeometer(api):
    plant, times = Plant(api), minutes(9, "2024-06-01 09:00", "h")
    zenith = pvlib.solarposition.get_solarposition(times, 30.3, -97.7).apparent_zenith.to_numpy()
    plant.upload(times, {"v (mV)": (700 * (9 - zenith / 100) + 0.6 * -80) / 1000})
    plant.upload(times[:-1] - pd.Timedelta(seconds=10), {"net": -80}, "sky")
    table = [{"zenith_deg": z, "responsivity_uv_per_w_m2": 9 - z / 100} for z in range(0, 90, 2)]
    infrared = {"net_infrared": "sky/net", "net_infrared_responsivity_uv_per_w_m2": 0.6}
    plant.post(
        "calibrations",
        channel="das/v (mV)",
        sensor={"kind": "pyranometer", "zenith_table": table, **infrared},
    )
    assert plant.series("das/v (mV)").tolist() == pytest.approx([700] * 8 + [np.nan], abs=0.02, nan_ok=True)


def test_a_bad_calibration_is_refused_by_name(each_api):
    plant = Plant(each_api)
    plant.upload(minutes(2), {"v (mV)": 1, "g (W/m2)": 1})
    first = plant.post(
        "calibrations", channel="das/v (mV)", start="2024-01-01", end="2025-01-01", sensor=THERMOPILE
    )
    falling = [{"zenith_deg": z, "responsivity_uv_per_w_m2": 8} for z in (40, 30)]
    for change, named in (
        ({"start": "2024-12-31"}, first["id"]),
        ({"start": None}, "overlaps"),
        ({"end": "2024-01-01"}, "end must come after start"),
        ({"channel": "das/nope"}, "'das/nope'"),
        ({"channel": "das/g (W/m2)"}, "needs V, mV or µV"),
        ({"sensor": {"kind": "linear", "gain": 0}}, "gain"),
        ({"sensor": {"kind": "linear", "gain": 2}}, "must give one unit"),
        ({"sensor": {"kind": "rtd", "r0_ohm": 100}}, "needs Ω"),
        ({"sensor": THERMOPILE | {"responsivity_uv_per_w_m2": 0}}, "responsivity_uv_per_w_m2"),
        ({"sensor": {"kind": "pyranometer", "zenith_table": falling}}, "30° follows 40°"),
    ):
        body = {"channel": "das/v (mV)", "start": "2025-01-01", "sensor": THERMOPILE} | change
        assert named in refused(plant.send("POST", "calibrations", body), 422)
    assert plant.get("calibrations")["items"] == [first]
