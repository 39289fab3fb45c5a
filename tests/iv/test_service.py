"""The I-V service through the gateway."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from tests.support.iv import codes, datasheet, study_campaign, traced, true_power, typical
from tests.support.server import ok, refused

MAKE = typical()
MODULE, CURVE, TRUTH = datasheet(MAKE), traced(MAKE), true_power(MAKE)
ARRAY = {"id": "a", "modules": 500, "stc_w": 250, "tilt_deg": 20, "azimuth_deg": 180}
ARRAY |= {"modules_per_string": 10, "strings": ["A-1", "A-2", "A-3"]}
FILE = "Irradiance,700\nV,I\n" + "".join(
    f"{v},{i}\n" for v, i in zip(CURVE["voltage_v"], CURVE["current_a"], strict=True)
)


def store(api, site, body, headers=None, **params):
    content = body if isinstance(body, str | bytes) else json.dumps(body)
    return api.post("/v1/iv/curves", params={"site": site, **params}, content=content, headers=headers)


def analyze(api, kind, **body):
    return ok(api.post(f"/v1/iv/{kind}", content=json.dumps(body)), 201)


def report_text(api, kind, analysis):
    pdf = api.get(f"/v1/iv/{kind}/{analysis['id']}/report.pdf").content
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def test_a_crew_goes_from_a_file_to_a_verdict(each_api):
    api, site = each_api, each_api.new_site(arrays=[ARRAY])
    crew = api.as_role("field", [site])
    ok(
        api.post(
            "/v1/iv/modules", json={"site": site, "name": "Roof", "module": f"cec:{MAKE.Index}"}, headers=crew
        ),
        201,
    )
    query = {
        "id": "phone-1",
        "string": "A-2",
        "time": "2025-06-30T12:05",
        "irradiance_w_m2": 850,
        "cell_temp_c": 48,
    }
    first, again = (ok(store(api, site, FILE, crew, **query), 201) for _ in range(2))
    assert (first["id"], first["created"], again["created"], again["items"]) == (
        "phone-1",
        1,
        0,
        first["items"],
    )
    assert first["items"][0]["time"] == "2025-06-30T17:05:00Z"
    body = {"module": "Roof", "curves": ["phone-1"]}
    done = ok(api.post("/v1/iv/translations", json=body, headers=crew), 201)
    (curve,) = done["result"]["curves"]
    assert curve["pmp_w"] == pytest.approx(TRUTH, rel=0.005)
    assert (curve["id"], curve["verdict"], curve["flags"], curve["diagnosis"]) == (
        "phone-1",
        "matches_label",
        [],
        [],
    )
    assert (done["request"]["site"], done["request"]["modules_in_series"]) == (site, 10)
    repeated = analyze(api, "translations", **done["request"])
    assert (repeated["result"], repeated["provenance"]) == (done["result"], done["provenance"])


def test_an_id_holds_one_curve_and_only_in_its_site(each_api):
    api, site, other = each_api, each_api.new_site(), each_api.new_site()
    curve, dimmer = CURVE | {"id": f"{site}-1"}, CURVE | {"id": f"{site}-1", "irradiance_w_m2": 840}
    ok(store(api, site, curve), 201)
    assert "different curve" in refused(store(api, site, [CURVE | {"id": "new"}, dimmer]), 409)
    refused(store(api, site, [CURVE | {"id": "x"}, dimmer | {"id": "x"}]), 409)
    assert [item["id"] for item in ok(api.get("/v1/iv/curves", params={"site": site}))["items"]] == [
        curve["id"]
    ]
    path, outsider = f"/v1/iv/curves/{curve['id']}", api.as_role("field", [other])
    refused(api.get(path, headers=outsider), 404)
    ok(store(api, other, dimmer, outsider), 201)
    assert ok(api.get(path, headers=outsider))["irradiance_w_m2"] == 840
    assert "Give site" in refused(api.get(path), 422)
    ok(api.delete(path, params={"site": other}), 204)
    assert ok(api.get(path))["voltage_v"] == CURVE["voltage_v"]


def test_a_batch_is_listed_and_selected_by_time_and_string(each_api):
    api, site = each_api, each_api.new_site(arrays=[ARRAY])
    batch = [CURVE | {"string": f"A-{n % 2 + 1}", "time": f"2025-06-30T12:0{n}"} for n in (3, 2, 1, 0)]
    packed = gzip.compress(json.dumps({"curves": batch}).encode())
    ids = [item["id"] for item in ok(store(api, site, packed), 201)["items"]]
    assert ok(store(api, site, batch), 201)["created"] == 0
    page = ok(api.get("/v1/iv/curves", params={"site": site, "limit": 3}))
    rest = ok(api.get("/v1/iv/curves", params={"site": site, "cursor": page["next"]}))
    assert [item["id"] for item in page["items"] + rest["items"]] == ids[::-1]
    select = {"string": "A-2", "start": "2025-06-30T12:01", "end": "2025-06-30T12:04"}
    assert analyze(api, "translations", site=site, module=MODULE, select=select)["request"]["curves"] == [
        ids[2],
        ids[0],
    ]


@pytest.mark.parametrize(
    ("body", "query", "cause"),
    [
        (CURVE | {"current_a": [1.0]}, {}, "100 voltages and 1 currents"),
        (CURVE | {"irradiance": 800}, {}, "irradiance: unknown field"),
        (CURVE | {"time": "0001-01-01T00:00"}, {}, "outside the years"),
        (CURVE | {"string": "a\0"}, {}, "NUL"),
        ([CURVE, CURVE], {"cell_temp_c": 40}, "describes one curve"),
        ('{"voltage_v": [1,', {}, "not valid JSON"),
        (FILE, {"mapping": "volts"}, "ROLE:NAME"),
        (FILE, {"irradiance": 800}, "irradiance: unknown field"),
    ],
)
def test_a_bad_post_names_its_cause(api, body, query, cause):
    assert cause in refused(store(api, api.new_site(), body, **query), 422)


def test_unusable_curves_get_flags_and_reports_keep_text_as_text(api):
    holed = CURVE | {"current_a": [float("nan"), None, *CURVE["current_a"][2:]], "string": "<b>=1"}
    curves = [
        CURVE | {"voltage_v": [], "current_a": []},
        holed,
        CURVE | {"current_a": [0] * 100},
        traced(MAKE, fault="shunt"),
    ]
    done = analyze(
        api, "translations", site=api.new_site(), module=MODULE, modules_in_series=10, curves=curves
    )
    results = done["result"]["curves"]
    assert [codes(curve["flags"]) for curve in results] == [
        {"too_few_points"},
        {"points_dropped"},
        {"dark"},
        set(),
    ]
    assert [curve["pmp_w"] for curve in results[:3]] == [None, pytest.approx(TRUTH, rel=0.005), None]
    path = f"/v1/iv/translations/{done['id']}"
    page = api.get(f"{path}/report.html").text
    assert "&lt;b&gt;=1" in page
    assert all(part in page for part in ("Shunt slope", "Standard uncertainty", "Ranking", "<img"))
    rows = pd.read_csv(io.BytesIO(api.get(f"{path}/data.csv").content))
    assert rows.query("curve == 4").current_a.tolist() == pytest.approx(curves[3]["current_a"])
    nothing = analyze(api, "translations", site=done["site"], module=MODULE, curves=curves[:1])
    assert "No curve could be translated" in report_text(api, "translations", nothing)


def test_modules_are_checked_saved_once_and_searched(each_api):
    api, site = each_api, each_api.new_site()
    wrong = {"site": site, "module": MODULE | {"beta_voc_v_per_k": -0.34}, "curves": [CURVE]}
    assert "beta_voc_v_per_k of -0.34" in refused(api.post("/v1/iv/translations", json=wrong), 422)
    body = {"site": site, "name": "Roof 100%", "module": MODULE}
    saved = ok(api.post("/v1/iv/modules", json=body), 201)
    assert ok(api.post("/v1/iv/modules", json=body), 201) == saved
    refused(api.post("/v1/iv/modules", json=body | {"module": MODULE | {"pmp_w": 245}}), 409)
    refused(
        api.post("/v1/iv/translations", json=wrong | {"site": api.new_site(), "module": saved["id"]}), 404
    )
    for search, found in (("roof 0%", [saved]), ("r%f", [])):
        assert ok(api.get("/v1/iv/modules", params={"site": site, "search": search}))["items"] == found
    query = {"catalog": "cec", "search": "canadian cs6p-250", "limit": 2}
    first = ok(api.get("/v1/iv/modules", params=query))
    second = ok(api.get("/v1/iv/modules", params=query | {"cursor": first["next"]}))
    assert len({item["id"] for item in first["items"] + second["items"]}) == 4
    size = ok(
        api.get("/v1/iv/capacitor", params={"site": site, "module": "Roof 100%", "modules_in_series": 10})
    )
    assert size["min_capacitance_uf"] == pytest.approx(20_000 * MAKE.I_sc_ref / 10 / MAKE.V_oc_ref)
    ok(api.delete(f"/v1/iv/modules/{saved['id']}"), 204)
    refused(api.get(f"/v1/iv/modules/{saved['id']}"), 404)


@pytest.mark.parametrize(("label", "irradiance"), [("start", 850), ("end", 900), ("instant", 850)])
def test_curves_join_the_reading_of_their_interval(api, label, irradiance):
    site = api.new_site()
    table = "time,g,t\n" + "".join(f"2025-06-30 12:0{n},{800 + 50 * n},48\n" for n in range(4))
    api.upload(site, "das", table, interval_label=label)
    roles = [{"id": "das/g", "quantity": "poa"}, {"id": "das/t", "quantity": "temp_module"}]
    ok(api.patch(f"/v1/sites/{site}/channels", json=roles))
    bare = CURVE | {"irradiance_w_m2": None, "cell_temp_c": None}
    curves = [bare | {"time": "2025-06-30T12:01:20"}, bare | {"time": "2025-06-30T12:06"}]
    done = analyze(api, "translations", site=site, module=MODULE, modules_in_series=10, curves=curves)
    joined, late = done["result"]["curves"]
    assert (joined["irradiance_w_m2"], joined["cell_temp_c"]) == (irradiance, 48)
    assert (codes(joined["flags"]), codes(late["flags"])) == ({"irradiance_unstable"}, {"missing_conditions"})


def test_nists_day_goes_from_three_files_to_a_result(api, shared):
    folder, site = shared / "iv" / "nist", api.new_site(timezone="-05:00")
    for source in ("WS_1", "WS_2"):
        api.upload(site, source, (folder / f"onemin-{source}-2015-07-01.csv").read_bytes())
    ok(store(api, site, (folder / "ivcurves-Ground-108-2015-07-01.csv").read_bytes()), 201)
    module = {"pmp_w": 235, "isc_a": 8.6, "voc_v": 37, "cells_in_series": 60}
    module |= {"alpha_isc_a_per_k": 0.00053 * 8.6, "beta_voc_v_per_k": -0.00351 * 37}
    signals = {"irradiance": "WS_1/RefCell5_Wm2_Avg", "cell_temp": "WS_2/RTD_C_Avg_13"}
    result = analyze(api, "translations", site=site, module=module, select={}, **signals)["result"]
    valid = [curve["pmp_w"] for curve in result["curves"] if curve["pmp_w"] and not curve["flags"]]
    assert len(valid) > 50
    # The reference is good to 1 %, and the sensor is on the back sheet, where it is cooler than the cells.
    assert np.median(valid) == pytest.approx(238.7, rel=0.02)


def test_the_studys_rows_give_its_figures(api, shared):
    body = study_campaign(shared) | {"site": api.new_site()}
    done = analyze(api, "campaigns", **body)
    assert done["result"]["deficit_pct"] == pytest.approx(11.4333, abs=0.005)
    assert done["result"]["plant_power_w"] == pytest.approx(1.2762e6, abs=100)
    assert "no degradation rate" in report_text(api, "campaigns", done)
    body |= {"combine": "additive", "interval_pct": 4.6}
    additive = analyze(api, "campaigns", **body)["result"]
    steps = [
        additive[name] for name in ("raw_deficit_pct", "soiling_loss_pct", "twin_error_pct", "deficit_pct")
    ]
    assert steps == pytest.approx([22, 6.7, -2.9, 12.4], abs=0.02)
    assert additive["plant_power_w"] == pytest.approx(1.2439e6, abs=500)
    printed = analyze(api, "campaigns", **body, round_to_w=10_000)["result"]
    assert [printed["interval"][end] for end in ("low_w", "high_w")] == pytest.approx(
        [1.183e6, 1.297e6], abs=500
    )
    assert printed["corrected_yield"]["performance_ratio"] == pytest.approx(0.7511, abs=0.0001)


def test_campaigns_of_curves_give_the_plants_power_and_a_trend(each_api):
    api, site = each_api, each_api.new_site(arrays=[ARRAY])

    def curve(string, year, light):
        twin = ok(store(api, site, traced(MAKE, modules=1)), 201)["id"]
        misread = traced(MAKE, 850 * light) | {"irradiance_w_m2": 880}
        return ok(store(api, site, misread, string=string, time=f"{year}-06-30T12:00", twin=twin), 201)["id"]

    for year, health in ((2024, 1.0), (2026, 0.96)):
        soiled = [curve(string, year, 0.95 * health) for string in ARRAY["strings"]]
        pair = {"soiled": soiled[0], "cleaned": curve("A-1", year, health)}
        body = {"module": MODULE, "reference_module": MODULE, "select": {"start": f"{year}-01-01T00:00"}}
        done = analyze(api, "campaigns", **body, soiling=[pair])
        assert done["request"]["curves"] == soiled
        assert done["result"]["soiling_loss_pct"] == pytest.approx(5, abs=0.2)
        assert done["result"]["plant_power_w"] == pytest.approx(
            50 * true_power(MAKE, 1000 * health), rel=0.002
        )
    trend = ok(api.get("/v1/iv/trend", params={"site": site, "string": "A-2"}))
    assert (len(trend["points"]), trend["change_pct_per_year"]) == (2, pytest.approx(-2, abs=0.1))
    assert analyze(api, "campaigns", **done["request"])["result"] == done["result"]


def test_found_coefficients_can_be_saved(api):
    site, curves = api.new_site(), [traced(MAKE, g, t, modules=1) for g in (500, 1000) for t in (25, 55)]
    done = analyze(api, "coefficients", site=site, module=MODULE, curves=curves)
    assert done["result"]["pmp_w"] == pytest.approx(TRUTH / 10, rel=0.005)
    saved = ok(
        api.post("/v1/iv/modules", json={"site": site, "name": "Fitted", "module": done["result"]["module"]})
    )
    assert f"{saved['module']['rs_ohm']:.4f}" in report_text(api, "coefficients", done)


def test_the_demonstration_finds_what_it_planted(demo):
    latest = ok(demo.get("/v1/iv/translations", params={"site": "demo"}))["items"][-1]
    curves = ok(demo.get(f"/v1/iv/translations/{latest['id']}"))["result"]["curves"]
    found = {c["string"]: shape for c in curves if (shape := codes(c["diagnosis"]) - {"below_peers"})}
    planted = {c["string"]: {"series_resistance"} for c in curves if c["region"] == "CB3"}
    assert found == planted | {"CB2-05": {"steps"}, "CB4-07": {"low_voltage"}}


def test_the_report_gives_strings_with_one_deviation_one_line(api):
    curves = [traced(MAKE, fault="low_current", size=size) | {"string": f"S{size}"} for size in (2, 1)]
    done = analyze(
        api, "translations", site=api.new_site(), module=MODULE, modules_in_series=10, curves=curves
    )
    assert "S2, S1: Isc is 10 to 20 % low for this irradiance." in report_text(api, "translations", done)


@pytest.mark.parametrize(
    "key", ["Back-of-module temperature (C)", "Backsheet Temp", "Module back temperature"]
)
def test_a_sensor_on_the_back_gives_the_temperature(api, key):
    assert ok(store(api, api.new_site(), f"{key},45\n{FILE}"), 201)["items"][0]["cell_temp_c"] == 45
