"""Synthetic files for the commands."""

import pandas as pd

from tests.support import cpv, forecast, iv

CPV_PLACE = {"latitude": 36.1, "longitude": -79.95, "altitude_m": 273}


def toa5_header(*columns, table="OneMin", serial="101"):
    rows = [
        ["TOA5", "Roof", "CR1000", serial, "CR1000.Std.32", "CPU:roof.CR1", "1", table],
        ["TIMESTAMP", "RECORD", *columns],
        ["TS", "RN", *["W"] * len(columns)],
        ["", "", *["Avg"] * len(columns)],
    ]
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows).encode()


def toa5_lines(minutes, columns=1):
    """Return records in which column k of minute n holds 1000·k + n + 0.25."""
    first = pd.Timestamp("2024-06-01 12:00")
    lines = (
        [f'"{first + pd.Timedelta(minutes=n)}"', n, *(1000 * k + n + 0.25 for k in range(columns))]
        for n in minutes
    )
    return "".join(",".join(map(str, line)) + "\r\n" for line in lines).encode()


def tracer_file(string="A-01", names=("Voltage (V)", "Current (A)"), *, conditions=True, **faults):
    """Return ten `iv.typical` modules at 850 W/m² and 48 °C."""
    curve = iv.traced(iv.typical(), **faults)
    facts = [f"String,{string}", *(["Irradiance (W/m2),850", "Cell temperature (C),48"] * conditions)]
    points = (f"{v:.2f},{i:.4f}" for v, i in zip(curve["voltage_v"], curve["current_a"], strict=True))
    return "\n".join([*facts, ",".join(names), *points, ""])


def tracker_scan():
    """Return a scan of `cpv.Module()` at `CPV_PLACE`, with stamps on New York's clock."""
    scan = cpv.tracker_scan(cpv.Module(), cpv.raster(625, 1.4), CPV_PLACE, "2024-06-13 15:00Z")
    return scan.set_index("time").round(4).tz_convert("America/New_York")


def plant_history(days=30):
    """Return hourly power and weather of `forecast.SYSTEM` in Hamburg, and two more days that follow it."""
    sky = forecast.Sky(forecast.HAMBURG, forecast.starts("2024-05-01", days + 2, minutes=60))
    cover, _ = forecast.clouds(sky.times)
    ghi, power = forecast.cloudy_plant(sky, cover)
    columns = {"Meter power (kW)": power / 1000, "Cloud cover (%)": 100 * cover, "GHI (W/m2)": ghi}
    table = pd.DataFrame(columns).round(2).rename_axis("time").tz_convert("Europe/Berlin").tz_localize(None)
    return table.iloc[:-48], table.iloc[-48:]
