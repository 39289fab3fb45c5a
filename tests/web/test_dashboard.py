import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.server import ok

ARRAY = {"id": "south", "modules": 250, "stc_w": 400, "tilt_deg": 20, "azimuth_deg": 180}


def metered_site(api, content, quantities, **fields):
    site = api.new_site(arrays=[ARRAY], **fields)
    api.upload(site, "das", content)
    roles = [{"id": f"das/{name}", "quantity": quantity} for name, quantity in quantities.items()]
    ok(api.patch(f"/v1/sites/{site}/channels", json=roles))
    return site


def hourly(start, hours, power_w=40_000):
    times = pd.date_range(start, periods=hours, freq="h", tz="UTC", name="time")
    return pd.DataFrame({"power": power_w, "poa": 500}, times).to_csv()


def month_of_seconds():
    """July at one second, with every digit of noise, and one second of 149 kW on the 17th."""
    times = pd.date_range("2024-07-01", "2024-08-01", freq="s", tz="America/Chicago", inclusive="left")
    random = np.random.default_rng(9)
    sun = np.sin(2 * np.pi * (np.arange(len(times)) / 86_400 - 0.29)).clip(0)
    sizes = {"power": 85_000, "poa": 1000, "air": 12}
    table = pd.DataFrame({name: size * (sun + random.random(len(sun)) / 100) for name, size in sizes.items()})
    table.loc[times.get_loc("2024-07-17 13:14:15"), "power"] = 149_000
    table.insert(0, "time", times)
    table.to_parquet(file := io.BytesIO(), compression=None, use_dictionary=False)
    return file.getvalue()


def test_a_month_of_seconds_moves_under_a_megabyte_and_keeps_its_peak(visit, api, record_property):
    site = metered_site(api, month_of_seconds(), {"power": "ac_power", "poa": "poa", "air": "temp_air"})
    user = visit(api)
    page, answers = user.page, []
    page.on("response", lambda answer: "/series?" in answer.url and answers.append(answer))
    user.sign_in(api.key, f"/#/sites/{site}")
    user.button("Month").click()
    user.settle()
    power = page.locator(".chart", has_text="Power (kW)")
    expect(power).to_contain_text("1 Jul 2024 to 31 Jul 2024 (America/Chicago)")
    moved = sum(len(answer.body()) for answer in answers)
    record_property("series_bytes", moved)
    assert len(answers) == 6, "three plots of the first week, then of the month"
    assert moved < 1_000_000

    peak = power.locator(".mark").evaluate(
        """(line) => {
          const points = [...line.getAttribute("d").matchAll(/([\\d.]+) ([\\d.]+)/g)];
          const [, x, y] = points.reduce((a, b) => (+b[2] < +a[2] ? b : a));
          const corner = line.closest("figure").querySelector("svg").getBoundingClientRect();
          return [corner.x + +x, corner.y + +y];
        }"""
    )
    assert max(power.locator("text[text-anchor=end]").all_text_contents(), key=int) == "150"

    page.mouse.move(peak[0] - 7, peak[1] + 20)
    page.mouse.down()
    page.mouse.move(peak[0] + 7, peak[1] + 20)
    page.mouse.up()
    expect(user.button("Show the whole period")).to_be_visible()
    user.settle()
    zoomed = next(a.json() for a in reversed(answers) if "power" in a.url)
    series = pd.Series(zoomed["values"]["das/power"], pd.to_datetime(zoomed["time"]))
    assert series.index[-1] - series.index[0] < pd.Timedelta(days=1)
    assert len(series) > 1000
    assert (series.idxmax(), series.max()) == (pd.Timestamp("2024-07-17 18:14:15Z"), 149_000)


@pytest.mark.parametrize(
    ("zone", "start", "hours", "last_value", "day"),
    [
        ("America/Chicago", "2024-11-03 05:00", 25, "3 Nov 2024, 23:00", "3 Nov 2024"),
        ("America/Chicago", "2024-03-10 06:00", 23, "10 Mar 2024, 23:00", "10 Mar 2024"),
        ("-03:30", "2024-06-01 03:30", 24, "1 Jun 2024, 23:00", "1 Jun 2024"),
    ],
)
def test_a_day_is_the_sites_own_however_long(visit, api, zone, start, hours, last_value, day):
    site = metered_site(api, hourly(start, hours), {"power": "ac_power", "poa": "poa"}, timezone=zone)
    user = visit(api).sign_in(api.key, f"/#/sites/{site}")
    user.button("Day").click()
    user.settle()
    expect(user.card("Latest values")).to_contain_text(last_value)
    figures = user.page.locator(".stats")
    expect(figures).to_contain_text(f"80.0 %Over {hours} hours")
    power = user.page.locator(".chart", has_text="Power (kW)")
    expect(power.locator("text.title").first).to_have_text(f"{day} ({zone})")
    place = {
        label: float(power.locator(f"text:text-is('{label}')").get_attribute("x"))
        for label in ("03:00", "06:00", "09:00")
    }
    midnight = float(power.locator("svg svg").get_attribute("x"))
    hour = (place["09:00"] - place["06:00"]) / 3
    assert (place["03:00"] - midnight) / hour == pytest.approx(hours - 21)


