from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from pvassay import InputError, LimitError
from pvassay_platform.series import Months, data_period, list_channels, overlay, read_measurements
from pvassay_platform.sites import load_site
from tests.support.series import T0, table
from tests.support.server import ok

RULES = ["mean", "min", "max", "sum", "last"]


@pytest.fixture
def read(sqlite_server):
    def read(site, ids, start=None, end=None, **options):
        with sqlite_server.platform.database.read() as connection:
            return read_measurements(connection, load_site(connection, site), ids, start, end, **options)

    return read


@pytest.fixture(scope="module", params=["America/Chicago", "Asia/Kathmandu"])
def year(request, api):
    """A year of irregular readings with gaps, in many chunks, under each label and each rule."""
    random = np.random.default_rng(5)
    times = pd.date_range("2024-01-20", "2024-11-20", freq="15min", tz="UTC", unit="us")
    times = times[random.random(len(times)) < 0.4]
    values = pd.Series(random.normal(50, 20, len(times)).round(2), times)
    values[random.random(len(times)) < 0.1] = -999
    site = api.new_site(timezone=request.param)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overlay, "CHUNK_POINTS", 3001)
        content = pd.DataFrame(dict.fromkeys(RULES, values)).to_csv(index_label="time")
        for label in ("start", "end"):
            api.upload(site, label, content, interval_label=label)
            rules = [{"id": f"{label}/{rule}", "aggregation": rule} for rule in RULES]
            ok(api.patch(f"/v1/sites/{site}/channels", json=rules))
    return site, values.replace(-999, np.nan).tz_convert(request.param)


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize(
    ("interval", "frequency"),
    [
        (timedelta(hours=1), "h"),
        (timedelta(days=1), "D"),
        (timedelta(weeks=1), "W"),
        (Months(1), "M"),
        (Months(3), "Q"),
    ],
)
def test_intervals_match_pandas_on_the_sites_clock(read, year, label, interval, frequency):
    site, values = year
    inside = values.index - timedelta(microseconds=label == "end")
    if frequency == "h":
        bounds = inside - (inside.tz_localize(None) - inside.tz_localize(None).floor("h"))
        bounds += timedelta(hours=label == "end")
    else:
        bounds = (inside.tz_localize(None).to_period(frequency) + int(label == "end")).start_time.tz_localize(
            inside.tz
        )
    groups = values.groupby(bounds.tz_convert("UTC"))
    expected = groups.agg(RULES).where(groups.count() > 0, axis=0)

    result = read(site, [f"{label}/{rule}" for rule in RULES], interval=interval)
    assert result.interval_label == label
    assert list(result.values.index) == list(expected.index)
    np.testing.assert_allclose(result.values, expected, rtol=1e-12)


def test_six_hour_intervals_follow_the_wall_clock_through_both_changes(read, api):
    site = api.new_site()
    for day in ("2024-03-10", "2024-11-03"):
        hours = pd.date_range(day, f"{day} 11:00", freq="h", tz="America/Chicago")
        api.upload(site, "das", pd.Series(1, hours, name="n").to_csv(index_label="time"))
    ok(api.patch(f"/v1/sites/{site}/channels", json=[{"id": "das/n", "aggregation": "sum"}]))
    counts = read(site, ["das/n"], interval=timedelta(hours=6)).values["das/n"].tz_convert("America/Chicago")
    assert (list(counts.index.hour), list(counts)) == ([0, 6, 0, 6], [5, 6, 7, 6])


def test_wind_direction_is_a_vector_mean(read, api):
    site = api.new_site()
    api.upload(site, "met", table("wd", (0, 350), (1, 10), (2, 20)))
    ok(api.patch(f"/v1/sites/{site}/channels", json=[{"id": "met/wd", "quantity": "wind_direction"}]))
    assert read(site, ["met/wd"], interval=timedelta(minutes=1)).values.iloc[0, 0] == pytest.approx(
        6.705, abs=1e-3
    )


@pytest.mark.parametrize("interval", [None, timedelta(minutes=2)])
def test_sources_with_different_labels_are_aligned(read, api, interval):
    site = api.new_site()
    api.upload(site, "starts", table("v", *((60 * minute, minute) for minute in range(8))))
    api.upload(
        site, "ends", table("v", *((60 * minute + 60, minute) for minute in range(8))), interval_label="end"
    )
    start, end = T0 + timedelta(minutes=2), T0 + timedelta(minutes=6)
    result = read(site, ["ends/v", "starts/v"], start, end, interval=interval)
    wanted = [2.5, 4.5] if interval else [2, 3, 4, 5]
    assert result.values.to_dict("list") == {"ends/v": wanted, "starts/v": wanted}
    assert (result.interval_label, result.values.index[0]) == ("start", start)
    assert result.interval == (interval or timedelta(minutes=1))


def test_values_are_in_base_units_with_nan_for_sentinels_and_text(read, api):
    site = api.new_site()
    api.upload(site, "das", table("p,t", (0, 1.5, 212), (60, -999, 32), (120, "trip", 50), (180, 2, None)))
    ok(
        api.patch(
            f"/v1/sites/{site}/channels",
            json=[{"id": "das/p", "unit": "kW"}, {"id": "das/t", "unit": "degF"}],
        )
    )
    result = read(site, ["das/p", "das/t"])
    np.testing.assert_allclose(result.values, [[1500, 100], [np.nan, 0], [np.nan, 10], [2000, np.nan]])
    assert result.units == {"das/p": "W", "das/t": "°C"}
    assert list(
        read(site, ["das/p"], datetime(2024, 5, 31, 19, 1), datetime(2024, 5, 31, 19, 3)).values.index.minute
    ) == [1, 2]


def test_an_interval_with_too_few_readings_is_missing(read, api):
    site = api.new_site()
    api.upload(
        site, "das", table("v", *((60 * minute, -999 if minute in (4, 8, 9) else 1) for minute in range(15)))
    )
    result = read(site, ["das/v"], interval=timedelta(minutes=5), min_coverage=0.8)
    np.testing.assert_array_equal(result.values["das/v"], [1, np.nan, 1])


def test_the_limit_counts_values_returned_not_values_read(read, year):
    site, _ = year
    assert len(read(site, ["start/mean"], interval=Months(1), max_values=11).values) == 11
    for options in ({"interval": Months(1), "max_values": 10}, {"max_values": 5000}):
        with pytest.raises(LimitError, match="shorter period"):
            read(site, ["start/mean"], **options)


def test_an_unknown_channel_is_named_with_its_near_matches(read, year):
    with pytest.raises(InputError, match=r"no channel 'start/maen'\. Did you mean 'start/mean'"):
        read(year[0], ["start/min", "start/maen"])


def test_the_period_of_the_data(sqlite_server, year):
    site, values = year
    with sqlite_server.platform.database.read() as connection:
        assert data_period(connection, list_channels(connection, site)[:1]) == (
            values.index[0],
            values.index[-1],
        )
