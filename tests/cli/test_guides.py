"""The examples of the test engineer's guide and of the command line's page."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from pvassay.formats import read_table
from tests.support.capacity import as_export, east_west_measured, east_west_model
from tests.support.commands import plant_history, toa5_header, toa5_lines, tracer_file, tracker_scan
from tests.support.guides import blocks, run_shell
from tests.support.server import threaded_server


def write_capacity_files():
    """Both sides follow one formula, and the plant has lost 2 %."""

    def power_w(poa, temp_air):
        return 6000 * poa * (1 - 0.004 * (temp_air + 0.03 * poa - 25))

    sky, model = east_west_measured(step="15min").tz_convert("-06:00").tz_localize(None), east_west_model()
    meter = {"Meter power (kW)": 0.98 * power_w(sky.poa_east, sky.temp_air) / 1000}
    measured = sky[["temp_air", "wind_speed"]].assign(poa_1=sky.poa_east, poa_2=sky.poa_east, **meter)
    measured.round(3).to_csv("measured.csv", index_label="Timestamp")
    model = model[["T_Amb", "WindVel"]].assign(
        GlobInc=model.GlobHor, E_Grid=power_w(model.GlobHor, model.T_Amb)
    )
    Path("pvsyst.csv").write_bytes(as_export(model))


def test_the_test_engineers_guide_runs(command):
    write_capacity_files()
    Path("curves").mkdir()
    for number in range(3):
        Path(f"curves/{number}.csv").write_text(tracer_file(f"A-{number}", noise=0.001, seed=number))
    tracker_scan().tz_localize(None).to_csv("scan.csv")
    past, coming = plant_history()
    past.to_csv("history.csv")
    coming[["Cloud cover (%)"]].to_csv("weather.csv")
    for name, text in zip(("module.json", "site.json"), blocks("test-engineer.md", "json"), strict=True):
        Path(name).write_text(text)

    lines = "".join(blocks("test-engineer.md", "sh")).splitlines()
    printed = [command(*shlex.split(line.removeprefix("pvassay "))).printed for line in lines]
    plain, contract, strings, campaign, cpv, forecast = printed

    for capacity in (plain, contract):
        assert float(re.search(r"Passed.*\(([\d.]+)\)", capacity)[1]) == pytest.approx(0.98, abs=0.001)
    assert strings.count("matches label") == campaign.count("matches label") == 3
    assert re.search(r"90 % +realigned +0\.(79|80)\d +0\.5[45]\d", cpv)
    assert "2024-06-01" in forecast
    energy_kwh = pd.read_csv("forecast.csv").power_w.sum() / 1000
    assert energy_kwh == pytest.approx(coming["Meter power (kW)"].sum(), rel=0.08)
    assert Path("capacity.pdf").read_bytes().startswith(b"%PDF")
    for page in ("capacity-report", "strings", "campaign", "cpv-report", "calibration"):
        assert "</html>" in Path(f"{page}.html").read_text()


def test_the_commands_for_a_server_run_in_a_shell(tmp_path):
    (tmp_path / "exports").mkdir()
    for day in (1, 2):
        rows = f"Time,Power\n2024-06-0{day} 12:00,{day}\n2024-06-0{day} 12:30,{day + 1}\n"
        (tmp_path / "exports" / f"day{day}.csv").write_text(rows)
    (tmp_path / "CR1000_OneMin.dat").write_bytes(toa5_header("P") + toa5_lines(range(3)))
    with threaded_server(tmp_path / "data") as server:
        server.api.new_site(id="rooftop")
        assert "Control room PC" in run_shell("command-line.md", server.api, tmp_path)
    assert pd.read_csv(tmp_path / "hourly.csv")["das/Power"].tolist() == [1.5, 2.5]
    first, second = sorted((tmp_path / "archive").iterdir())
    assert read_table(first, site_timezone="UTC").frame["P"].tolist() == [0.25, 1.25, 2.25]
    assert second.name == "onemin_2024-06-02.dat"
