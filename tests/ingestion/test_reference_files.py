"""Real files, through the gateway."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support.series import post, series
from tests.support.server import refused

OPTIONS = {"vendor/alsoenergy_12h_clock.csv": {"date_order": "mdy"}}


@pytest.mark.parametrize(
    ("name", "header_rows", "zone"),
    [
        ("nist/onemin-Ground-2017-01-01.csv", [], None),
        ("toa5/sandia_pv_Baseline6kW.dat", [0, 2, 3], "-07:00"),
    ],
)
def test_a_file_reads_back_value_for_value_and_a_repeat_changes_nothing(
    each_api, shared, name, header_rows, zone
):
    path, site = shared / "ingestion" / name, each_api.new_site(timezone="America/Denver")
    expected = pd.read_csv(path, skiprows=header_rows, index_col=0, na_values="NAN")
    expected = expected.drop(columns="RECORD", errors="ignore").replace([np.inf, -np.inf], np.nan)
    times = pd.to_datetime(expected.index, format="mixed")

    receipt = each_api.upload(site, "das", path.read_bytes())
    assert [channel["name"] for channel in receipt["channels"]] == list(expected.columns)
    read = series(each_api, site, source="das", raw=True)
    assert list(pd.to_datetime(read["time"])) == list(times.tz_localize(zone) if zone else times)
    np.testing.assert_array_equal(pd.DataFrame(read["values"], dtype=float), expected)

    again = each_api.upload(site, "das", path.read_bytes())
    assert (again["duplicate_rows"], again["stored_values"], again["conflicting_values"]) == (
        len(expected),
        0,
        0,
    )
    assert series(each_api, site, source="das", raw=True) == read


def test_every_file_gives_the_expected_receipt_and_sums(api, shared):
    folder = shared / "ingestion"
    for name, expected in json.loads((folder / "expected.json").read_text())["files"].items():
        if "danfoss" in name:
            continue
        site = api.new_site(timezone="UTC")
        receipt = api.upload(site, "das", (folder / name).read_bytes(), **OPTIONS.get(name, {}))
        counts = {channel["name"]: channel["count"] for channel in receipt["channels"]}
        assert (receipt["rows"], len(counts)) == (expected["rows"], expected["data_columns"]), name
        assert receipt["duplicate_rows"] == expected["rows"] - expected["unique_timestamps"], name
        for column, totals in expected["columns"].items():
            assert counts[column] == totals["count"], (name, column)
            if not receipt["duplicate_rows"]:
                for raw, wanted in ((True, totals), (False, totals.get("without_sentinels", totals))):
                    values = series(api, site, f"das/{column}", raw=raw)["values"][f"das/{column}"]
                    assert sum(filter(None, values)) == pytest.approx(wanted["sum"], rel=1e-9), (name, column)


def test_a_long_table_is_refused_until_its_device_column_is_named(api, shared):
    folder, name = shared / "ingestion", "vendor/danfoss_weblogger_long.txt"
    expected, site = (
        json.loads((folder / "expected.json").read_text())["files"][name],
        api.new_site(timezone="Europe/Rome"),
    )
    content = (folder / name).read_bytes()
    assert "device_column" in refused(post(api, site, "das", content), 422)
    receipt = api.upload(site, "das", content, device_column="Numero dispositivo")
    assert (receipt["rows"], receipt["conflicting_values"]) == (expected["rows"], 0)
    power = series(
        api, site, *(channel["id"] for channel in receipt["channels"] if "Potenza" in channel["id"]), raw=True
    )
    assert np.nansum(pd.DataFrame(power["values"], dtype=float)) == expected["columns"]["Potenza [W]"]["sum"]
