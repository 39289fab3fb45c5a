"""The demonstration's monitoring: a logger's enclosure with two faults, a log and a synthetic camera."""

import io

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from pvassay.monitoring import rtd_resistance
from pvassay_cli.demo import plant
from pvassay_client import Client

_SITE = f"/v1/sites/{plant.SITE}"


def enclosure_table() -> bytes:
    """Return the logger's own state: its door was open five hours ago, and its battery has run down since."""
    period = plant.period()
    times = pd.date_range(period.start, period.end, freq="15min", inclusive="right")
    hours_ago = (period.end - times) / pd.Timedelta(hours=1)
    noise = np.random.default_rng(1896).normal(0, 0.02, len(times))
    columns = {
        "door_open": ((hours_ago > 4.4) & (hours_ago < 5.1)).astype(int),
        "battery (V)": np.interp(-hours_ago, [-4.4, 0], [13.2, 11.6]) + noise,
        "cabinet_rtd (Ohm)": rtd_resistance(plant.weather(times).temp_air + 6, 1000),
    }
    table = pd.DataFrame(columns, times.rename("time")).round(2)
    return str(table.to_csv(lineterminator="\n")).encode()


def camera_image(moment: pd.Timestamp) -> bytes:
    """Draw rows of modules under the sky of that moment."""
    sky = plant.weather(pd.DatetimeIndex([moment])).iloc[0]
    light, gray = 0.45 + 0.55 * min(sky.ghi / 500, 1), sky.cloud_cover

    def shade(*color: float) -> tuple[int, ...]:
        return tuple(round(part * light) for part in color)

    image = Image.new("RGB", (704, 480), shade(110 + 90 * gray, 170 + 35 * gray, 235 - 20 * gray))
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 190, 704, 480), shade(105, 145, 80))
    for top, height in ((200, 26), (244, 44), (314, 84)):
        for left in range(-height, 704, height):
            lean = (352 - left) / 30
            corners = [
                (left + lean, top),
                (left + height + lean, top),
                (left + height, top + height),
                (left, top + height),
            ]
            draw.polygon(corners, shade(28, 48, 105), shade(205, 210, 220))
    draw.text((12, 450), f"Synthetic image, {moment:%Y-%m-%d %H:%M} EST", "white", font_size=18)
    image.save(file := io.BytesIO(), "JPEG", quality=85)
    return file.getvalue()


def load(client: Client) -> str:
    """Set the plant up for monitoring. Its recipient and webhook are disabled, so nothing is ever sent."""
    today = plant.period().end.normalize()

    def at(days_ago: int, hours: float) -> str:
        return str((today + pd.Timedelta(days=-days_ago, hours=hours)).isoformat())

    client.post(
        f"{_SITE}/sources/enclosure/measurements",
        content=enclosure_table(),
        params={"interval_label": "instant"},
    )
    roles = [{"id": "enclosure/door_open", "quantity": "state", "aggregation": "max"}]
    client.patch(f"{_SITE}/channels", roles)
    probe = {
        "channel": "enclosure/cabinet_rtd (Ohm)",
        "sensor": {"kind": "rtd", "r0_ohm": 1000},
        "note": "Pt1000",
    }
    client.post(f"{_SITE}/calibrations", probe | {"start": at(200, 0)})
    for name, formula in {
        "combiner_3_power": {"kind": "signal", "signal": {"product": ["das/combiner_3", "das/dc_voltage"]}},
        "meter_energy": {"kind": "integral", "signal": "das/meter_power"},
    }.items():
        client.post(f"{_SITE}/derived-channels", {"name": name, "formula": formula})
    agreement = {"channels": ["das/poa_1", "das/poa_2"], "tolerance": 25, "fraction": 0.05}
    client.post(f"{_SITE}/quality-rules", {"quantity": "poa", "checks": {"disagreement": agreement}})

    client.post(f"{_SITE}/recipients", {"email": "operations@example.com", "enabled": False})
    client.post(f"{_SITE}/webhooks", {"url": "https://portal.example/hooks/pvassay", "enabled": False})
    battery = {"channel": "enclosure/battery (V)", "low_warning": 12.2, "low_critical": 11, "hysteresis": 0.3}
    for name, condition in {
        "Enclosure door open": {"kind": "state", "channel": "enclosure/door_open", "normal": [0]},
        "Logger battery low": {"kind": "limit", "delay": "PT15M", **battery},
        "Logger silent": {"kind": "silence", "source": "das", "after": "P1D"},
    }.items():
        client.post(f"{_SITE}/alarm-rules", {"name": name, "condition": condition})
    for alarm in client.get("/v1/alarms", {"site": plant.SITE, "state": "cleared"})["items"]:
        client.post(f"/v1/alarms/{alarm['id']}/acknowledge", {"comment": "Planned visit."})

    for kind, day, start, end, text in (
        ("cleaning", 14, 7, 7.25, "Cleaned the pyranometers."),
        ("outage", 9, 1, 3, "The utility worked on the feeder overnight."),
        ("inspection", 2, 10, 11, "Combiner CB3 reads low. Its strings need I-V curves."),
    ):
        client.post(
            f"{_SITE}/log", {"kind": kind, "start": at(day, start), "end": at(day, end), "text": text}
        )
    for hour in (9, 12, 15):
        taken = at(1, hour)
        client.post(
            f"{_SITE}/images",
            content=camera_image(pd.Timestamp(taken)),
            params={"camera": "south", "time": taken},
        )

    ratio = client.get(f"{_SITE}/performance")["performance_ratio"]
    weak = [box for box in client.get(f"{_SITE}/combiners")["combiners"] if box["weak"]]
    findings = "".join(f"; {box['id']} is {100 * (1 - box['ratio']):.0f} % low" for box in weak)
    alarms = client.get("/v1/alarms", {"site": plant.SITE, "state": "open"})["items"]
    return f"Monitor:  performance ratio {ratio:.3f}{findings}; open alarms: {len(alarms)}"
