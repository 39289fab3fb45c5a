"""The demonstration's capacity test: a synthetic model of the plant as designed, against its last weeks."""

import pandas as pd

from pvassay_cli.demo import plant
from pvassay_client import Client

_TEST_DAYS = 27
_UNITS = {"GlobHor": "W/m²", "GlobInc": "W/m²", "T_Amb": "°C", "WindVel": "m/s", "FShdBm": "ratio"}


def model_export() -> bytes:
    """Return a year of hourly means in the layout of a PVsyst export."""
    times = pd.date_range("1990-01-01 00:05", "1991-01-01", freq="10min", tz=plant.STANDARD_TIME)
    sky = plant.weather(times)
    dc = plant.dc_power(sky)
    columns = {
        "GlobHor": sky.ghi,
        "GlobInc": sky.poa,
        "T_Amb": sky.temp_air,
        "WindVel": sky.wind_speed,
        "FShdBm": 1.0,
        "IL_Pmax": (dc - plant.AC_W / 0.975).clip(lower=0),
        "E_Grid": plant.ac_power(dc),
    }
    hourly = pd.DataFrame(columns).resample("h").mean().round(3)
    lines = [
        "Synthetic model in the layout of a PVsyst export",
        "",
        ",".join(["date", *columns]),
        ",".join(["", *(_UNITS.get(name, "W") for name in columns)]),
        "",
        hourly.to_csv(header=False, date_format="%d/%m/%y %H:%M", lineterminator="\n"),
    ]
    return "\n".join(lines).encode()


def load(client: Client) -> str:
    """Upload the model and test the plant with every default."""
    model = client.post(
        "/v1/capacity/models",
        content=model_export(),
        params={"site": plant.SITE, "name": "As designed (synthetic)"},
    )
    end = plant.period().end.normalize()
    period = {"start": (end - pd.Timedelta(days=_TEST_DAYS)).isoformat(), "end": end.isoformat()}
    test = client.analyze(
        "/v1/capacity/tests", {"site": plant.SITE, "model": model["id"], "measured": period}
    )
    return f"Capacity: {test['summary']} on {test['result']['measured']['points']:,} points"
