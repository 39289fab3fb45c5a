"""The demonstration's forecasts, from a synthetic weather model that knows the sky only roughly."""

import json
from typing import Any

import numpy as np
import pandas as pd

from pvassay_cli.demo import plant
from pvassay_client import Client

_HORIZON = pd.Timedelta(days=7)
_HELD_BACK = pd.Timedelta(days=4)


def weather_model(start: pd.Timestamp, end: pd.Timestamp, seed: int) -> pd.DataFrame:
    """Return hourly cloud cover [%] and temperature [°C], with errors that last for hours."""
    times = pd.date_range(start, end, freq="h", inclusive="left")
    sky, random = plant.weather(times), np.random.default_rng(seed)
    cloud, warmth = (np.convolve(random.normal(0, 0.5, len(sky) + 3), np.ones(4), "valid") for _ in range(2))
    columns = {
        "cloud_cover": (100 * sky.cloud_cover + 10 * cloud).clip(0, 100).round(),
        "temperature_2m": (sky.temp_air + warmth).round(1),
    }
    return pd.DataFrame(columns)


def open_meteo_file(weather: pd.DataFrame) -> bytes:
    """Write weather in the layout of Open-Meteo's hourly JSON."""
    answer = {
        "latitude": plant.LATITUDE,
        "longitude": plant.LONGITUDE,
        "utc_offset_seconds": int(plant.STANDARD_TIME.utcoffset(None).total_seconds()),
        "hourly_units": {"time": "iso8601", "cloud_cover": "%", "temperature_2m": "°C"},
        "hourly": {"time": weather.index.strftime("%Y-%m-%dT%H:%M").tolist(), **weather.to_dict("list")},
    }
    return json.dumps(answer).encode()


def load(client: Client) -> str:
    """Calibrate on past weather forecasts, then forecast days that have since been measured, and the next."""
    today, site = plant.period().end.normalize(), plant.SITE
    earlier = today - _HELD_BACK
    past = weather_model(plant.period().start, today, seed=1)[["cloud_cover"]]
    file = past.to_csv(index_label="time").encode()
    client.post(
        f"/v1/sites/{site}/sources/weather/measurements", content=file, params={"interval_label": "instant"}
    )
    channel = {"id": "weather/cloud_cover", "unit": "%", "quantity": "cloud_cover"}
    client.patch(f"/v1/sites/{site}/channels", [channel])
    calibration = client.analyze(
        "/v1/forecast/calibrations", {"site": site, "end": earlier.isoformat(), "interval": "PT15M"}
    )

    def forecast(issued_at: pd.Timestamp) -> Any:
        weather = client.post(
            "/v1/forecast/weather",
            content=open_meteo_file(weather_model(issued_at, issued_at + _HORIZON, seed=issued_at.day + 1)),
            params={"site": site, "name": f"Run of {issued_at:%Y-%m-%d} (synthetic)"},
        )
        body = {
            "calibration": calibration["id"],
            "weather": weather["id"],
            "issued_at": issued_at.isoformat(),
        }
        return client.analyze("/v1/forecast/forecasts", body)

    forecast(earlier)
    energy, test = forecast(today)["result"]["energy_kwh"], calibration["result"]["backtest"]
    return (
        f"Forecast: {energy:,.0f} kWh in 7 days; back-test error {test['calibrated']['mae_pct']:.1f} % of "
        f"the DC rating, against {test['uncalibrated']['mae_pct']:.1f} % uncalibrated"
    )
