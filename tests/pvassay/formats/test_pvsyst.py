"""Reading models."""

import pandas as pd
import pytest

from pvassay import InputError
from pvassay.formats import ReadOptions
from pvassay.formats.pvsyst import read_model

SPELLINGS = [
    "HourlyRes_2.CSV",
    "HourlyRes_2_bifi.CSV",
    "HourlyRes_2_semicolon.csv",
    "HourlyRes_2_xls_dates.csv",
]
SPELLINGS += ["day_month_year.csv", "day_month_year_xls_dates.csv"]
YEAR = pd.date_range("1990-01-01", periods=8760, freq="h")


@pytest.mark.parametrize(
    ("name", "energy_wh"),
    [
        *((f"pvsyst_example_{name}", 11062732133) for name in SPELLINGS),
        ("pvsyst7_tracker_bifacial_VC1.csv.gz", 5342176876.2),
        ("pvsyst7_tracker_monofacial_VC0.csv.gz", 5185323286.5),
        ("pvsyst7_fixed_bifacial_VC1.csv.gz", 4634084934.4),
        ("pvsyst_seattle.csv.gz", None),
    ],
)
def test_real_exports_load_to_their_check_sums(shared, name, energy_wh):
    model = read_model(shared / "capacity" / name)
    assert (model.frame.index == YEAR).all()
    assert model.origin.software.startswith("PVSYST")
    if energy_wh:
        assert model.frame.E_Grid.sum() == pytest.approx(energy_wh, abs=0.5)
    if "example" in name:
        assert model.frame.GlobInc.sum() == pytest.approx(1794559.1301, abs=1e-4)
        assert model.frame.GlobInc["1990-10-09 12:00"] == model.frame.GlobInc.iloc[281 * 24 + 12]


def export(*rows, units="W/m²;kW;m"):
    head = ["PVSYST 7.4.0", "Project;Roof.PRJ;;", "", "date;GlobInc;E_Grid;PrecWat", f"    ;{units}", ""]
    return "\r\n".join([*head, *rows, ""]).encode("latin-1")


def test_kilowatts_and_decimal_commas_become_base_units():
    model = read_model(export("13/01/90 11:00;800,5;1,25;0,012", "13/01/90 12:00;810;1,5;0,013"))
    assert model.frame.loc["1990-01-13 11:00"].tolist() == pytest.approx([800.5, 1250, 1.2])
    assert model.origin.project == "Roof.PRJ"


def test_energy_per_interval_becomes_power():
    model = read_model(export("13/01/90 11:00;0.2;1;0", "13/01/90 11:15;0.2;1;0", units="kWh/m²;kWh;m"))
    assert model.frame.iloc[0].tolist() == pytest.approx([800, 4000, 0])


def test_stamps_become_interval_starts_in_standard_time():
    table = b"time,poa\n2024-06-01T13:00-05:00,800\n2024-06-01T14:00-05:00,700\n"
    model = read_model(table, ReadOptions(interval_label="end"), site_timezone="America/Chicago")
    assert model.frame.poa.to_dict() == {
        pd.Timestamp("2024-06-01 11:00"): 800,
        pd.Timestamp("2024-06-01 12:00"): 700,
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["13/01/90 11:00;1;1;0"], "two rows"),
        (["13/01/90 00:00;1;1;0", "14/01/90 00:00;1;1;0"], "hourly"),
        (["13/01/90 11:00;1;1;0", "13/01/90 12:00;1;1;0", "13/01/90 12:00;2;1;0"], "same time"),
        (["13/01/90 11:00;1;1;0", "13/01/90 25:61;1;1;0", "13/01/90 13:00;1;1;0"], "Line 8"),
    ],
)
def test_a_model_is_never_loaded_in_part(rows, cause):
    with pytest.raises(InputError, match=cause):
        read_model(export(*rows))


def test_cells_that_are_not_numbers_are_pointed_out():
    model = read_model(export("13/01/90 11:00;800;1;0", "13/01/90 12:00;810;;0", "13/01/90 13:00;820;2;0"))
    assert "E_Grid (1)" in model.warnings[-1].message
