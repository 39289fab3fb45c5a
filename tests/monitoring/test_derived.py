"""Derived channels, and wind over an interval."""

import numpy as np
import pandas as pd
import pytest

from tests.support.monitoring import Plant, minutes
from tests.support.server import ok, refused


def test_a_product_and_its_integral_read_like_any_channel(each_api):
    plant = Plant(each_api)
    plant.upload(minutes(120), {"i (A)": np.r_[np.full(119, 10), np.nan], "v (kV)": 0.6})
    product = {"kind": "signal", "signal": {"product": ["das/i (A)", "das/v (kV)"]}}
    power = plant.post("derived-channels", name="p", formula=product, quantity="dc_power")
    energy = plant.post("derived-channels", name="e", formula={"kind": "integral", "signal": "derived/p"})
    assert plant.series("derived/e", interval="PT1H").tolist() == pytest.approx([6000, 5900])
    assert set(plant.series("derived/p", max_points=4)) == {6000}
    latest = {item["channel"]: (item["value"], item["unit"]) for item in plant.get("latest")["items"]}
    assert (latest["derived/p"], latest["derived/e"]) == ((6000, "W"), (pytest.approx(100), "Wh"))
    first = plant.get("channels", limit=3)
    listed = first["items"] + plant.get("channels", cursor=first["next"])["items"]
    assert [channel["name"] for channel in listed] == ["i (A)", "v (kV)", "p", "e"]

    plant.post("calibrations", channel="das/i (A)", sensor={"kind": "linear", "gain": 2})
    assert plant.series("derived/e", interval="P1D").tolist() == pytest.approx([23_800])
    assert "derived" in refused(plant.send("GET", "series", channel="derived/p", raw=True), 422)
    assert "derived-channels" in refused(
        plant.send("PATCH", "channels", [{"id": "derived/p", "unit": "W"}]), 422
    )
    assert "'derived/p'" in refused(plant.send("DELETE", "sources/das"), 409)
    assert "'derived/e'" in refused(plant.send("DELETE", f"derived-channels/{power['id']}"), 409)
    circle = {"name": "p", "formula": {"kind": "signal", "signal": "derived/e"}}
    assert "older" in refused(plant.send("PUT", f"derived-channels/{power['id']}", circle), 422)
    hidden = each_api.post(
        f"/v1/sites/{plant.id}/sources/derived/measurements", content=b"time,p\n2024-01-01 00:00,1"
    )
    assert "'derived/p'" in refused(hidden, 422)
    for made in (energy, power):
        ok(plant.send("DELETE", f"derived-channels/{made['id']}"), 204)
    ok(plant.send("DELETE", "sources/das"))


def test_a_counter_loses_nothing_over_a_long_gap_or_a_reset(api):
    plant = Plant(api)
    plant.upload(minutes(3).append(minutes(3, "2024-09-01")), {"e (kWh)": [50, 51, 53, 900, 2, 3]})
    plant.post("derived-channels", name="e", formula={"kind": "counter", "signal": "das/e (kWh)"})
    assert plant.series("derived/e", start="2024-09-01").tolist() == [847_000, 2000, 1000]


def test_loggers_that_are_out_of_step_are_joined_on_an_interval(api):
    plant = Plant(api)
    plant.upload(minutes(10, "2024-06-01 00:01"), {"p (kW)": np.arange(10)}, "a", interval_label="end")
    plant.upload(minutes(2, step="5min"), {"p (W)": [100, 200]}, "b")
    formula = {"kind": "signal", "signal": {"sum": ["a/p (kW)", "b/p (W)"]}}
    assert "interval" in refused(
        plant.send("POST", "derived-channels", {"name": "s", "formula": formula}), 422
    )
    plant.post("derived-channels", name="s", formula=formula | {"interval": "PT5M"})
    assert plant.series("derived/s").to_dict() == dict(
        zip(minutes(2, step="5min"), [2100, 7200], strict=True)
    )


def test_a_bad_formula_is_refused_by_name(api):
    plant = Plant(api)
    plant.upload(minutes(2), {"i (A)": 1, "v (V)": 1})
    for more, named in (
        ({"formula": {"kind": "signal", "signal": {"sum": ["das/i (A)", "das/v (V)"]}}}, "adds A to V"),
        ({"formula": {"kind": "integral", "signal": "das/p"}}, "'das/p'"),
        ({"formula": {"kind": "direction_spread", "signal": "das/v (V)"}}, "not a direction"),
        ({"formula": {"kind": "signal", "signal": "das/v (V)"}, "quantity": "ac_power"}, "is in V"),
    ):
        assert named in refused(plant.send("POST", "derived-channels", {"name": "x", **more}), 422)


def test_a_minute_of_wind_covers_seconds_1_to_60_without_calms(api):
    plant, times = Plant(api), minutes(1)[0] + pd.to_timedelta([0, 1, 20, 40, 60], unit="s")
    plant.upload(times, {"vane": [90, 350, 180, 10, 20], "cups": [1, 2, 0, 3, 4]}, interval_label="end")
    plant.describe(vane="wind_direction", cups="wind_speed")
    plant.post("derived-channels", name="spread", formula={"kind": "direction_spread", "signal": "das/vane"})
    assert plant.series("das/vane", interval="PT1M").tolist() == pytest.approx([90, 6.705], abs=5e-4)
    assert plant.series("derived/spread", interval="PT1M").tolist() == pytest.approx([0, 12.479], abs=5e-4)
    assert plant.series("das/vane").tolist() == [90, 350, 180, 10, 20]
