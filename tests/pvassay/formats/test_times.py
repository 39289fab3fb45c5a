"""Date order, zones, daylight saving and interval labels."""

import numpy as np
import pandas as pd
import pytest

from tests.support.tables import all_times, codes, read, refusal, stamped, stream, times

pytestmark = pytest.mark.usefixtures("either_path")

DENVER = "America/Denver"


def local(index, zone=DENVER):
    return index.tz_convert(zone).strftime("%Y-%m-%d %H:%M:%S")


def span(start, periods, step):
    return pd.date_range(start, periods=periods, freq=step, tz="UTC", unit="us")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%m/%d/%y %H:%M", "%y-%m-%d %H:%M"])
@pytest.mark.parametrize("days", [2, 12, 14])
def test_date_order_comes_from_the_whole_column(form, days, small_batches):
    truth = span("2024-01-01", 24 * days, "h")
    _, batches = stream(stamped(truth.strftime(form)))
    assert len(batches) > 1 or days == 2
    assert all_times(batches).tolist() == truth.asi8.tolist()


def test_one_day_is_ambiguous_until_something_settles_it():
    one_day = stamped(["03/04/2024 10:00", "03/04/2024 11:00"])
    assert refusal(one_day).code == "ambiguous_date_order"
    for table, first, basis in [
        (read(one_day, date_order="dmy", earlier="mdy"), "2024-04-03", "option"),
        (read(one_day, earlier="mdy"), "2024-03-04", "earlier_uploads"),
        (read(one_day.replace("/", ".")), "2024-04-03", "dots"),
        (read(one_day.replace("time", "Date (DD/MM/YYYY)")), "2024-04-03", "header"),
        (read(one_day.replace("03/", "04/")), "2024-04-04", None),
    ]:
        assert (times(table)[0][:10], table.detected.date_order_basis) == (first, basis)


def test_monthly_rows_with_dots_stay_day_first():
    assert times(read(stamped(["01.01.2024", "01.02.2024", "01.03.2024"])))[-1] == "2024-03-01 00:00:00"


def test_dates_in_both_orders_are_refused():
    assert "two orders" in str(refusal(stamped(["13/01/2024 10:00", "01/14/2024 10:00"])))


def test_rows_against_the_given_order_are_rejected():
    table = read(stamped(["01/02/2024 10:00", "13/02/2024 10:00"]), date_order="mdy")
    assert times(table) == ["2024-01-02 10:00:00"]
    assert "date order" in table.rejected[0].reason


@pytest.mark.parametrize("step", ["10min", "30min", "h"])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        (DENVER, "2024-11-02"),
        (DENVER, "2024-03-09"),
        ("Europe/Dublin", "2024-10-26"),
        ("America/Santiago", "2024-04-06"),
    ],
)
def test_both_clock_changes_are_followed_across_batches(zone, start, step, direction, small_batches):
    truth = span(start, 300, step)[::direction]
    opened, batches = stream(stamped(local(truth, zone)), site=zone)
    assert len(batches) > 3
    assert all_times(batches).tolist() == truth.asi8.tolist()
    assert opened.warnings == []


def test_repeated_hour_survives_overlap_sorting_and_a_late_start():
    night = span("2024-11-03 06:00", 16, "15min")
    by_clock = night[np.argsort(local(night), kind="stable")]
    for truth in (night.append(night), night.repeat(2), by_clock, night[9:], night[:6], night[:10]):
        assert read(stamped(local(truth)), DENVER).frame.index.tolist() == truth.tolist()


def test_each_device_has_its_own_repeated_hour():
    night = span("2024-11-03 06:00", 8, "30min")
    by_time = [(stamp, device) for stamp in local(night) for device in "ab"]
    for rows in (by_time, sorted(by_time, key=lambda row: row[1])):
        text = "time,id,p\n" + "".join(f"{stamp},{device},1\n" for stamp, device in rows)
        assert read(text, DENVER, device_column="id").frame.index.tolist() == night.tolist()


def test_hour_that_appears_once_gets_a_warning():
    table = read(stamped(f"2024-11-03 0{hour}:30" for hour in range(3)), DENVER)
    assert (times(table)[1], codes(table)) == ("2024-11-03 07:30:00", ["repeated_hour"])


@pytest.mark.parametrize("truth", ["2024-11-03 07:30", "2024-11-03 08:30"])
def test_live_post_in_the_repeated_hour_goes_by_its_arrival(truth):
    moment = int(span(truth, 1, "s").asi8[0])
    _, batches = stream(stamped(["2024-11-03 01:30"]), site=DENVER, now_us=moment + 5_000_000)
    assert all_times(batches).tolist() == [moment]


