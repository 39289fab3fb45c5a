"""From an empty server to a downloaded capacity report, with the pages alone."""

import io

import httpx
import numpy as np
import pandas as pd
import pypdf
import pytest
from playwright.sync_api import expect

from tests.support.server import ok, threaded_server

LOSS = 0.04


def plant(times):
    """A clear sky, and the power [W] that a 100 kW design gives under it."""
    hour = (times.hour + times.minute / 60).to_numpy()
    poa = (950 * np.sin(np.pi * (hour - 6.5) / 14)).clip(0)
    air, wind = 22 + poa / 150 + times.day.to_numpy() % 5, 2.5 + np.sin(hour * 3)
    return poa, air, wind, poa * (104 - 0.008 * poa - 0.35 * air + 0.3 * wind)


def logger_file():
    """Its dates, such as 05/06, could be in either order. The plant gives 4 % less than its design."""
    days = [pd.date_range(f"2024-06-{day:02}", periods=288, freq="5min") for day in (2, 5, 9, 11)]
    times = days[0].append(days[1:])
    poa, air, wind, power = plant(times)
    power *= (1 - LOSS) * np.random.default_rng(1).normal(1, 0.002, len(times))
    columns = {"AC power (kW)": power / 1000, "POA irradiance": poa, "Ambient temp": air, "Wind speed": wind}
    table = pd.DataFrame(columns, times.rename("time")).round(3)
    return table.to_csv(date_format="%d/%m/%Y %H:%M").encode()


def model_file():
    times = pd.date_range("1990-01-01", periods=8760, freq="h")
    columns = dict(zip(["GlobInc", "T_Amb", "WindVel", "E_Grid"], plant(times), strict=True))
    return pd.DataFrame(columns, times.rename("date")).round(3).to_csv().encode()


@pytest.fixture
def empty_server(tmp_path):
    with threaded_server(tmp_path) as server:
        yield server.api


def create_site(user):
    user.link("Create the first site").click()
    user.fill(
        {"Name": "Río Llano", "Time zone": "America/Chicago", "Latitude (°)": 30.3, "Longitude (°)": -97.7}
    )
    user.button("Add an array").click()
    user.fill(
        {"Modules": 250, "Module rating (W)": 400, "AC limit (kW)": 98, "Tilt (°)": 20, "Azimuth (°)": 180}
    )
    user.button("Create site").click()


def upload_measurements(user, api):
    user.link("Upload a file").click()
    user.expect_failed_requests(422)
    user.drop("Drop files here", "das.csv", logger_file())
    expect(user.page.get_by_role("alert")).to_contain_text("date_order")
    expect(user.page.get_by_label("Order of dates")).to_be_focused()
    user.fill({"Order of dates": "Day first (31/12)"})
    preview = user.card("Preview of das.csv")
    expect(preview).to_contain_text("11 Jun 2024, 23:55")
    expect(preview.get_by_role("row").nth(1)).to_contain_text("2 Jun 2024, 00:00:00")
    assert ok(api.get("/v1/sites/rio-llano/sources"))["items"] == []
    user.button("Store 1,152 rows").click()

    expect(user.page.get_by_label("Quantity of das/POA irradiance")).to_have_value("poa")
    expect(user.page.get_by_label("Unit of das/AC power (kW)")).to_have_value("kW")
    expect(user.page.get_by_role("row", name="POA irradiance")).to_contain_text("0 to 950")
    assert not any(c["quantity"] for c in ok(api.get("/v1/sites/rio-llano/channels"))["items"])
    user.button("Confirm channels").click()


def test_a_user_gets_from_an_empty_server_to_a_capacity_report(visit, empty_server):
    user = visit(empty_server).sign_in(empty_server.key)
    create_site(user)
    upload_measurements(user, empty_server)
    user.link("Run a capacity test").click()
    user.drop("Drop a model here", "design.csv", model_file())
    expect(user.card("Add a model")).to_contain_text("8,760 rows")
    user.button("Run the test").click()

    expect(user.page.locator(".verdict")).to_contain_text("Failed")
    expect(user.page.locator(".verdict")).to_contain_text("The test is valid")
    shown = user.page.locator("dt:text-is('Capacity ratio') + dd").inner_text().split()[0]
    assert float(shown) == pytest.approx(100 * (1 - LOSS), abs=0.1)
    report = pypdf.PdfReader(io.BytesIO(user.download("Download report (PDF)"))).pages[0].extract_text()
    assert "Río Llano" in report
    assert shown in report
    assert len(pd.read_csv(io.BytesIO(user.download("Data (CSV)")))) > 1152
    [array] = ok(empty_server.get("/v1/sites/rio-llano"))["arrays"]
    assert (array["modules"], array["ac_limit_w"], array["tracker"]) == (250, 98_000, None)

    user.fill({"Who it is for": "The lender"})
    user.button("Make a link").click()
    link = user.page.get_by_label("Link to the web page").input_value()
    assert shown in httpx.get(link, trust_env=False, timeout=60).text
    user.button("Revoke").click()
    user.button("Revoke the link").click()
    expect(user.card("Share the report").get_by_role("table")).to_have_count(0)
    assert httpx.get(link, trust_env=False).is_client_error
