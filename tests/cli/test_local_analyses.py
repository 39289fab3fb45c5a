"""`iv`, `cpv` and `forecast` on files with planted answers."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.support import cpv, iv
from tests.support.commands import plant_history, tracer_file, tracker_scan

MODULE = ("--module", "Canadian Solar Inc. CS6P-250P", "--modules-in-series", 10)
GREENSBORO = ("--latitude", 36.1, "--longitude", -79.95, "--altitude-m", 273)
HAMBURG = ("--latitude", 53.6, "--longitude", 10, "--timezone", "Europe/Berlin")
SYSTEM = ("--dc-w", 100_000, "--tilt-deg", 25, "--azimuth-deg", 180)


def test_curves_are_translated_and_diagnosed_each_under_its_files_name(local):
    Path("2.csv").write_text(tracer_file("[red]A\x1b[2J"))
    Path("10.csv").write_text(tracer_file("B", fault="steps", size=2))
    Path("11.csv").write_text(tracer_file("C", conditions=False))
    lines = local("iv", ".", *MODULE, "--report", "iv.html").printed.splitlines()
    sound, shaded, unusable = (next(x for x in lines if x.startswith(f"{n}.csv ")) for n in (2, 10, 11))
    assert float(sound.split()[6].replace(",", "")) == pytest.approx(iv.true_power(iv.typical()), rel=0.02)
    assert "[red]A" in sound
    assert "\x1b" not in sound
    assert ("matches label" in sound, "below label" in shaded, unusable.endswith("-")) == (True, True, True)
    assert any(line.startswith("10.csv: ") and "step" in line for line in lines)
    assert local("iv", ".", *MODULE, "--json", "--report", "iv.html").json["result"]["translated"] == 2


def test_what_a_tracers_file_lacks_is_asked_for(local):
    Path("a.csv").write_text(tracer_file(names=("Spanning", "Stroom"), conditions=False))
    named = ("a.csv", "--column", "voltage=Spanning", "--column", "current=Stroom", "--report", "rows.csv")
    assert "--module" in local("iv", *named).failure
    assert "CS6P-250P" in local("iv", *named, "--module", "Canadian Solar CS6P-250").failure
    assert "--irradiance-w-m2 and --cell-temp-c" in local("iv", *named, *MODULE).failure
    done = local(
        "iv", *named, *MODULE, "--irradiance-w-m2", 850, "--cell-temp-c", 48, "--procedure", 2, "--json"
    )
    assert done.json["result"]["curves"][0]["pmp_w"] == pytest.approx(iv.true_power(iv.typical()), rel=0.02)


def test_a_folder_may_hold_the_modules_file_and_a_curve_twice(local):
    Path("module.json").write_text(json.dumps(iv.datasheet(iv.typical())))
    for name in ("a.csv", "copy.csv"):
        Path(name).write_text("Time,2024-06-13 12:00\n" + tracer_file())
    arguments = ("iv", ".", "--module", "module.json", "--report", "iv.html")
    assert "--modules-in-series" in local(*arguments).failure
    done = local(*arguments, *MODULE[2:], "--json")
    assert len(done.json["result"]["curves"]) == 1
    assert "left out 1 that an earlier file has" in done.err


def test_tracker_angles_need_the_place_and_the_clock(local):
    tracker_scan().tz_localize(None).to_csv("naive.csv")
    tracker_scan().to_csv("offsets.csv")
    assert "--latitude" in local("cpv", "naive.csv", "--timezone", "America/New_York").failure
    assert "--timezone" in local("cpv", "naive.csv", *GREENSBORO).failure
    done = local("cpv", "offsets.csv", *GREENSBORO, "--gamma-per-k", -0.002, "--json", "--report", "rows.csv")
    cpv.assert_close(
        done.json["result"]["headline"]["free"], {"a": 0.8, "b": 0.55, "angle": 30, "cx": 0.1, "cy": -0.05}
    )
    assert "tracker_azimuth_deg" in done.err


def test_ready_offsets_need_no_place_and_odd_columns_are_named(local):
    scan = cpv.offset_scan(cpv.Module(), cpv.raster(625, 1.4), noise=0.002)
    scan.rename(columns={"power_w": "Leistung"}).to_csv("scan.csv", index=False)
    refusal = local("cpv", "scan.csv").failure
    assert "'Leistung'" in refusal
    assert "--column power=NAME" in refusal
    printed = local("cpv", "scan.csv", "--column", "power=Leistung", "--report", "rows.csv").printed
    realigned = next(line for line in printed.splitlines() if line.startswith("90 %") and "realigned" in line)
    assert list(map(float, realigned.split()[3:5])) == pytest.approx([0.8, 0.55], rel=0.03)


@pytest.fixture(scope="module")
def tables():
    return plant_history()


@pytest.mark.parametrize(("sky", "predictor"), [("Cloud cover (%)", "cloud_cover"), ("GHI (W/m2)", "ghi")])
@pytest.mark.parametrize("apart", [False, True])
def test_a_forecast_is_trained_on_the_sky_that_its_weather_has(local, tables, sky, predictor, apart):
    past, coming = tables
    past[["Meter power (kW)"] if apart else past.columns].to_csv("history.csv")
    past.iloc[:, 1:].to_csv("past.csv")
    coming[[sky]].to_csv("weather.csv")
    more = ["--past-weather", "past.csv"] * apart
    done = local(
        "forecast", "history.csv", "weather.csv", *HAMBURG, *SYSTEM, *more, "--json", "--report", "f.csv"
    )
    result = done.json["result"]
    assert result["predictor"] == predictor
    assert f"days of power and {predictor}" in done.err
    assert pd.Timestamp(result["time"][0]) == coming.index[0].tz_localize("Europe/Berlin")
    assert result["energy_kwh"] == pytest.approx(coming["Meter power (kW)"].sum(), rel=0.08)


def test_a_forecast_asks_for_what_it_cannot_know(local, tables):
    tables[0].assign(**{"Meter 2 power (kW)": 1.0}).to_csv("history.csv")
    assert "--latitude" in local("forecast", "history.csv", *SYSTEM).failure
    assert "--timezone" in local("forecast", "history.csv", *HAMBURG[:4], *SYSTEM).failure
    assert "--dc-w" in local("forecast", "history.csv", *HAMBURG).failure
    known = ("forecast", "history.csv", *HAMBURG, *SYSTEM, "--report", "rows.csv")
    assert "'Meter power (kW)', 'Meter 2 power (kW)'. Choose with --power" in local(*known).failure
    Path("options.json").write_text(json.dumps({"power": "Meter power (kW)", "method": "trimmed"}))
    request = local(*known, "--options", "options.json", "--ghi", "GHI*", "--json").json["request"]
    assert (request["power"], request["ghi"]) == ("measured/Meter power (kW)", "measured/GHI (W/m2)")
    assert (request["method"], request["cloud_cover"]) == ("trimmed", None)


def test_open_meteos_answers_serve_as_past_and_coming_weather(local, tables):
    tables[0][["Meter power (kW)"]].to_csv("history.csv")
    for name, table in zip(("past.json", "next.json"), tables, strict=True):
        times = table.tz_localize("Europe/Berlin").tz_convert("UTC").index.strftime("%Y-%m-%dT%H:%M")
        hourly = {"time": times.tolist(), "cloud_cover": table["Cloud cover (%)"].tolist()}
        answer = {"latitude": 53.6, "longitude": 10, "utc_offset_seconds": 0, "hourly": hourly}
        Path(name).write_text(json.dumps(answer | {"hourly_units": {"time": "iso8601", "cloud_cover": "%"}}))
    files = ("history.csv", "next.json", "--past-weather", "past.json", "--report", "f.csv")
    done = local("forecast", *files, *HAMBURG, *SYSTEM, "--json")
    assert done.err.count("cloud_cover (%); stamps mark: instant") == 2
    assert done.json["result"]["energy_kwh"] == pytest.approx(tables[1]["Meter power (kW)"].sum(), rel=0.08)
