"""Every page and form, on a demonstration plant whose names are markup."""

import json
import re
from typing import get_args

import pandas as pd
import pytest
from playwright.sync_api import expect

from pvassay.units import Quantity
from pvassay_cli.demo import forecast, plant
from pvassay_cli.demo.load import load_demo
from tests.support.browser import DESKTOP, PHONE
from tests.support.server import ok, threaded_server

MARKUP = "<img src=x onerror=alert(1)>"
SITE = "/sites/demo"
TABS = ["", "upload", "channels", "alarms", "log", "capacity", "iv", "cpv", "forecast", "settings"]
ANALYSES = [
    "capacity/tests",
    "iv/translations",
    "iv/campaigns",
    "cpv/characterizations",
    "forecast/calibrations",
    "forecast/forecasts",
]


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    with threaded_server(tmp_path_factory.mktemp("filled")) as server, server.api.client() as client:
        list(load_demo(client))
        api = server.api
        ok(api.patch(f"/v1{SITE}", json={"name": MARKUP}))
        api.upload("demo", MARKUP, f"time,{MARKUP}\n{plant.period().end.isoformat()},1\n")
        ok(api.patch(f"/v1{SITE}/channels", json=[{"id": f"{MARKUP}/{MARKUP}", "unit": MARKUP[:20]}]))
        ok(api.post(f"/v1{SITE}/log", json={"text": MARKUP}))
        yield api


def issue(api, role, name=None):
    return ok(api.post("/v1/keys", json={"name": name or role, "role": role}))["key"]


def result_pages(api):
    newest = {kind: ok(api.get(f"/v1/{kind}", params={"site": "demo"}))["items"][0] for kind in ANALYSES}
    return [f"{SITE}/{kind}/{item['id']}" for kind, item in newest.items()]


def test_every_page_is_filled_fits_both_screens_and_shows_markup_as_text(visit, filled):
    user = visit(filled).sign_in(issue(filled, "admin", MARKUP))
    page, plots = user.page, 0
    for address in ["/", "/new", "/keys", *(f"{SITE}/{tab}" for tab in TABS), *result_pages(filled)]:
        user.open(address)
        assert page.locator("[role=alert], .empty, img[src=x]").all_inner_texts() == [], address
        assert address == "/new" or MARKUP in page.locator("main").inner_text(), address
        assert not re.search(r"undefined|NaN|\bnull\b|\[object", page.locator("main").inner_text()), address
        page.locator("details").evaluate_all("(all) => all.forEach((one) => (one.open = true))")
        for screen in (PHONE, DESKTOP):
            page.set_viewport_size(screen)
            assert user.layout_faults() == [], (address, screen)
        for plot in page.locator(".chart").all():
            expect(plot.locator("text.title")).to_have_text([re.compile(r"\w"), re.compile(r"\(.+\)$")])
            plots += 1
    assert plots >= 14

    user.open(SITE)
    user.fill({"Plot any channel": f"{MARKUP}/{MARKUP}"})
    expect(user.card("Measurements").locator(".legend").last).to_contain_text(MARKUP)
    expect(page.locator(".pictures img").first).to_have_js_property("naturalWidth", 480)
    assert MARKUP in page.title()
    page.goto(f"{filled.url}/field")
    expect(page.get_by_label("Site", exact=True)).to_have_text(MARKUP)


def test_a_viewer_is_offered_no_change(visit, filled):
    user = visit(filled).sign_in(issue(filled, "viewer"))
    for address in ["/", "/keys", *(f"{SITE}/{tab}" for tab in TABS), result_pages(filled)[0]]:
        user.open(address)
        assert user.page.locator("form, .dropzone, [role=alert]").count() == 0, address
        offered = user.page.locator("a, button").all_inner_texts()
        assert not [text for text in offered if re.match("Ack|Delete|Revoke|New site|Upload|Keys|Sett", text)]
    assert b"capacity ratio" in user.download("Report (HTML)")


def test_a_crew_is_offered_only_its_own_analyses(visit, filled):
    user = visit(filled).sign_in(issue(filled, "field"))
    for tab, offered in {"iv": True, "cpv": True, "log": True, "capacity": False, "forecast": False}.items():
        user.open(f"{SITE}/{tab}")
        assert bool(user.page.locator("form").count()) is offered, tab


@pytest.mark.parametrize(
    ("tab", "button", "headline"),
    [
        ("capacity", "Run the test", r"Passed: capacity ratio 98\."),
        ("iv", "Translate", "W per module at STC"),
        ("iv", "Rate the plant", "kW at STC"),
        ("cpv", "Characterize", r"±0\.(79|8[01])° × ±0\.5[456]° if realigned"),
        ("forecast", "Calibrate", "Back-test error"),
    ],
)
def test_a_form_runs_with_its_defaults(visit, filled, tab, button, headline):
    user = visit(filled).sign_in(filled.key, f"/#{SITE}/{tab}")
    user.button(button).click()
    expect(user.page.locator(".verdict, [role=alert]")).to_contain_text(re.compile(headline))


def test_a_forecast_is_made_from_a_dropped_file(visit, filled):
    user = visit(filled).sign_in(filled.key, f"/#{SITE}/forecast")
    start = plant.period().end.normalize() + pd.Timedelta(days=1)
    weather = forecast.weather_model(start, start + pd.Timedelta(days=2), seed=3)
    user.drop("Drop a weather forecast", "run.json", forecast.open_meteo_file(weather))
    expect(user.card("Add weather")).to_contain_text("48 rows")
    user.button("Forecast").click()
    expect(user.card("Energy by day")).to_contain_text(f"{start.day} {start:%b %Y}")
    expect(user.card("Power")).to_contain_text("10 % to 90 % band")


def test_an_edited_request_is_sent_as_written_and_a_slow_analysis_is_waited_for(visit, filled):
    user = visit(filled).sign_in(filled.key, f"/#{SITE}/capacity")
    user.fill({"Passes from (%)": 99.5})
    user.page.get_by_label("Edit the request as JSON").check()
    request = json.loads(user.page.get_by_label("Request", exact=True).input_value())
    assert request["min_ratio"] == 0.995

    user.expect_failed_requests(422)
    user.fill({"Request": json.dumps(request | {"min_ratio": -1})})
    user.button("Run the test").click()
    refusal = filled.post("/v1/capacity/tests", json=request | {"min_ratio": -1}).json()["detail"]
    expect(user.page.get_by_role("alert")).to_have_text(refusal)

    later = {"Prefer": "respond-async"}
    user.page.route(
        "**/v1/capacity/tests", lambda route: route.continue_(headers=route.request.headers | later)
    )
    user.fill({"Request": json.dumps(request)})
    user.button("Run the test").click()
    expect(user.page.locator(".verdict")).to_contain_text("Failed")


def test_saving_the_settings_unchanged_changes_nothing(visit, filled):
    before = ok(filled.get(f"/v1{SITE}"))
    user = visit(filled).sign_in(filled.key, f"/#{SITE}/settings")
    user.button("Save changes").click()
    expect(user.card("Measurements")).to_be_visible()
    assert ok(filled.get(f"/v1{SITE}")) == before


def test_every_quantity_can_be_chosen(visit, filled):
    user = visit(filled).sign_in(filled.key, f"/#{SITE}/channels")
    options = user.page.get_by_label("Quantity of das/ghi").locator("option")
    assert set(options.evaluate_all("(all) => all.map((one) => one.value)")) == {"", *get_args(Quantity)}
