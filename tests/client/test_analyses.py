"""Waiting for analyses, their rows, forecasts from frames, and the portal guide."""

import json

import numpy as np
import pandas as pd
import pytest

from pvassay_cli.demo import capacity, forecast, plant
from pvassay_client import AnalysisTimeoutError, ApiError, Client
from tests.support.flaky import LOSE_ANSWER, PASS, FlakyProxy, Page
from tests.support.guides import run_python
from tests.support.iv import datasheet, traced, typical
from tests.support.server import threaded_server

TRANSLATIONS = "/v1/iv/translations"


@pytest.fixture
def request_body(api):
    curves = [traced(typical()) | {"string": name} for name in ("=1+1", "007", "NA")]
    return {"site": api.new_site(), "module": datasheet(typical()), "modules_in_series": 10, "curves": curves}


def test_a_lost_answer_runs_one_analysis_whose_rows_are_as_sent(api, request_body):
    with FlakyProxy(api.url) as proxy, Client(proxy.url, api.key) as client:
        proxy.faults.append(LOSE_ANSWER)
        analysis = client.analyze(TRANSLATIONS, request_body)
        assert [each["id"] for each in client.items(TRANSLATIONS, {"site": analysis["site"]})] == [
            analysis["id"]
        ]
        rows = client.rows(analysis)
    assert rows["string"].unique().tolist() == ["=1+1", "007", "NA"]
    assert rows["voltage_v"].tolist()[:100] == request_body["curves"][0]["voltage_v"]


def test_a_wait_that_times_out_can_be_taken_up_again(api, request_body):
    with FlakyProxy(api.url) as proxy, Client(proxy.url, api.key) as client:
        done = client.analyze(TRANSLATIONS, request_body, timeout_s=300)
        proxy.usual = Page(200, body=json.dumps(done | {"status": "running", "result": None}).encode())
        with pytest.raises(AnalysisTimeoutError, match="still running") as raised:
            client.analyze(TRANSLATIONS, request_body, timeout_s=0.1)
        proxy.faults += [proxy.usual, proxy.usual]
        proxy.usual = PASS
        assert client.wait(raised.value.analysis) == done


@pytest.mark.parametrize("timeout_s", [None, 300])
def test_a_failed_analysis_raises_its_reason(api, timeout_s):
    with api.client() as client, pytest.raises(ApiError, match="ac_power") as raised:
        client.analyze("/v1/forecast/calibrations", {"site": api.new_site()}, timeout_s=timeout_s)
    assert (raised.value.status, raised.value.code) == (422, "missing_signal")


def test_weather_goes_in_and_a_forecast_comes_out(api):
    site = api.new_site(
        arrays=[{"id": "a", "modules": 100, "stc_w": 400, "tilt_deg": 20, "azimuth_deg": 180}]
    )
    hours = pd.date_range("2024-06-01", periods=24, freq="h", unit="ns")
    weather = pd.DataFrame({"cloud_cover": np.r_[np.zeros(14), [np.nan] * 10], "temp_air_c": 25}, hours)
    with api.client() as client:
        frame = client.forecast(site, weather, calibration=None)
        stored = client.get(f"/v1/forecast/forecasts/{frame.attrs['id']}")["result"]
    assert frame.index[0] == pd.Timestamp("2024-06-01 05:00Z")
    np.testing.assert_array_equal(frame.power_w, np.array(stored["power_w"], float))
    assert frame.power_w.idxmax().tz_convert("America/Chicago").hour == 13
    assert np.isnan(frame.power_w["2024-06-01 21:00Z"])


def test_the_portal_guide_runs(tmp_path, monkeypatch, capsys):
    with threaded_server(tmp_path / "data") as server:
        with server.api.client() as client:
            for part in (plant, capacity, forecast):
                part.load(client)
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("PVASSAY_URL", server.api.url)
        monkeypatch.setenv("PVASSAY_KEY", server.api.key)
        made = run_python("portal.md")
    assert 20_000 < made["hourly"].max().max() < 1.01 * plant.AC_W
    assert (made["test"]["result"]["passed"], made["stricter"]["result"]["passed"]) == (True, False)
    assert made["rows"]["time"].dtype.kind == "M"
    assert (tmp_path / "capacity.pdf").read_bytes().startswith(b"%PDF")
    bands = made["forecast"]
    assert (bands["power_q0.1_w"] <= bands["power_q0.9_w"]).all()
    assert bands["power_w"].max() > 50_000
    assert made["receipt"]["stored_values"] == 2
    assert "100%\n422 unknown_channel" in capsys.readouterr().out
