import io

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from pvassay_ingestion.series import output
from tests.support.series import items, series, stamp, table, toa5
from tests.support.server import ok, refused


@pytest.fixture(scope="module")
def site(api):
    site = api.new_site()
    rows = (0, 1.5, 68, "run"), (60, -999, 86, "=1+1"), (120, "trip", None, "run"), (180, 2.5, -9999, None)
    api.upload(site, "das", table("power,temp,status", *rows))
    roles = [{"id": "das/power", "unit": "kW", "quantity": "ac_power"}, {"id": "das/temp", "unit": "°F"}]
    ok(api.patch(f"/v1/sites/{site}/channels", json=roles))
    return site


@pytest.mark.parametrize("piece", [1, 3, 1000])
def test_values_are_converted_only_once_their_channel_has_a_quantity(api, site, monkeypatch, piece):
    monkeypatch.setattr(output, "_PIECE_CELLS", piece)
    monkeypatch.setattr(output, "_PIECE_BYTES", piece * 10)
    assert series(api, site, source="das") == {
        "time": [stamp(at) for at in (0, 60, 120, 180)],
        "values": {
            "das/power": [1500, None, None, 2500],
            "das/temp": [68, 86, None, None],
            "das/status": ["run", "=1+1", "run", None],
        },
        "units": {"das/power": "W", "das/temp": "°F", "das/status": None},
        "interval_label": "start",
    }


def test_raw_values_are_as_sent(api, site):
    read = series(api, site, "das/power", raw=True)
    assert (read["values"], read["units"]) == ({"das/power": [1.5, -999, "trip", 2.5]}, {"das/power": "kW"})


@pytest.mark.parametrize("start", ["2024-05-31T19:01", "2024-06-01T02:01:00+02:00", "2024-06-01T00:01:00Z"])
def test_a_period_includes_its_start_and_not_its_end(api, site, start):
    read = ok(api.get(f"/v1/sites/{site}/series?channel=das/power&start={start}&end={stamp(180)}"))
    assert read["time"] == [stamp(60), stamp(120)]


def test_a_blank_parameter_counts_as_left_out(api, site):
    blanks = dict.fromkeys(["start", "end", "interval", "raw", "format"], "")
    assert series(api, site, "das/power", **blanks) == series(api, site, "das/power")


def test_csv_is_safe_in_a_spreadsheet_and_parquet_carries_units(api, site):
    path = f"/v1/sites/{site}/series?source=das"
    assert api.get(f"{path}&format=csv").text.splitlines()[:3] == [
        "time,das/power,das/temp,das/status",
        f"{stamp(0)},1500,68,run",
        f"{stamp(60)},,86,'=1+1",
    ]
    file = pq.read_table(io.BytesIO(api.get(f"{path}&format=parquet").content))
    assert file.drop_columns("time").to_pydict() == ok(api.get(path))["values"]
    assert (file["time"][1].as_py(), file.field("das/power").metadata) == (
        pd.Timestamp(stamp(60)),
        {b"unit": b"W"},
    )


@pytest.mark.parametrize("options", [{}, {"raw": True}, {"interval": "P1D"}, {"max_points": 10}])
def test_an_empty_period_is_an_empty_table_in_every_format(api, site, options):
    options |= {"channel": "das/power", "start": "2030-01-01"}
    answer = {
        form: api.get(f"/v1/sites/{site}/series", params=options | {"format": form})
        for form in output.FORMATS
    }
    assert (ok(answer["json"])["time"], ok(answer["json"])["values"]) == ([], {"das/power": []})
    assert answer["csv"].text == "time,das/power\n"
    assert pq.read_table(io.BytesIO(answer["parquet"].content)).shape == (0, 2)


def test_averages_keep_a_loggers_end_label_and_its_processing(api):
    site = api.new_site(timezone="UTC")
    rows = [
        (f"2024-07-01 12:0{minute}:00", minute, minute, minute, (350, 10)[minute % 2])
        for minute in range(1, 5)
    ]
    api.upload(
        site, "met", toa5("T_Avg,WS_Max,Rain_Tot,WindDir_D1_WVT", "C,m/s,mm,Deg", "Avg,Max,Tot,WVc", *rows)
    )
    read = series(api, site, source="met", interval="PT2M")
    assert (read["time"], read["interval_label"]) == (["2024-07-01T12:02:00Z", "2024-07-01T12:04:00Z"], "end")
    assert list(read["values"].values()) == [[1.5, 3.5], [2, 4], [3, 7], [0, 0]]
    assert series(api, site, "met/Rain_Tot", interval="P1M")["time"] == ["2024-08-01T00:00:00Z"]


def test_thinning_keeps_every_spike_at_its_time(api):
    site, values = api.new_site(), np.random.default_rng(2).normal(size=5000).round(3)
    spikes = {0: 50.0, 777: -40.0, 778: 60.0, 3210: 30.0, 4999: -20.0}
    values[list(spikes)], values[2000] = list(spikes.values()), -9999
    api.upload(site, "das", table("a,b", *((at, value, 1) for at, value in enumerate(values))))

    read = series(api, site, "das/a", max_points=100)
    points = dict(zip(read["time"], read["values"]["das/a"], strict=True))
    assert len(points) == 100
    assert read["time"] == sorted(points)
    assert points.items() <= {stamp(at): value for at, value in enumerate(values)}.items()
    assert {time: value for time, value in points.items() if abs(value) > 10} == {
        stamp(at): v for at, v in spikes.items()
    }

    both = series(api, site, source="das", max_points=100)["values"]
    assert both == {"das/a": read["values"]["das/a"], "das/b": [1] * 100}
    assert len(series(api, site, "das/a", max_points=100, end=stamp(99))["time"]) == 99
    assert len(series(api, site, "das/a", max_points=20, interval="PT10S")["time"]) == 20


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("", "channel=ID"),
        ("channel=power", "Did you mean 'das/power'"),
        ("source=das&interval=15min", "ISO 8601"),
        ("source=das&interval=P1M2D", "ISO 8601"),
        ("source=das&interval=PT0S", "longer than zero"),
        ("source=das&interval=P99999999999D", "ten years"),
        ("source=das&interval=PT1M&raw=true", "Leave out interval"),
        ("source=das&start=2024-02-01&end=2024-01-01", "end must come after"),
        ("source=das&start=0001-01-01", "1900"),
        ("source=das&start=20240601", "2024-06-01"),
        ("source=das&from=2024-01-01", "from"),
    ],
)
def test_a_bad_request_names_its_cause(api, site, query, cause):
    assert cause in refused(api.get(f"/v1/sites/{site}/series?{query}"), 422)


def test_the_latest_value_of_each_channel(api, site):
    assert [tuple(item.values()) for item in items(api, f"/v1/sites/{site}/latest", limit=2)] == [
        ("das/power", stamp(180), 2500, "W"),
        ("das/temp", stamp(180), None, "°F"),
        ("das/status", stamp(120), "run", None),
    ]
    assert [
        item["value"] for item in items(api, f"/v1/sites/{site}/latest", channel="das/temp", raw=True)
    ] == [-9999]
