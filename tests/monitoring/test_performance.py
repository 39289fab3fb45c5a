"""Performance ratios, soiling and combiners, against planted values."""

import numpy as np
import pandas as pd
import pytest

from pvassay_platform.series import derive
from tests.support.monitoring import Plant, minutes, sunshine
from tests.support.server import ok, refused

ARRAY = {"id": "a", "modules": 400, "stc_w": 250, "tilt_deg": 20, "azimuth_deg": 180, "gamma_per_k": -0.004}
PLAIN = {"power": "das/power", "poa": "das/poa", "dc_w": 100_000}


@pytest.mark.parametrize("label", ["start", "end", "instant"])
def test_planted_ratios_come_back_by_day_and_month_with_gaps_in_every_channel(api, monkeypatch, label):
    monkeypatch.setattr(derive, "_WINDOW_VALUES", 1000)
    plant, times, random = Plant(api, arrays=[ARRAY]), minutes(4320, "2024-05-30"), np.random.default_rng(2)
    light, health = sunshine(times), np.repeat([0.9, 0.8, 0.7], 1440)
    temp = 20 + light / 30 + random.normal(0, 2, len(times))
    power = 100 * light * health * (1 - 0.004 * (temp - 25))
    columns = {"power": power, "poa": np.where(light, light, -4), "temp": temp}
    columns = {name: np.where(random.random(len(times)) < 0.1, np.nan, c) for name, c in columns.items()}
    plant.upload(times + pd.Timedelta(minutes=int(label == "end")), columns, interval_label=label)
    plant.describe(power="ac_power", poa="poa", temp="temp_module")

    found, both = plant.get("performance", by="day"), np.isfinite(columns["power"] + columns["poa"])
    assert [day["corrected_performance_ratio"] for day in found["periods"]] == pytest.approx([0.9, 0.8, 0.7])
    assert found["performance_ratio"] == pytest.approx(power[both].sum() / 100 / light[both].sum())
    assert (found["energy_kwh"], found["used_h"]) == pytest.approx(
        (power[both].sum() / 60_000, both.sum() / 60)
    )
    assert found["total_energy_kwh"] == pytest.approx(np.nansum(columns["power"]) / 60_000)
    may, june = plant.get("performance", by="month", start="2024-01-01", end="2025-01-01")["periods"]
    assert (may["end"], june) == ("2024-06-01T05:00:00Z", found["periods"][2])


def test_loggers_with_other_steps_labels_and_wandering_stamps_agree(api):
    plant, random = Plant(api), np.random.default_rng(3)
    fast = minutes(8640, step="10s") + pd.to_timedelta(random.integers(-300, 300, 8640), unit="ms")
    slow = minutes(288, step="5min")
    plant.upload(fast, {"power": 85 * sunshine(fast)}, "meter", interval_label="instant")
    plant.upload(fast + pd.Timedelta(seconds=3), {"poa": sunshine(fast)}, "cell", interval_label="instant")
    plant.upload(
        slow + pd.Timedelta("5min"),
        {"poa": sunshine(slow + pd.Timedelta("150s"))},
        "met",
        interval_label="end",
    )
    for poa in ("met/poa", "cell/poa"):
        found = plant.get("performance", power="meter/power", poa=poa, dc_w=100_000)
        expected = (0.85, 85 * 0.9 * 13 * 2 / np.pi)
        assert (found["performance_ratio"], found["energy_kwh"]) == pytest.approx(expected, rel=2e-4)


def test_arrays_are_weighted_by_rating_or_rated_alone(api):
    east, west = (
        ARRAY | {"id": "e", "azimuth_deg": 90},
        ARRAY | {"id": "w", "azimuth_deg": 270, "modules": 1200},
    )
    plant = Plant(api, arrays=[east, west])
    plant.upload(minutes(60), {"ge": 800, "gw": 400, "pe": 0.9 * 80_000, "pw": 0.8 * 120_000})
    plant.describe(
        **{f"{v}{a}": {"quantity": q, "array": a} for v, q in (("g", "poa"), ("p", "ac_power")) for a in "ew"}
    )
    assert plant.get("performance")["performance_ratio"] == pytest.approx(168 / 200)
    assert plant.get("performance", array="w")["performance_ratio"] == pytest.approx(0.8)


