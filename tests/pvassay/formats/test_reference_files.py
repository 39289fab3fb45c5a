"""Public files from real plants, against results that were computed without this reader."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from pvassay import InputError
from pvassay.formats import ReadOptions, open_table, read_columns, read_table

NEEDS_DATE_ORDER = "vendor/alsoenergy_12h_clock.csv"
LONG_TABLE = "vendor/danfoss_weblogger_long.txt"


def utc(text):
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def test_every_ingestion_file_matches_its_reference(shared):
    files = json.loads((shared / "ingestion/expected.json").read_text())["files"]
    assert len(files) >= 19
    for name, expected in files.items():
        options = ReadOptions(date_order="mdy" if name == NEEDS_DATE_ORDER else None)
        table = read_table(shared / "ingestion" / name, options, site_timezone="UTC")
        frame, layout = table.frame, expected["layout"]
        assert (len(frame), len(table.rejected)) == (expected["rows"], expected["malformed_rows"]), name
        assert len(table.columns) == expected["data_columns"], name
        assert frame.index.nunique() == expected["unique_timestamps"], name
        assert (np.diff(frame.index.asi8) < 0).sum() == expected["backward_steps"], name
        for column, truth in expected["columns"].items():
            assert frame[column].count() == truth["count"], (name, column)
            assert frame[column].sum() == pytest.approx(truth["sum"], rel=1e-9), (name, column)
            assert set(truth.get("without_sentinels", {}).get("sentinels", ())) <= set(table.sentinels), name
        for field in ("delimiter", "decimal", "names_line", "first_data_line"):
            assert getattr(table.detected, field) == layout[field], (name, field)
        if len(frame):
            assert frame.index[0] == utc(expected["first_timestamp"]), name
            assert frame.index[-1] == utc(expected["last_timestamp"]), name
            assert table.detected.time_format == layout["time_format"], name


def test_one_day_with_slashes_is_refused_as_ambiguous(shared):
    with pytest.raises(InputError, match="date_order") as refusal:
        read_table(shared / "ingestion" / NEEDS_DATE_ORDER, site_timezone="UTC")
    assert refusal.value.code == "ambiguous_date_order"


def test_long_table_asks_for_its_device_column_and_then_splits(shared):
    path = shared / "ingestion" / LONG_TABLE
    with (
        pytest.raises(InputError, match="Numero dispositivo"),
        open_table(path, site_timezone="UTC") as stream,
    ):
        list(stream)
    frame = read_table(path, ReadOptions(device_column="Numero dispositivo"), site_timezone="UTC").frame
    assert frame.shape == (729, 13 * 20)
    assert sum(frame[f"{device}/Potenza [W]"].sum() for device in range(1, 14)) == 9994857


def test_every_spelling_of_the_pvsyst_model_gives_the_same_year(shared):
    paths = list((shared / "capacity").glob("pvsyst_example*"))
    assert len(paths) == 6
    for path in paths:
        table = read_table(path, ReadOptions(timezone="UTC"))
        assert set(np.diff(table.frame.index.asi8)) == {3_600_000_000}, path.name
        assert table.frame["GlobInc"].sum() == pytest.approx(1794559.1301), path.name
        assert table.frame["E_Grid"].sum() == pytest.approx(11062732133), path.name
        assert table.detected.format == "pvsyst"


def test_other_shared_tables_load_without_a_rejected_row(shared):
    paths = [path for folder in ("capacity", "cpv", "forecast") for path in (shared / folder).glob("*.csv*")]
    assert len(paths) > 20
    for path in paths:
        table = read_table(path, ReadOptions(timezone="UTC"))
        assert len(table.frame) > 100, path.name
        assert table.rejected == [], path.name


def test_voltage_grid_serves_as_names(shared):
    table = read_columns(
        shared / "iv/nist/ivcurves-Ground-108-2015-07-01.csv", ReadOptions(timezone="-05:00")
    )
    assert table.columns[0].name == "0.3400000000000001"
    assert table.frame.index[0] == utc("2015-07-01T05:00")
