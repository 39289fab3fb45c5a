"""Calibrations, forecasts and scores through the gateway, on a synthetic plant with a planted factor."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from pvassay_platform import frames
from tests.support.forecast import AUSTIN, DC_W, SYSTEM, Sky, clouds, codes, csv, posted, starts
from tests.support.server import ok, refused

CALIBRATIONS, FORECASTS = "/v1/forecast/calibrations", "/v1/forecast/forecasts"
FACTOR = 0.9
TIMES = starts("2024-02-20T06:00", 33, 5)
SPLIT = pd.Timestamp("2024-03-21T06:00Z")
HOURLY = clouds(starts("2024-02-20T06:00", 34, 60))[0]
COVER = pd.Series(np.interp(TIMES.asi8 + 150_000_000, HOURLY.index.asi8, HOURLY), TIMES)
ARRAY = {"id": "a", "modules": 200, "stc_w": 500, "tilt_deg": 25, "azimuth_deg": 180}


@cache
def plant_power():
    return FACTOR * Sky(AUSTIN, TIMES).power() * (1 - 0.8 * COVER)


def upload_power(api, site, power):
    """As a logger would: in kW, stamped at each interval's end."""
    api.upload(site, "das", csv(**{"meter (kW)": power.shift(freq="5min") / 1000}), interval_label="end")


def new_plant(api, power=None, cloud_unit="%"):
    site = api.new_site(arrays=[ARRAY])
    upload_power(api, site, (plant_power() if power is None else power)[TIMES < SPLIT])
    api.upload(site, "nwp", csv(cloud=100 * HOURLY), interval_label="instant")
    meter = ok(api.get(f"/v1/sites/{site}/channels"))["items"][0]["id"]
    roles = [
        {"id": meter, "quantity": "ac_power"},
        {"id": "nwp/cloud", "quantity": "cloud_cover", "unit": cloud_unit},
    ]
    ok(api.patch(f"/v1/sites/{site}/channels", json=roles))
    return site


def create(api, path, **body):
    return ok(api.post(path, json=body), 201)


@pytest.fixture(scope="module")
def calibration(api):
    return create(api, CALIBRATIONS, site=new_plant(api))


def assert_true_power(result):
    expected = plant_power().reindex(pd.to_datetime(result["time"]))
    assert len(expected) > 500
    assert result["power_w"] == pytest.approx(expected.tolist(), abs=0.004 * DC_W)


def test_a_site_alone_is_a_request_whatever_the_sources_steps_and_labels(api, calibration):
    result, request = calibration["result"], calibration["request"]
    assert (result["interval"], result["days"], request["cloud_cover"]) == ("PT5M", 30, "nwp/cloud")
    assert (request["start"], request["end"]) == ("2024-02-20T06:00:00Z", "2024-03-21T06:00:00Z")
    assert [f["factor"] for f in result["factors"]] == pytest.approx(
        [FACTOR] * len(result["factors"]), abs=0.005
    )
    test = result["backtest"]
    assert max(test["calibrated"]["mae_pct"], test["scalar"]["mae_pct"]) < 0.1
    assert 3 < test["uncalibrated"]["bias_pct"] < test["persistence"]["mae_pct"]
    again = create(api, CALIBRATIONS, **request)
    assert (again["result"], again["provenance"]) == (result, calibration["provenance"])


