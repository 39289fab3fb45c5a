"""Models, tests and reports of a synthetic east-west plant, through the gateway."""

import io
from types import SimpleNamespace

import pandas as pd
import pytest
from pypdf import PdfReader

from tests.support.capacity import EAST_WEST, as_export, east_west_measured, east_west_model
from tests.support.server import ok, refused

TESTS, MODELS = "/v1/capacity/tests", "/v1/capacity/models"
PERIOD = {"start": "2023-12-27", "end": "2024-01-06"}
ROLES = {"power": "ac_power", "poa_east": "poa", "poa_west": "poa"} | {
    n: n for n in ("temp_air", "wind_speed", "ghi", "dhi")
}


def measured(**options):
    return east_west_measured(start=PERIOD["start"], **options)[list(ROLES)]


def upload(api, site, source, table, **params):
    api.upload(site, source, table.round(3).to_csv(index_label="time").encode(), **params)
    roles = [
        {"id": f"{source}/{name}", "quantity": ROLES[name], "array": name[4:] if "poa" in name else None}
        for name in table
    ]
    ok(api.patch(f"/v1/sites/{site}/channels", json=roles))


def add_model(api, site, frame):
    return ok(api.post(MODELS, params={"site": site}, content=as_export(frame)), 201)


def new_plant(api, **fields):
    site = api.new_site(arrays=EAST_WEST, **fields)
    model = add_model(api, site, east_west_model()[["GlobHor", "DiffHor", "T_Amb", "WindVel", "E_Grid"]])
    return SimpleNamespace(
        site=site, model=model, request={"site": site, "model": model["id"], "measured": PERIOD}
    )


@pytest.fixture(scope="module")
def plant(api):
    plant = new_plant(api, name="<b>Roof</b> & yard")
    upload(api, plant.site, "das", measured(label="end"), interval_label="end")
    plant.test = ok(api.post(TESTS, json=plant.request), 201)
    return plant


def test_a_site_a_model_and_a_period_are_a_complete_request(api, plant):
    result = plant.test["result"]
    assert result["capacity_ratio"] == pytest.approx(0.96, abs=0.003)
    assert (result["passed"], result["valid"]) == (False, True)
    assert result["tested_capacity_w"] == pytest.approx(result["capacity_ratio"] * (7200 * 545 + 3000 * 400))
    assert ok(api.post(TESTS, json=plant.test["request"]), 201)["result"] == result


def test_ghi_and_dhi_stand_in_for_the_two_sensors(api, plant):
    planes = [
        {
            "signal": {
                "transposed": {
                    "ghi": "das/ghi",
                    "dhi": "das/dhi",
                    "tilt_deg": 20,
                    "azimuth_deg": array["azimuth_deg"],
                }
            },
            "modules": array["modules"],
            "stc_w": array["stc_w"],
        }
        for array in EAST_WEST
    ]
    test = ok(api.post(TESTS, json=plant.request | {"measured": PERIOD | {"poa": {"weighted": planes}}}), 201)
    assert test["result"]["capacity_ratio"] == pytest.approx(0.96, abs=0.01)


def test_one_export_per_orientation(api, plant):
    year, models = east_west_model(), {}
    for array in ("east", "west"):
        own = year[["T_Amb", "WindVel"]].assign(GlobInc=year[f"poa_{array}"], E_Grid=year[f"power_{array}"])
        models[array] = add_model(api, plant.site, own)["id"]
    test = ok(api.post(TESTS, json=plant.request | {"model": None, "models": models}), 201)
    assert test["result"]["capacity_ratio"] == pytest.approx(0.96, abs=0.003)


@pytest.mark.parametrize("period", [PERIOD, {}])
def test_averages_cover_the_whole_period(api, plant, period):
    test = ok(api.post(TESTS, json=plant.request | {"measured": period | {"interval": "PT15M"}}), 201)
    result = test["result"]
    assert (result["measured"]["rows"], result["validity"]["points_required"]) == (960, 50)
    assert ok(api.post(TESTS, json=test["request"]), 201)["result"] == result


