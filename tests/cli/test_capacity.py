"""`pvassay capacity` on a user's own two files."""

import json

import pytest
from typer.testing import CliRunner

from pvassay_cli.main import app
from tests.support.capacity import EAST_WEST, PLACES, as_export, east_west_measured, east_west_model


def capacity(*arguments):
    return CliRunner().invoke(app, ["capacity", *map(str, arguments)])


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = east_west_measured().tz_convert("America/Chicago").tz_localize(None)
    table = table[["poa_east", "poa_west", "temp_air", "wind_speed"]].assign(
        **{"Meter (kW)": table.power / 1000}
    )
    table.round(3).to_csv("plant.csv", index_label="Timestamp")
    (tmp_path / "model.csv").write_bytes(
        as_export(east_west_model()[["GlobHor", "DiffHor", "T_Amb", "WindVel", "E_Grid"]])
    )
    (tmp_path / "site.json").write_text(json.dumps(PLACES["austin"] | {"arrays": EAST_WEST}))
    return "plant.csv", "model.csv"


def test_two_files_are_enough(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = capacity(
        shared / "capacity/example_measured_data.csv", shared / "capacity/pvsyst_example_HourlyRes_2.CSV"
    )
    assert done.exit_code == 0, done.exception
    for chosen in ("meter_power", "met2_poa_pyranometer", "met1_amb_temp", "E_Grid", "Passed"):
        assert chosen in done.stdout
    assert "refcell" not in done.stdout
    assert "inv1" not in done.stdout
    assert "Passed: capacity ratio" in (tmp_path / "capacity-report.html").read_text()


def test_options_reproduce_the_reference_case(shared, tmp_path):
    band, bright = {"type": "irradiance_band"}, {"type": "range", "variable": "poa", "min": 400, "max": 1400}
    options = {
        "measured": {"filters": [bright, {"type": "range", "channel": "meter_power", "max": 5.8e6}, band]},
        "modeled": {
            "start": "1990-09-26",
            "end": "1990-10-26",
            "filters": [bright, {"type": "inverter_limits"}, band],
        },
    }
    (tmp_path / "options.json").write_text(json.dumps(options))
    done = capacity(
        *(
            shared / "capacity" / name
            for name in ("example_measured_data.csv", "pvsyst_example_HourlyRes_2.CSV")
        ),
        *("--poa", "*poa_pyr*", "--conditions", "750,25,2", "--options", tmp_path / "options.json"),
        *("--report", tmp_path / "rows.csv", "--json"),
    )
    assert json.loads(done.stdout)["result"]["capacity_ratio"] == pytest.approx(0.967881700904572)
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 1 + 1440 + 720


def test_two_orientations_are_never_averaged_unasked(files):
    assert "'poa_east', 'poa_west'. Choose with --poa" in str(capacity(*files).exception)
    arrays = ["--site", "site.json", "--array", "poa_east=east", "--array", "poa_west=west"]
    done = capacity(*files, *arrays, "--json", "--report", "rows.csv")
    assert json.loads(done.stdout)["result"]["capacity_ratio"] == pytest.approx(0.96, abs=0.003)
    assert "Meter (kW)" in done.stderr
    assert "--unit COLUMN=UNIT" in str(capacity(*files, *arrays, "--unit", "Meter*=W").exception)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--power", "nope"], "The columns are 'poa_east'"),
        (["--report", "plant.csv"], "overwrite an input"),
        (["--report", "report.doc"], ".html, .pdf or .csv"),
        (["--conditions", "750"], "three numbers"),
        (["--options", "plant.csv"], "not JSON"),
    ],
)
def test_a_wrong_option_is_explained(files, arguments, cause):
    assert cause in str(capacity(*files, *arguments).exception)
