"""Flags, what they take out of reads and analyses, and completeness."""

import numpy as np
import pandas as pd
import pytest

from pvassay_platform.series import derive, overlay
from tests.support.capacity import CASES, assert_matches_reference, reference_case, reference_request
from tests.support.monitoring import Plant, minutes, sunshine
from tests.support.server import ok, refused

ARRAY = {"id": "a", "modules": 400, "stc_w": 250, "tilt_deg": 20, "azimuth_deg": 180, "ac_limit_w": 70_000}


def flags(plant, channel):
    return plant.get("quality", channel=channel)["channels"][0]["flags"]


def test_planted_faults_are_found_and_nights_and_clipping_are_not(each_api):
    plant, times = Plant(each_api, arrays=[ARRAY]), minutes(2880)
    light = sunshine(times)
    poa = light.copy()
    poa[600:780], poa[2000], poa[2100], poa[2200:2210] = 611.5, 2500, -9999, np.nan
    plant.upload(times, {"poa": poa, "power": np.minimum(100 * light, 70_000)})
    plant.describe(poa="poa", power="ac_power")
    [report] = plant.get("quality", channel="das/poa")["channels"]
    assert (report["flags"], report["valid"]) == ({"sentinel": 1, "range": 1, "stuck": 180, "gap": 10}, 2868)
    assert report["periods"][0] == {
        "flag": "stuck", "first": "2024-06-01T15:00:00Z", "last": "2024-06-01T17:59:00Z", "points": 180
    }  # fmt: skip
    assert [warning["code"] for warning in plant.get("performance")["warnings"]] == ["stuck_sensor"]

    plant.post(
        "quality-rules", quantity="poa", checks={"stuck": {"duration": "PT30M", "daylight_only": True}}
    )
    plant.post("quality-rules", channel="das/power", checks={"stuck": {"duration": "PT30M"}})
    assert (plant.series("das/poa").isna().sum(), flags(plant, "das/power")) == (182, {})
    found = plant.get("performance")
    good = poa == light
    assert found["performance_ratio"] == pytest.approx(np.minimum(light, 700)[good].sum() / light[good].sum())
    assert found["warnings"] == []


def test_the_odd_one_of_three_sensors_is_flagged_and_both_of_two(api):
    plant = Plant(api)
    plant.upload(minutes(4), {"a": [1, 500, 500, 500], "b": [9, 510, 510, 900], "c": [-5, 300, 490, np.nan]})
    plant.describe(a="poa", b="poa", c="poa")
    agreement = {"channels": ["das/a", "das/b", "das/c"], "tolerance": 15, "fraction": 0.05}
    plant.post("quality-rules", quantity="poa", checks={"disagreement": agreement})
    assert plant.get("series", source="das")["values"] == {
        "das/a": [1, 500, 500, None], "das/b": [9, 510, 510, None], "das/c": [-5, None, 490, None]
    }  # fmt: skip
    assert [item["value"] for item in plant.get("latest")["items"]] == [None, None, 490]


def test_steps_and_light_at_night_are_flagged_where_a_rule_asks(api):
    plant = Plant(api)
    plant.upload(minutes(4), {"vane": [355, 5, 180, 182], "ghi": [0, 90, 0, 0]})
    plant.describe(vane="wind_direction", ghi="ghi")
    plant.post("quality-rules", channel="das/vane", checks={"step": {"max_change": 90}})
    plant.post("quality-rules", channel="das/ghi", checks={"range": {"night_max": 20}})
    assert plant.get("series", source="das")["values"] == {
        "das/vane": [355, 5, None, 182],
        "das/ghi": [0, None, 0, 0],
    }


def test_flags_and_derived_values_do_not_depend_on_where_reads_and_blocks_begin(api, monkeypatch):
    random = np.random.default_rng(4)
    times = minutes(9000)[np.sort(random.choice(9000, 6000, replace=False))]
    values = np.repeat(random.normal(500, 30, 900).round(), random.integers(1, 40, 900))[:6000]
    counter = np.where(random.random(6000) < 0.3, 0, np.cumsum(random.integers(0, 9, 6000)) % 5000)
    counter[3000:3400] = -9999
    columns = {"a": values, "b": values + random.normal(0, 4, 6000), "count": counter}
    checks = {
        "stuck": {"duration": "PT25M", "daylight_only": True},
        "step": {"max_change": 60},
        "disagreement": {"channels": ["das/b"], "tolerance": 10},
    }
    formulas = {
        "sum": {"kind": "integral", "signal": "das/a"},
        "rise": {"kind": "counter", "signal": "das/count"},
        "mean": {"kind": "signal", "signal": {"mean": ["das/a", "das/b"]}, "interval": "PT7M"},
    }

    def prepared():
        plant = Plant(api)
        plant.upload(times, columns)
        plant.post("quality-rules", channel="das/a", checks=checks)
        for name, formula in formulas.items():
            plant.post("derived-channels", name=name, formula=formula)
        return plant

    plant, channels = prepared(), ["das/a", *(f"derived/{name}" for name in formulas)]
    whole, report = {name: plant.series(name) for name in channels}, plant.get("quality", channel="das/a")
    assert min(report["channels"][0]["flags"][flag] for flag in checks) > 20
    monkeypatch.setattr(overlay, "CHUNK_POINTS", 370)
    monkeypatch.setattr(derive, "_WINDOW_VALUES", 900)
    split = prepared()
    assert split.get("quality", channel="das/a") == report
    for name, expected in whole.items():
        pd.testing.assert_series_equal(split.series(name), expected)
        for row in (700, 3399, 3400, 5100):
            start, end = times[row], times[row + 150]
            part = split.series(name, start=start.isoformat(), end=end.isoformat())
            pd.testing.assert_series_equal(part, expected[(expected.index >= start) & (expected.index < end)])


