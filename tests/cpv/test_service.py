"""Scans, plans, characterizations and reports, through the gateway."""

import io

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from pvassay_cli.demo import cpv as planted
from tests.support.cpv import Module, assert_close, cross, offset_scan, raster
from tests.support.server import ok, refused

SCANS, RUNS = "/v1/cpv/scans", "/v1/cpv/characterizations"


def upload(api, site, frame, headers=None, **params):
    content = frame.to_csv(index=False)
    return ok(api.post(SCANS, params={"site": site, **params}, content=content, headers=headers), 201)


def table(response):
    return pd.read_csv(io.BytesIO(response.raise_for_status().content))


def test_a_crew_plans_scans_and_characterizes(each_api):
    api = each_api
    site = api.new_site(latitude=-29, longitude=24, timezone="Africa/Johannesburg")
    crew = api.as_role("field", [site])
    plan = table(
        api.get("/v1/cpv/plan.csv", params={"site": site, "start": "2025-05-01T12:05"}, headers=crew)
    )
    plan["power_w"] = Module().power(plan[["x_deg", "y_deg"]].to_numpy())
    scan = upload(api, site, plan, crew)
    assert (scan["rows"], scan["first"]) == (1089, "2025-05-01T10:05:00Z")
    assert scan["columns"]["azimuth_column"] == "tracker_azimuth_deg"
    assert (
        ok(api.get(SCANS, params={"site": site}))["items"] == [scan] == [ok(api.get(f"{SCANS}/{scan['id']}"))]
    )
    assert table(api.get(f"{SCANS}/{scan['id']}/data.csv"))["power_w"].to_numpy() == pytest.approx(
        plan["power_w"]
    )

    run = ok(api.post(RUNS, json={"scan": scan["id"], "thresholds": [0.8]}, headers=crew), 201)
    assert_close(run["result"]["thresholds"][0]["free"], Module().ellipse(0.8), (0.005, 0.002, 0.5))
    assert {"no_dni", "no_temperature"} <= {warning["code"] for warning in run["warnings"]}
    assert run["request"]["site"] == site
    assert ok(api.post(RUNS, json=run["request"]), 201)["result"] == run["result"]
    rows = table(api.get(f"{RUNS}/{run['id']}/data.csv"))
    assert rows["x_deg"].to_numpy() == pytest.approx(plan["x_deg"], abs=1e-3)


def test_current_becomes_power_at_the_vmp_of_a_curve(api):
    voltage = np.linspace(0, 50, 200)
    fine = np.linspace(0, 50, 100_000)
    vmp = fine[np.argmax(fine * (1 - np.exp((fine - 50) / 2)))]
    curve = {"voltage_v": list(voltage), "current_a": list(6 * (1 - np.exp((voltage - 50) / 2)))}
    site, other = api.new_site(), api.new_site()
    stored, foreign = (
        ok(api.post("/v1/iv/curves", params={"site": s}, json=curve))["id"] for s in (site, other)
    )
    frame = offset_scan(Module(peak_w=250 / vmp), raster(900), noise=0).rename(columns={"power_w": "shunt"})
    body = {"scan": upload(api, site, frame, current_column="shunt")["id"]}

    for source in ({"iv_curve": curve}, {"iv_curve": stored}, {"vmp_v": vmp}):
        run = ok(api.post(RUNS, json=body | source), 201)
        assert run["request"]["vmp_v"] == pytest.approx(vmp, rel=0.003)
        assert run["result"]["reference_power_w"] == pytest.approx(250, rel=0.004)
    without = ok(api.post(RUNS, json=body), 201)["result"]
    assert without["reference_power_w"] is None
    assert_close(without["headline"]["free"], Module().ellipse(0.9))

    assert foreign in refused(api.post(RUNS, json=body | {"iv_curve": foreign}), 404)
    assert body["scan"] in refused(api.post(RUNS, json=body | {"site": other}), 404)
    short = {name: values[:80] for name, values in curve.items()}
    assert "no usable Vmp" in refused(api.post(RUNS, json=body | {"iv_curve": short}), 422)
    assert "vmp_v" in refused(api.post(RUNS, json=body | {"reference": "nameplate", "nameplate_w": 250}), 422)


def test_the_demonstration_recovers_its_planted_module_and_reports_it(demo):
    listed = ok(demo.get(RUNS, params={"site": "demo"}))["items"][-1]
    run = ok(demo.get(f"{RUNS}/{listed['id']}"))
    free, center = run["result"]["headline"]["free"], planted.CENTER_DEG
    truth = Module(
        planted.SEMI_MAJOR_DEG, planted.SEMI_MINOR_DEG, planted.ROTATION_DEG, center.real, center.imag
    )
    assert_close(free, truth.ellipse(0.9))
    pages = PdfReader(io.BytesIO(demo.get(f"{RUNS}/{run['id']}/report.pdf").content)).pages
    assert f"If realigned: ±{free['semi_major_deg']:.2f}°" in pages[0].extract_text()
    assert "100 % is the power at the best alignment" in pages[0].extract_text()
    assert sum(len(page.images) for page in pages) == 3


@pytest.mark.parametrize(("points", "words"), [(raster(64), "Where to measure next"), (cross(), "Along 90°")])
def test_a_report_without_an_ellipse_says_what_there_is(api, points, words):
    scan = upload(api, api.new_site(), offset_scan(Module(), points), name="<b>Lens</b>")
    run = ok(api.post(RUNS, json={"scan": scan["id"]}), 201)
    page = api.get(f"{RUNS}/{run['id']}/report.html").text
    assert "No acceptance angle" in page
    assert words in page
    assert "&lt;b&gt;Lens" in page


def test_a_scan_that_supports_nothing_is_kept_and_its_analysis_refused(api):
    site = api.new_site()
    scan = upload(api, site, offset_scan(Module(), cross()[:101]))
    assert "collinear" in refused(api.post(RUNS, json={"scan": scan["id"]}), 422)
    assert "nameplate_w" in refused(api.post(RUNS, json={"scan": scan["id"], "reference": "nameplate"}), 422)
    assert ok(api.get(RUNS, params={"site": site}))["items"] == []
    assert ok(api.get(SCANS, params={"site": site}))["items"] == [scan]
