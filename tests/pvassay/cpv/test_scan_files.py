"""Scans as people save them."""

import pytest

from pvassay import InputError
from pvassay.cpv import ScanColumns, read_scan

TRACKED = ["time", "tracker_azimuth_deg", "tracker_elevation_deg", "power_w", "dni_w_m2", "module_temp_c"]


@pytest.mark.parametrize(
    "text",
    [
        "time,tracker_azimuth_deg,tracker_elevation_deg,dni_w_m2,module_temp_c,power_w\n"
        "2024-06-20T18:50:00Z,152.5,76.25,940,50,120.5",
        "\ufeffTimestamp;Azimuth (°);Elevation (°);Power (kW);DNI (W/m²);Module temp (°F)\r\n"
        "20.06.2024 12:50:00;152,5;76,25;0,1205;940;122\r\n",
        "Time\tAZ\tEL\tpower_kw\tdni_kw_m2\tT_cell\tx_deg\ty_deg\n"
        "2024-06-20 12:50:00\t152.5\t76.25\t0.1205\t0.94\t50\t0\t0",
    ],
    ids=["plain", "spreadsheet", "units_in_names"],
)
def test_usual_names_and_units_are_understood(text):
    frame = read_scan(text.encode(), site_timezone="America/Denver").frame
    assert list(frame) == TRACKED
    assert frame["time"][0].isoformat() == "2024-06-20T18:50:00+00:00"
    assert list(frame.iloc[0, 1:]) == pytest.approx([152.5, 76.25, 120.5, 940, 50])


def test_other_columns_are_read_by_mapping():
    columns = ScanColumns(x_column="Pan", y_column="Tilt", current_column="Shunt (mA)")
    scan = read_scan(b"Pan,Tilt,Shunt (mA),power_w\n0.5,-0.25,2500,1\n", columns)
    assert scan.frame.to_dict("list") == {"x_deg": [0.5], "y_deg": [-0.25], "current_a": [2.5]}


@pytest.mark.parametrize(
    ("text", "columns", "remedy"),
    [
        ("x,y,output\n1,2,3", {}, "name them with power_column"),
        ("az,el,power\n180,40,3", {}, "need the time of each sample"),
        ("x,y,power,pmp\n1,2,3,4", {}, "Choose one with power_column"),
        ("x,y,power\n1,2,3", {"dni_column": "sun"}, "the file's columns are 'x', 'y', 'power'"),
        ("x,y,load (V)\n1,2,3", {"power_column": "load"}, "needs a unit like W"),
        ("x,y,power\n1,2,off", {}, "holds no numbers"),
    ],
)
def test_a_file_that_leaves_doubt_is_refused_with_the_remedy(text, columns, remedy):
    with pytest.raises(InputError, match=remedy):
        read_scan(text.encode(), ScanColumns(**columns))
