"""Frames go in and come out with every digit and microsecond."""

import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pvassay.spreadsheet import to_csv
from pvassay_client import Client, ClientError
from pvassay_client._frames import from_csv
from tests.support.loggers import planted
from tests.support.series import items


@pytest.fixture
def client(api):
    with api.client() as client:
        yield client


@pytest.fixture
def site(api):
    return api.new_site()


def test_random_doubles_and_times_return_exactly(client, site):
    random = np.random.default_rng(0)
    values = random.integers(0, 2**64, (3000, 2), dtype=np.uint64).view(float)
    values[~np.isfinite(values)] = 0.1 + 0.2
    values[::7, 0] = np.nan
    micros = np.unique(random.integers(1_699_100_000 * 10**6, 1_699_200_000 * 10**6, 3000))
    frame = pd.DataFrame(values, pd.to_datetime(micros, unit="us", utc=True), ["das/a", "das/b"])
    sent = frame.set_axis(["a", "b"], axis=1).tz_convert("America/Chicago")  # across the repeated hour
    assert client.upload(site, "das", sent)["rows"] == 3000
    read = client.series(site, source="das", raw=True)
    pd.testing.assert_frame_equal(read, frame.rename_axis("time"), check_exact=True, check_column_type=False)


def test_naive_times_are_on_the_sites_clock_and_units_are_kept(client, site):
    power = pd.Series([1.0, 2.0, 6.0], pd.date_range("2024-06-01 12:00", periods=3, freq="10min"), name="P")
    client.upload(site, "roof #1?", power, units={"P": "kW"}, interval_label="end")
    read = client.series(site, "roof #1?/P", start=date(2024, 6, 1), interval=timedelta(minutes=20))
    assert read["roof #1?/P"].to_dict() == {
        pd.Timestamp("2024-06-01 17:00Z"): 1,
        pd.Timestamp("2024-06-01 17:20Z"): 4,
    }
    assert read.attrs == {"units": {"roof #1?/P": "kW"}, "interval_label": "end"}
    assert len(client.series(site, ["roof #1?/P"], end=pd.Timestamp("2024-06-01 19:10+02:00"))) == 1
    assert client.series(site, source="roof #1?", start="2025-01-01").empty


def test_any_kind_of_column_is_stored(client, site):
    columns = {
        "time": [1.5, 2.5],
        "Date": pd.array([7, None], "Int64"),
        "open": [True, False],
        "state": pd.Categorical(["run", "stop"]),
        "mixed": pd.array([0.1 + 0.2, None], object),
        "single": np.float32([0.1, np.inf]),
    }
    client.upload(site, "das", pd.DataFrame(columns, planted([0, 1]).index))
    read = client.series(site, source="das", raw=True)
    assert read.index.equals(planted([0, 1]).index)
    assert read.astype(object).where(read.notna(), None).to_numpy().tolist() == [
        [1.5, 7, 1, "run", 0.1 + 0.2, float(np.float32(0.1))],
        [2.5, None, 0, "stop", None, None],
    ]


def test_a_files_name_reaches_the_history(api, client, site, tmp_path):
    planted([0]).to_csv(path := tmp_path / "día #1.csv")
    client.upload(site, "das", str(path))
    assert "día #1.csv" in items(api, f"/v1/sites/{site}/uploads")[0].values()


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (planted([0]).reset_index(), {}, "DatetimeIndex"),
        (planted([0]).shift(1, freq="ns"), {}, "microsecond"),
        (planted([0]).set_axis(["a", "a", "b"], axis=1), {}, "same name"),
        (planted([0]).c0.rename(None), {}, "no name"),
        (planted([0]), {"units": {"c9": "W"}}, "not a column"),
        (io.StringIO("time,a"), {}, "binary mode"),
        (b"time,a", {"date_ordre": "dmy"}, "date_ordre"),
    ],
)
def test_what_cannot_be_stored_as_meant_is_refused(client, site, data, options, cause):
    with pytest.raises(ClientError, match=cause):
        client.upload(site, "das", data, **options)


@pytest.mark.parametrize("source", ["a/measurements", "..", ""])
def test_a_source_cannot_turn_into_another_route(client, site, source):
    with pytest.raises(ClientError, match="cannot name"):
        client.upload(site, source, planted([0]))


def test_a_malformed_address_or_key_is_explained(api):
    for url, key in ((api.url.removeprefix("http://"), "key"), (api.url, "clé"), (api.url, " ")):
        with pytest.raises(ClientError, match=r"must look like|Copy it again"):
            Client(url, key)


def test_an_analysis_rows_keep_every_digit_and_name():
    random, times = np.random.default_rng(1), planted(range(2000)).index
    frame = pd.DataFrame(
        {"-x": random.random(2000) * 10.0 ** random.integers(-30, 30, 2000), "why": "NA"}, times
    )
    pd.testing.assert_frame_equal(from_csv(to_csv(frame)), frame.reset_index(), check_exact=True)