def test_a_slow_meter_sets_the_interval_for_a_fast_weather_station(api):
    plant, table = new_plant(api), measured()
    upload(api, plant.site, "met", table.drop(columns="power"))
    upload(
        api,
        plant.site,
        "meter",
        table[["power"]].resample("15min", label="right").mean(),
        interval_label="end",
    )
    test = ok(api.post(TESTS, json=plant.request), 201)
    assert test["request"]["measured"]["interval"] == "PT15M"
    assert test["result"]["capacity_ratio"] == pytest.approx(0.96, abs=0.003)
    too_fine = plant.request | {"measured": PERIOD | {"interval": "PT5M"}}
    assert "meter/power" in refused(api.post(TESTS, json=too_fine), 422)


def test_a_logger_whose_stamps_jitter_loses_no_rows(api, plant):
    other, table = new_plant(api), measured()
    late = table.index + pd.to_timedelta([row % 3 for row in range(len(table))], "s")
    upload(api, other.site, "met", table.drop(columns="power").set_axis(late))
    upload(api, other.site, "meter", table[["power"]])
    points = ok(api.post(TESTS, json=other.request), 201)["result"]["measured"]["points"]
    assert points == plant.test["result"]["measured"]["points"]


def test_kilowatts_taken_as_watts_are_refused_until_the_unit_is_set(api):
    plant = new_plant(api)
    upload(api, plant.site, "das", measured().assign(power=lambda table: table.power / 1000))
    assert "das/power" in refused(api.post(TESTS, json=plant.request), 422)
    assert ok(api.get(TESTS, params={"site": plant.site}))["items"] == []
    ok(api.patch(f"/v1/sites/{plant.site}/channels", json=[{"id": "das/power", "unit": "kW"}]))
    assert ok(api.post(TESTS, json=plant.request), 201)["result"]["capacity_ratio"] == pytest.approx(
        0.96, abs=0.003
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"measured": PERIOD | {"power": "das/nope"}}, "das/nope"),
        ({"measured": {"start": "2020-01-01", "end": "2020-01-02"}}, "Too few points"),
        ({"measured": {"start": "2023-12-27T12:00", "end": "2023-12-27T12:20"}}, "Too few points"),
        ({"measured": {"start": "2024-01-02", "end": "2024-01-01"}}, "end must come after start"),
        ({"modeled": {"start": "1990-10-26", "end": "1990-09-26"}}, "end must come after start"),
        ({"modeled": {"start": "0001-01-01", "end": "9999-12-31"}}, "1900 to 2200"),
        ({"modeled": {"filters": [{"type": "inverter_limits"}]}}, "IL_Pmax"),
        ({"regression": {"temperature_correction": {"gamma_per_k": -0.004}}}, "temp_module"),
        ({"model": None, "reporting_conditions": {"from": "modeled"}}, "no model"),
    ],
)
def test_a_test_that_cannot_run_names_the_cause_and_stores_nothing(api, plant, change, cause):
    before = ok(api.get(TESTS, params={"site": plant.site}))
    assert cause in refused(api.post(TESTS, json=plant.request | change), 422)
    assert ok(api.get(TESTS, params={"site": plant.site})) == before


def test_another_sites_model_is_not_found(api, plant):
    other = api.new_site()
    for models in ({"model": plant.model["id"]}, {"models": {"east": plant.model["id"]}}):
        refused(api.post(TESTS, json={"site": other, **models}), 404)
    refused(api.get(f"{MODELS}/{plant.model['id']}/data.csv", headers=api.as_role("engineer", [other])), 404)