def test_a_logged_period_flags_only_the_channels_that_it_names(api):
    plant = Plant(api)
    plant.upload(minutes(4), {"a": 1, "b": 2}, interval_label="end")
    period = {"start": "2024-06-01T00:01", "end": "2024-06-01T00:02"}
    plant.post("log", kind="cleaning", exclude=True, channels=["das/a"], **period)
    plant.post("log", kind="cleaning", channels=["das/b"], **period)
    assert plant.get("series", source="das")["values"] == {"das/a": [1, 1, None, 1], "das/b": [2] * 4}
    assert flags(plant, "das/a") == {"maintenance": 1}


def test_a_bad_rule_is_refused_by_name(api):
    plant, check = Plant(api), {"range": {"max": 1}}
    plant.upload(minutes(2), {"a": 1})
    first = plant.post("quality-rules", channel="das/a", checks=check)
    for body, named in (
        ({"channel": "das/a", "checks": check}, first["id"]),
        ({"channel": "das/b", "checks": check}, "'das/b'"),
        ({"checks": check}, "either channel or quantity"),
        ({"quantity": "poa", "checks": {}}, "at least one"),
        ({"quantity": "poa", "checks": {"range": {"min": 5, "max": 1}}}, "min (5) must be below max (1)"),
        ({"quantity": "poa", "checks": {"stuck": {"duration": "P9D"}}}, "checks.stuck.duration"),
        ({"quantity": "poa", "checks": {"disagreement": {"channels": ["x"], "tolerance": 1}}}, "'x'"),
    ):
        assert named in refused(plant.send("POST", "quality-rules", body), 422)


@pytest.mark.parametrize("name", CASES)
def test_reference_capacity_cases_are_unchanged_by_quantities(api, shared, name):
    case, plant, folder = reference_case(shared, name), Plant(api), shared / "capacity"
    file = (folder / case["inputs"]["measured"]["file"]).read_bytes()
    ids = [channel["id"] for channel in api.upload(plant.id, "das", file, date_order="mdy")["channels"]]
    request = reference_request(
        case, lambda column: ids[column - 2] if isinstance(column, int) else f"das/{column}"
    )
    if name == "bifacial_total":  # its header says kW and °F, and its values are W and °C
        ok(
            plant.send(
                "PATCH",
                "channels",
                [{"id": ids[n - 2], "unit": u} for n, u in {14: "W", 8: "C", 9: "C"}.items()],
            )
        )
    roles = {"power": "ac_power", "poa": "poa", "temp_air": "temp_air", "wind_speed": "wind_speed"}
    changes = [
        {"id": id, "quantity": quantity}
        for variable, quantity in roles.items()
        for id in ids
        if repr(id) in repr(request["measured"].get(variable))
    ]
    assert len(ok(plant.send("PATCH", "channels", changes))["items"]) >= 4
    if model := case["inputs"].get("modelled"):
        made = api.post(
            "/v1/capacity/models", params={"site": plant.id}, content=(folder / model["file"]).read_bytes()
        )
        request["model"] = ok(made, 201)["id"]
    assert_matches_reference(
        ok(api.post("/v1/capacity/tests", json=request | {"site": plant.id}), 201)["result"], case
    )


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"poa": {"unit": "kW/m2"}}, "'das/poa' was read in its stated unit, kW/m2"),
        ({"air": {"unit": "K"}}, "'das/air' was read in its stated unit, K"),
        ({"air": {"unit": None}}, "'das/air' has no unit and was read as °C"),
    ],
    ids=["only the night is left", "nothing is left", "the cool hours are left"],
)
def test_an_analysis_names_a_wrong_unit_instead_of_using_what_the_range_leaves(api, wrong, named):
    plant, times = Plant(api), minutes(576, step="5min")
    light = sunshine(times)
    plant.upload(times, {"poa": light, "power": 100 * light, "air": 50 + light / 30, "wind": 2})
    plant.describe(poa="poa", power="ac_power", air={"quantity": "temp_air", "unit": "F"}, wind="wind_speed")
    plant.describe(**wrong)
    assert named in refused(api.post("/v1/capacity/tests", json={"site": plant.id, "measured": {}}), 422)


@pytest.mark.parametrize("label", ["start", "end"])
def test_completeness_follows_the_sites_days_whether_or_not_values_are_read(api, monkeypatch, label):
    monkeypatch.setattr(overlay, "CHUNK_POINTS", 1000)
    plant, times = (
        Plant(api),
        minutes(1440 + 1380 + 1440, "2024-03-09") + pd.Timedelta(minutes=int(label == "end")),
    )
    holed, dead = np.ones(len(times)), np.ones(len(times))
    holed[1080:1785], dead[-720:] = np.nan, -9999
    plant.upload(times, {"whole": 1, "holed": holed, "dead": dead}, interval_label=label)
    plant.upload(times[[5, 1100]], {"holed": 2})  # one replaces a value, and one fills in
    period = {"start": "2024-03-09", "end": "2024-03-13"}
    read, counted = plant.get("completeness", **period), plant.get("completeness", valid=False, **period)
    assert read["days"] == ["2024-03-09", "2024-03-10", "2024-03-11", "2024-03-12"]
    for answer in (read, counted):
        expected = [[1, 1, 1, 0], [round(1081 / 1440, 6), 0.75, 1, 0], [1, 1, 1, 0]]
        assert [channel["received"] for channel in answer["channels"]] == expected
    assert (read["channels"][2]["valid"], counted["channels"][2]["valid"]) == ([1, 1, 0.5, 0], None)
    assert plant.get("completeness", start="")["days"] == read["days"][:3]