def test_skipped_hour_is_refused_until_the_clock_is_called_standard():
    text = stamped(["2024-03-10 01:30", "2024-03-10 02:30", "2024-07-01 12:00"])
    error = refusal(text, site=DENVER)
    assert (error.code, error.errors[0]["line"]) == ("nonexistent_time", 3)
    assert "timezone=standard" in str(error)
    table = read(text, DENVER, timezone="standard")
    assert times(table)[1:] == ["2024-03-10 09:30:00", "2024-07-01 19:00:00"]
    assert table.detected.timezone == "-07:00"


@pytest.mark.parametrize(
    ("name", "stamp", "option", "hour", "basis"),
    [
        ("time", "12:00", None, 18, "site"),
        ("time", "12:00", "Europe/Berlin", 10, "option"),
        ("time", "12:00+01:00", "Europe/Berlin", 11, "file"),
        ("time_utc", "12:00", None, 12, "header"),
        ("time (UTC+2)", "12:00", None, 10, "header"),
        ("time MST", "12:00", None, 19, "header"),
        ("time", "12:00 CST", None, 18, "file"),
    ],
)
def test_zone_comes_from_stamp_option_header_or_site(name, stamp, option, hour, basis):
    table = read(f"{name},p\n2024-07-01 {stamp},1\n", DENVER, timezone=option)
    assert (table.frame.index[0].hour, table.detected.timezone_basis) == (hour, basis)


def test_local_stamps_without_any_zone_are_refused():
    assert refusal(stamped(["2024-07-01 12:00"]), site=None).code == "timezone_required"


def test_fractions_of_a_second_are_kept():
    table = read(
        stamped(["2024-07-01 12:00:00.25", "2024-07-01 12:00:00,123456789", "7/13/24 12:00:01.5 AM"])
    )
    assert [stamp[11:] for stamp in times(table)] == ["12:00:00.250000", "12:00:00.123456", "00:00:01.500000"]


@pytest.mark.parametrize(
    "stamp",
    ["2024-02-30 10:00", "2024-07-01 24:01", "2024-07-01 10:61", "0001-01-01 00:00", "45000", "soon", ""],
)
def test_impossible_time_rejects_only_its_row(stamp):
    table = read(stamped(["2024-07-01 12:00", stamp, "2024-07-01 12:02"]))
    assert (table.frame["p"].tolist(), [row.line for row in table.rejected]) == ([0, 2], [3])


def test_time_column_option_chooses_among_several():
    text = "start,period end,p\n2024-07-01 12:00,2024-07-01 12:15,1\n"
    assert times(read(text)) == ["2024-07-01 12:00:00"]
    table = read(text, time_column="Period End")
    assert (times(table), table.detected.interval_label) == (["2024-07-01 12:15:00"], "end")
    assert read(text, interval_label="instant").detected.interval_label == "instant"


def test_counter_is_not_taken_for_an_epoch_time():
    assert refusal("energy,p\n1718272800,1\n1718272900,2\n").code == "no_time_column"


def test_one_day_with_dashes_and_a_short_year_is_ambiguous():
    text = stamped(["24-06-13 10:00", "24-06-13 11:00"])
    assert refusal(text).code == "ambiguous_date_order"
    assert times(read(text, date_order="ymd"))[0] == "2024-06-13 10:00:00"


@pytest.mark.parametrize("step", ["15min", "h"])
@pytest.mark.parametrize("between", ["-", " - ", " to "])
def test_span_is_not_taken_for_an_offset(step, between):
    truth = span("2024-06-13", 30, step)
    cells = truth.strftime(f"%Y-%m-%d %H:%M{between}") + (truth + truth.freq).strftime("%H:%M")
    assert read(stamped(cells)).frame.index.tolist() == truth.tolist()
    assert times(read(stamped(["2024-06-13 04:00-05:00", "2024-06-13 05:00-05:00"])))[0][11:] == "09:00:00"


def test_compact_hours_are_not_taken_for_epoch_seconds():
    assert times(read(stamped(["2024061310", "2024061311"])))[1] == "2024-06-13 11:00:00"


def test_unreadable_time_of_day_does_not_put_every_row_at_midnight():
    assert "'0.5'" in str(refusal("Date,Time,p\n45456,0.5,1\n45456,0.75,2\n"))


def test_zone_that_is_only_mentioned_gets_a_warning():
    text = "Time Zone;-7\n\n" + stamped(["2024-06-13 10:00"])
    assert codes(read(text)) == ["timezone_not_applied"]
    assert codes(read(text, timezone="-07:00")) == []


@pytest.mark.parametrize(
    "text",
    [
        "timestamp,time of max,p\n2024-06-13 00:00:00,2024-06-12 13:21:00,1\n",
        "Date,Peak Time,p\n2024-06-13,13:21,1\n",
        "Peak at,Date,p\n2024-06-12 13:21,2024-06-13,1\n",
    ],
)
def test_daily_row_is_not_stamped_with_the_time_of_its_peak(text):
    assert times(read(text)) == ["2024-06-13 00:00:00"]