def test_a_model_is_described_listed_and_read_back(each_api):
    site, frame = each_api.new_site(), east_west_model()[["GlobHor", "E_Grid"]]
    posts = [
        each_api.post(
            MODELS,
            params={"site": site},
            files={"file": ("vc0.csv", as_export(frame, ";"))},
            headers={"Idempotency-Key": site},
        )
        for _ in range(2)
    ]
    model = ok(posts[0], 201)
    assert (model["name"], model["rows"], model["columns"]) == ("vc0.csv", 8760, ["GlobHor", "E_Grid"])
    assert model["sums"] == pytest.approx(frame.sum().to_dict())
    assert ok(each_api.get(MODELS, params={"site": site}))["items"] == [model] == [ok(posts[1], 201)]
    assert ok(each_api.get(f"{MODELS}/{model['id']}")) == model
    assert (
        each_api.get(f"{MODELS}/{model['id']}/data.csv")
        .text.splitlines()[1]
        .startswith("1990-01-01T00:00:00,0")
    )


@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 4, b"date,E_Grid\n", b"hello\nworld\n"])
def test_what_is_no_model_is_refused(api, content):
    site = api.new_site()
    assert api.post(MODELS, params={"site": site}, content=content).is_client_error
    assert ok(api.get(MODELS, params={"site": site}))["items"] == []


def test_the_report_leads_with_verdict_and_validity(api, plant):
    path, result = f"{TESTS}/{plant.test['id']}", plant.test["result"]
    page = api.get(f"{path}/report.html").text
    assert "<b>Roof" not in page
    assert page.count("<img") == 4
    pdf = [each.extract_text() for each in PdfReader(io.BytesIO(api.get(f"{path}/report.pdf").content)).pages]
    verdict = f"Failed: capacity ratio {100 * result['capacity_ratio']:.2f} %"
    assert verdict in pdf[0]
    for text in (page, "\n".join(pdf)):
        order = [
            verdict,
            "Valid: enough data",
            "76.58 %",
            "Irradiance band",
            f"{result['measured']['coefficients'][0]:.9g}",
        ]
        order += ["Sensitivity to the filters", "Provenance"]
        places = [text.index(part) for part in order]
        assert places == sorted(places)


def test_a_crew_sees_without_a_model_how_much_is_still_needed(api, plant):
    evening = {"site": plant.site, "measured": {"start": "2023-12-27", "end": "2023-12-28"}}
    test = ok(api.post(TESTS, json=evening), 201)
    result = test["result"]
    assert (result["capacity_ratio"], result["passed"], result["valid"]) == (None, None, False)
    needed = 150 - result["measured"]["points"]
    assert (result["validity"]["points_needed"], result["validity"]["days_needed"]) == (needed, 2)
    assert f"Not valid: needs {needed} more points" in api.get(f"{TESTS}/{test['id']}/report.html").text


def test_logged_outages_and_calibrations_apply_and_are_stated(api):
    plant, table = new_plant(api), measured()
    table.loc["2023-12-28 06:00":"2024-01-01 05:55", "power"] *= 0.5
    upload(api, plant.site, "das", table.assign(power=table.power / 1.02))
    outage = {"kind": "outage", "start": "2023-12-28", "end": "2024-01-01"}
    ok(api.post(f"/v1/sites/{plant.site}/log", json=outage), 201)
    gain = {"channel": "das/power", "sensor": {"kind": "linear", "gain": 1.02}}
    ok(api.post(f"/v1/sites/{plant.site}/calibrations", json=gain), 201)

    test = ok(api.post(TESTS, json=plant.request), 201)

    assert test["result"]["measured"]["filters"][1]["removed"] == 4 * 288
    assert test["result"]["capacity_ratio"] == pytest.approx(0.96, abs=0.003)
    page = api.get(f"{TESTS}/{test['id']}/report.html").text
    assert "gain 1.02" in page
    assert "Maintenance log" in page
    ok(api.post(f"/v1/sites/{plant.site}/log", json={"kind": "outage", "start": "2024-01-03"}), 201)
    assert ok(api.post(TESTS, json=test["request"]), 201)["result"] == test["result"]