def test_posted_stored_and_uploaded_weather_give_the_true_power(api, calibration, monkeypatch):
    future = HOURLY[SPLIT : SPLIT + pd.Timedelta(hours=47)]
    hourly = {
        "time": future.index.shift(-5, "h").strftime("%Y-%m-%dT%H:%M").tolist(),
        "cloud_cover": list(100 * future),
    }
    file = json.dumps({"latitude": 48, "longitude": 2, "utc_offset_seconds": -18000, "hourly": hourly})
    uploaded = ok(api.post("/v1/forecast/weather", params={"site": calibration["site"]}, content=file), 201)
    assert codes(uploaded["warnings"]) == {"distant_weather"}
    monkeypatch.setattr(frames, "unpack_frame", None)  # so a forecast that loads the training rows fails
    stored = {"start": "2024-03-21T01:00", "end": "2024-03-23T01:00"}
    for weather, resampled in (
        (posted(cloud_cover=COVER[SPLIT:]), False),
        (stored, True),
        (uploaded["id"], True),
    ):
        forecast = create(api, FORECASTS, calibration=calibration["id"], weather=weather)
        assert_true_power(forecast["result"])
        assert forecast["result"]["time"][0] == "2024-03-21T06:00:00Z"
        assert (
            forecast["result"]["resampled"]
            is resampled
            is ("weather_resampled" in codes(forecast["warnings"]))
        )
        assert create(api, FORECASTS, **forecast["request"])["result"] == forecast["result"]


def test_a_forecast_needs_no_calibration(api):
    site, weather = api.new_site(), posted(cloud_cover=COVER[SPLIT:])
    assert "no arrays" in refused(api.post(FORECASTS, json={"site": site, "weather": weather}), 422)
    forecast = create(api, FORECASTS, site=site, weather=weather, system=SYSTEM | {"derate": 0.86 * FACTOR})
    assert_true_power(forecast["result"])
    assert forecast["result"]["method"] == "uncalibrated"
    assert "Forecast" in api.get(f"{FORECASTS}/{forecast['id']}/report.html").text
    assert "ac_power" in refused(api.get(f"{FORECASTS}/{forecast['id']}/score"), 422)


def test_times_on_the_sites_clock_pass_through_the_autumn_hour(api, calibration):
    times = starts("2024-11-03T05:00", 1, 60)
    weather = {
        "time": times.tz_convert(AUSTIN.timezone).strftime("%Y-%m-%dT%H:%M").tolist(),
        "cloud_cover": [0] * 24,
    }
    forecast = create(api, FORECASTS, site=calibration["site"], weather=weather)
    assert list(pd.to_datetime(forecast["result"]["time"])) == list(times)


def test_logged_outages_and_flagged_values_are_left_out(api):
    down = (TIMES >= "2024-02-22T06:00Z") & (TIMES < "2024-02-25T06:00Z")
    bad = (TIMES >= "2024-03-01T06:00Z") & (TIMES < "2024-03-03T06:00Z")
    site = new_plant(api, plant_power().mask(down | bad, plant_power() / 3))
    meter = ok(api.get(f"/v1/sites/{site}/channels"))["items"][0]["id"]
    create(api, f"/v1/sites/{site}/log", kind="outage", start="2024-02-22", end="2024-02-25")
    create(
        api, f"/v1/sites/{site}/log", kind="outage", start="2024-03-01", end="2024-03-03", channels=[meter]
    )
    result = create(api, CALIBRATIONS, site=site, interval="PT15M")["result"]
    assert result["days"] == 25
    assert result["rows_in_outages"] == pytest.approx(3 * 42, abs=3)
    assert result["backtest"]["calibrated"]["mae_pct"] < 0.2