def test_the_dashboard_refreshes_itself_and_says_when_it_cannot(visit, api):
    site = api.new_site(arrays=[ARRAY])
    user = visit(api, PHONE)
    user.page.clock.install()
    user.sign_in(api.key, f"/#/sites/{site}")
    expect(user.card("Measurements")).to_contain_text("No measurements yet")
    for start, value in (("2024-06-01", 41), ("2024-06-20", 42)):
        api.upload(site, "das", hourly(start, 24, value))
        user.page.clock.fast_forward(30_000)
        expect(user.card("Latest values")).to_contain_text(f"power{value}")
        user.settle()
    expect(user.page.get_by_label("Last day")).to_have_value("2024-06-20")
    expect(user.page.get_by_role("img", name=re.compile(r"^10.Jun.2024: 0 % received"))).to_be_visible()

    user.expect_failed_requests("net::ERR_INTERNET_DISCONNECTED")
    user.context.set_offline(True)
    user.page.clock.fast_forward(30_000)
    expect(user.page.get_by_role("alert")).to_contain_text("cannot be reached")
    expect(user.card("Latest values")).to_contain_text("power42")


def test_a_plot_is_read_and_zoomed_by_keyboard(visit, api):
    site = metered_site(api, hourly("2024-06-01 05:00", 168), {"power": "ac_power"})
    user = visit(api).sign_in(api.key, f"/#/sites/{site}")
    power = user.page.locator(".chart", has_text="Power (kW)")
    power.get_by_role("img").press("ArrowRight")
    expect(power.locator(".legend")).to_have_text("power40 kW4 Jun 2024, 14:00")
    user.page.keyboard.press("+")
    expect(power).to_contain_text("2 Jun 2024 to 6 Jun 2024")
    user.page.keyboard.press("-")
    expect(power).to_contain_text("1 Jun 2024 to 7 Jun 2024")


def test_a_period_without_data_is_no_error(visit, api):
    site = metered_site(api, hourly("2024-06-01 05:00", 24), {"power": "ac_power", "poa": "poa"})
    user = visit(api).sign_in(api.key, f"/#/sites/{site}")
    expect(user.button("Later")).to_be_disabled()
    user.expect_failed_requests(422)
    user.button("Earlier").click()
    expect(user.card("Measurements")).to_contain_text("Power: no values")
    user.settle()
    assert user.page.get_by_role("alert").count() == 0
    user.button("Later").click()
    expect(user.page.locator(".stats")).to_contain_text("80.0 %")


def test_a_rule_opens_an_alarm_that_an_engineer_acknowledges(visit, api):
    recently = pd.Timestamp.now("UTC").tz_localize(None).floor("min") - pd.Timedelta(minutes=61)
    site = metered_site(api, hourly(recently, 2), {"power": "ac_power"})
    user = visit(api).sign_in(api.key, f"/#/sites/{site}/alarms")
    user.page.get_by_text("Add a limit on a channel").click()
    user.fill({"Name": "Too much", "Channel": "das/power", "Critical above": 30_000})
    user.button("Add rule").click()
    expect(user.card("Rules")).to_contain_text("das/power: critical above 30,000")

    user.open(f"/sites/{site}")
    user.button("Acknowledge…").click()
    user.page.keyboard.type("Seen\n")
    expect(user.card("Open alarms")).to_contain_text("Acknowledged by")
    [alarm] = ok(api.get("/v1/alarms", params={"site": site}))["items"]
    assert (alarm["level"], alarm["comment"]) == ("critical", "Seen")


def test_an_outage_is_logged_on_the_sites_clock_and_ended_later(visit, api):
    site = api.new_site()
    user = visit(api).sign_in(api.key, f"/#/sites/{site}/log")
    user.fill({"Kind": "Outage", "Start": "2024-06-03T09:10"})
    user.button("Add entry").click()
    user.page.get_by_text("Give it an end").click()
    user.fill({"Ended": "2024-06-03T11:00"})
    user.button("Save the end").click()
    expect(user.card("Maintenance log")).to_contain_text("3 Jun 2024, 09:10 to 11:00")
    [entry] = ok(api.get(f"/v1/sites/{site}/log"))["items"]
    assert (entry["start"], entry["end"], entry["exclude"]) == (
        "2024-06-03T14:10:00Z",
        "2024-06-03T16:00:00Z",
        True,
    )
