"""NREL's public plants through the gateway, against the reference figures."""

import io
import json

import pandas as pd
import pytest

from tests.support.forecast import csv, posted
from tests.support.server import ok

MOUNTAIN = {"timezone": "America/Denver", "altitude_m": 1800}


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "forecast" / "expected.json").read_text())["cases"]


def load(api, shared, described):
    table = pd.read_csv(shared / "forecast" / described["file"], index_col=0, parse_dates=True)
    site = api.new_site(latitude=described["lat"], longitude=described["lon"], **MOUNTAIN)
    api.upload(site, "das", csv(**table))
    first, last = (pd.Timestamp(f"{day}T00:00-07:00").tz_convert("UTC") for day in described["test"])
    return site, table[(table.index >= first) & (table.index < last)]


@pytest.fixture(scope="module")
def system50(api, shared, cases):
    return load(api, shared, cases["system50"]["site"])


def run(api, plant, described, weather, **options):
    """Return the calibration, and the test period's daylight rows in percent of the reference's norm."""
    site, test = plant
    start, end = (f"{day}T00:00-07:00" for day in described["train"])
    system = {"dc_w": described["pdc0"], "tilt_deg": described["tilt"], "azimuth_deg": described["az"]}
    body = {"site": site, "start": start, "end": end, "power": "das/power", "system": system}
    calibration = ok(api.post("/v1/forecast/calibrations", json=body | options), 201)
    forecast = ok(
        api.post("/v1/forecast/forecasts", json={"calibration": calibration["id"], "weather": weather}), 201
    )
    result = forecast["result"]
    assert result["time"] == weather["time"]
    rows = pd.DataFrame({name: result[name] for name in ("power_w", "uncalibrated_w")} | result["quantiles"])
    rows["measured"] = test.power.clip(lower=0).to_numpy()
    sun = pd.read_csv(io.BytesIO(api.get(f"/v1/forecast/forecasts/{forecast['id']}/data.csv").content))
    return calibration["result"], 100 * rows[sun.sun_elevation_deg > 5].dropna() / described["norm"]


def run50(api, system50, case, **options):
    weather = posted(cloud_cover=system50[1].cloud_cover, temp_air_c=system50[1].temp_air)
    return run(
        api,
        system50,
        case["site"],
        weather,
        cloud_cover="das/cloud_cover",
        temp_air="das/temp_air",
        **options,
    )


def mae(rows, column="power_w"):
    return (rows[column] - rows.measured).abs().mean()


@pytest.mark.parametrize(("name", "target"), [("system50", 7.6), ("system50_orientation_unknown", 7.9)])
def test_seasonal_meets_its_targets_in_the_next_year(api, system50, cases, name, target):
    result, rows = run50(api, system50, cases[name])
    assert (result["rows"], len(rows)) == (cases[name]["n_train"], cases[name]["n_test"])
    assert mae(rows, "uncalibrated_w") == pytest.approx(cases[name]["test"]["engineering"]["nMAE"], abs=0.1)
    assert mae(rows) <= target
    assert 0.75 <= rows.measured.between(rows["0.1"], rows["0.9"]).mean() <= 0.85


@pytest.mark.parametrize(
    ("name", "method", "first", "last", "tolerance"),
    [
        ("system50", "trimmed_single", "12:00", None, 10),
        ("system50", "trimmed_range", "09:00", "16:00", 10),
        ("system50_orientation_unknown", "trimmed_range", "09:00", "16:00", 10),
        ("system50_orientation_unknown", "trimmed_range_tol20", "09:00", "16:00", 20),
    ],
)
def test_trimmed_matches_the_reference(api, system50, cases, name, method, first, last, tolerance):
    options = {"first_interval": first, "last_interval": last, "tolerance_pct": tolerance}
    result, rows = run50(api, system50, cases[name], method="trimmed", **options)
    assert mae(rows) == pytest.approx(cases[name]["test"][method]["nMAE"], abs=0.1)
    if tolerance == 10:
        noon = next(factor for factor in result["factors"] if factor["interval"] == "12:00")
        found = {"b": noon["factor"], "n": noon["rows"], "kept": noon["rows_kept"], "fits": noon["passes"]}
        assert found == pytest.approx(cases[name]["trimmed_single_fit"], abs=1e-3)


def test_five_days_of_a_real_tracker_correct_a_horizontal_model(api, shared, cases):
    case = cases["mesa_tracker_shape_demo"]
    plant = load(api, shared, case["site"])
    options = {"method": "trimmed", "first_interval": "00:00", "last_interval": "23:45", "min_rows": 4}
    _, rows = run(api, plant, case["site"], posted(cloud_cover=pd.Series(0.0, plant[1].index)), **options)
    assert mae(rows, "uncalibrated_w") == pytest.approx(case["test"]["engineering"]["nMAE"], abs=0.1)
    assert mae(rows) == pytest.approx(case["test"]["trimmed_range_all_daylight"]["nMAE"], abs=0.1)