def test_forecasts_are_kept_by_issue_time_and_scored_as_measurements_arrive(each_api):
    api = each_api
    site = new_plant(api)
    assert "no forecast yet" in refused(api.get("/v1/forecast/latest", params={"site": site}), 404)
    create(api, CALIBRATIONS, site=site, interval="PT30M")
    body = {"site": site, "calibration": "latest", "weather": posted(cloud_cover=COVER[SPLIT:])}
    newer = create(api, FORECASTS, **body, issued_at="2024-03-22T06:00Z")
    older = create(api, FORECASTS, **body, issued_at="2024-03-21T06:00Z")
    assert ok(api.get("/v1/forecast/latest", params={"site": site})) == newer
    assert ok(api.get("/v1/forecast/latest", params={"site": site, "as_of": "2024-03-21T12:00"})) == older
    issues = ok(api.get("/v1/forecast/issues", params={"site": site}))["items"]
    assert [issue["id"] for issue in issues] == [newer["id"], older["id"]]

    waiting = ok(api.get(f"{FORECASTS}/{older['id']}/score"))
    assert (waiting["rows"], waiting["errors"]) == (0, None)
    upload_power(api, site, plant_power()[SPLIT:][: 2 * 288] + 0.05 * DC_W)
    score = ok(api.get(f"{FORECASTS}/{older['id']}/score"))
    assert score["rows"] + score["rows_unmeasured"] == waiting["rows_unmeasured"]
    assert score["errors"] == pytest.approx({"mae_pct": 5, "rmse_pct": 5, "bias_pct": -5}, abs=0.2)
    assert score["measured_kwh"] - score["forecast_kwh"] == pytest.approx(2.5 * score["rows"], rel=0.04)
    assert [lead["lead_day"] for lead in score["by_lead"]] == [1, 2]
    first, second = (lead["rows"] for lead in score["by_lead"])
    skill = ok(api.get("/v1/forecast/skill", params={"site": site, "end": "2024-04-01"}))
    assert (skill["forecasts"], [lead["rows"] for lead in skill["by_lead"]]) == (2, [first + second, second])
    ok(api.delete(f"/v1/sites/{site}"))
    assert ok(api.get("/v1/forecast/issues", params={"site": site}))["items"] == []


def test_histories_that_support_nothing_are_refused_with_their_cause(api, calibration):
    def refusal(site=calibration["site"], **body):
        return refused(api.post(CALIBRATIONS, json={"site": site, **body}), 422)

    assert "Too little history" in refusal(end="2024-02-28")
    assert "Too little history" in refusal(start="2030-01-01")
    assert "tolerance of 0" in refusal(method="trimmed", tolerance_pct=0)
    assert "zero" in refusal(new_plant(api, 0 * plant_power()))
    assert "percent" in refusal(new_plant(api, cloud_unit=None))
    assert "is in kW" in refusal(cloud_cover=calibration["request"]["power"])
    assert "`power`" in refusal(api.new_site())
    api.upload(calibration["site"], "sat", csv(**{"cloud (%)": HOURLY}))
    fraction = ok(api.get(f"/v1/sites/{calibration['site']}/channels"))["items"][-1]["id"]
    assert "seems to be a fraction" in refusal(cloud_cover=fraction)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"weather": posted(cloud_cover=100 * HOURLY[:24])}, "percent"),
        ({"weather": {"time": ["2024-06-01T12:00"], "cloud_cover": [0.1, 0.2]}}, "2 values for 1 times"),
        ({"weather": {"time": ["2024-06-01T12:00"], "cloud_cover": [None]}}, "no value"),
        ({"weather": {"time": ["2024-06-01T12:00"], "cloud_cover": [0], "temp_air_c": [295]}}, "temp_air"),
        ({"weather": {"time": ["0001-01-01T00:00"], "cloud_cover": [0]}}, "1900 to 2200"),
        ({"weather": {"start": "2031-01-01"}}, "No stored cloud cover"),
        ({"quantiles": [1]}, "0.99"),
        ({"issued_at": "2199-01-01"}, "future"),
        ({"system": SYSTEM}, "its own system"),
    ],
)
def test_a_bad_forecast_request_is_refused_with_its_cause(api, calibration, body, cause):
    assert cause in refused(api.post(FORECASTS, json={"calibration": calibration["id"], **body}), 422)


def test_reports_show_the_evidence(api, calibration):
    trimmed = create(api, CALIBRATIONS, site=calibration["site"], method="trimmed", first_interval="12:00")
    page = api.get(f"{CALIBRATIONS}/{trimmed['id']}/report.html").text
    assert [page.count(text) > 0 for text in ("Factors over", "discarded", "cloud curve", "Persistence")] == [
        True
    ] * 4
    forecast = create(api, FORECASTS, calibration=calibration["id"], weather=posted(cloud_cover=HOURLY[-48:]))
    assert api.get(f"{FORECASTS}/{forecast['id']}/report.pdf").content.startswith(b"%PDF")
