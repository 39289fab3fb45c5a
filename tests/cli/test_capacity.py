"""`pvassay capacity` on a user's own two files."""

import json

import pytest

from tests.support.capacity import EAST_WEST, PLACES, as_export, east_west_measured, east_west_model


@pytest.fixture
def capacity(local):
    return lambda *arguments: local("capacity", *arguments)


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


def test_two_files_are_enough(capacity, shared, tmp_path):
    done = capacity(
        shared / "capacity/example_measured_data.csv", shared / "capacity/pvsyst_example_HourlyRes_2.CSV"
    )
    for chosen in ("meter_power", "met2_poa_pyranometer", "met1_amb_temp", "E_Grid", "Passed"):
        assert chosen in done.printed
    assert "refcell" not in done.printed
    assert "inv1" not in done.printed
    assert "Passed: capacity ratio" in (tmp_path / "capacity-report.html").read_text()


def test_options_reproduce_the_reference_case(capacity, shared, tmp_path):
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
    assert done.json["result"]["capacity_ratio"] == pytest.approx(0.967881700904572)
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 1 + 1440 + 720


def test_two_orientations_are_never_averaged_unasked(capacity, files):
    assert "'poa_east', 'poa_west'. Choose with --poa" in capacity(*files).failure
    arrays = ["--site", "site.json", "--array", "poa_east=east", "--array", "poa_west=west"]
    done = capacity(*files, *arrays, "--json", "--report", "rows.csv")
    assert done.json["result"]["capacity_ratio"] == pytest.approx(0.96, abs=0.003)
    assert "Meter (kW)" in done.err
    assert "--unit COLUMN=UNIT" in capacity(*files, *arrays, "--unit", "Meter*=W").failure


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--power", "nope"], "The columns are 'poa_east'"),
        (["--report", "plant.csv"], "overwrite an input"),
        (["--report", "report.doc"], ".html, .pdf or .csv"),
        (["--conditions", "750"], "three numbers"),
        (["--options", "plant.csv"], "not JSON"),
        (["--poa", "poa_east", "--temp-air", "poa_east"], "cannot be both poa and temp_air"),
        (["--latitude", "30"], "both --latitude and --longitude"),
        (["--latitude", "30", "--longitude", "-97"], "with --timezone"),
    ],
)
def test_a_wrong_option_is_explained(capacity, files, arguments, cause):
    assert cause in capacity(*files, *arguments).failure


def test_arrays_without_a_place_are_not_put_on_the_equator(capacity, files, tmp_path):
    (tmp_path / "site.json").write_text(json.dumps({"timezone": "America/Chicago", "arrays": EAST_WEST}))
    assert "--latitude" in capacity(*files, "--site", "site.json").failure