def test_a_logged_outage_is_left_out_until_it_ends(each_api):
    plant = Plant(each_api)
    plant.upload(minutes(240), {"poa": 500, "power": np.repeat([45_000, 0, 45_000, 45_000], 60)})
    entry = plant.post("log", kind="outage", start="2024-06-01T01:00")
    assert plant.get("performance", **PLAIN)["excluded_h"] == 3
    ok(plant.send("PATCH", f"log/{entry['id']}", {"end": "2024-06-01T02:00"}))
    found = plant.get("performance", **PLAIN)
    assert (found["performance_ratio"], found["excluded_h"]) == pytest.approx((0.9, 1))
    assert plant.get("performance", exclusions=False, **PLAIN)["performance_ratio"] == pytest.approx(0.675)


def test_what_cannot_be_rated_is_refused_by_name_and_a_dead_plant_is_not(api):
    plant, times = Plant(api), minutes(288, step="5min")
    light, noise = sunshine(times), np.random.default_rng(5).normal(0, 5, 288)
    spiked = np.where(np.arange(288) == 150, 1e9, 90 * light)
    small = {"suns": light / 1000, "kw": 0.09 * light, "e (kWh)": 1, "kelvin": 300}
    plant.upload(times, {"poa": light, "power": 90 * light, "dead": noise, "spiked": spiked, **small})
    for change, named in (
        ({"poa": "das/suns"}, "'das/suns' has no unit"),
        ({"poa": "das/power"}, "'das/power' has no unit"),
        ({"power": "das/kw"}, "'das/kw' has no unit"),
        ({"power": ["das/power", "das/kw"]}, "'das/kw' is 1,000 times smaller"),
        ({"power": "das/e (kWh)"}, "energy, not power"),
        ({"dc_w": 100}, "nameplate of 100 W"),
        ({"temp_module": "das/kelvin", "gamma_per_k": -0.004}, "'das/kelvin' has no unit"),
        ({"start": "2025-01-01"}, "no data"),
        ({"power": []}, "parameter power"),
    ):
        assert named in refused(plant.send("GET", "performance", **PLAIN | change), 422)
    assert abs(plant.get("performance", **PLAIN | {"power": "das/dead"})["performance_ratio"]) < 1e-4
    found = plant.get("performance", **PLAIN | {"power": "das/spiked"})
    assert (found["performance_ratio"], found["warnings"][0]["code"]) == (
        pytest.approx(0.9),
        "impossible_values",
    )


def test_soiling_is_measured_in_bright_light_only(api):
    plant, times = Plant(api), minutes(864, step="5min")
    light = sunshine(times) * np.repeat([1, 0.1, 1], 288)
    plant.upload(
        times, {"clean": light, "dirty": light * np.where(light < 200, 0.5, np.repeat([0.99, 1, 0.95], 288))}
    )
    found = plant.get("soiling", soiled="das/dirty", clean="das/clean")
    assert [day["soiling_ratio"] for day in found["periods"]] == [
        pytest.approx(0.99),
        None,
        pytest.approx(0.95),
    ]
    assert found["soiling_ratio"] == pytest.approx(0.97)
    plant.post(
        "derived-channels",
        name="s",
        formula={"kind": "soiling_ratio", "signal": "das/dirty", "clean": "das/clean"},
    )
    assert plant.series("derived/s", interval="P1D").tolist() == pytest.approx(
        [0.99, np.nan, 0.95], nan_ok=True
    )


def test_a_weak_combiner_is_told_from_a_small_one_and_from_one_with_gaps(api):
    strings, times = {"a": 14, "b": 8, "c": 14, "d": 14}, minutes(288, step="5min")
    combiners = [{"id": name, "strings": count, "channel": f"das/{name}"} for name, count in strings.items()]
    plant = Plant(api, arrays=[ARRAY | {"combiners": combiners}])
    currents = {name: count * sunshine(times) / 100 for name, count in strings.items()}
    currents["c"] *= 13 / 14
    currents["d"][132:192] = np.nan
    plant.upload(times, currents)
    found = plant.get("combiners")["combiners"]
    assert [box["ratio"] for box in found] == pytest.approx([1, 1, 13 / 14, 1])
    assert [box["id"] for box in found if box["weak"]] == ["c"]
