"""A synthetic plant under the typical weather of Greensboro, North Carolina, which pvlib ships."""

from dataclasses import dataclass
from datetime import timedelta, timezone
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
import pvlib

from pvassay_client import Client

SITE = "demo"
LATITUDE, LONGITUDE, ALTITUDE_M = 36.1, -79.95, 273
STANDARD_TIME = timezone(timedelta(hours=-5))
TILT_DEG, AZIMUTH_DEG = 25, 180
COMBINERS, STRINGS_PER_COMBINER, MODULES_PER_STRING, STC_W = 4, 12, 20, 300
MODULES = COMBINERS * STRINGS_PER_COMBINER * MODULES_PER_STRING
DC_W, AC_W, GAMMA_PER_K = MODULES * STC_W, 250_000, -0.004
STRINGS = [f"CB{box + 1}-{n + 1:02}" for box in range(COMBINERS) for n in range(STRINGS_PER_COMBINER)]
DAYS = 30

# What is planted for the analyses to find: the third combiner delivers 6 % less, so the plant 1.5 % less.
COMBINER_HEALTH = (1.0, 1.0, 0.94, 1.0)


@dataclass(frozen=True)
class Period:
    """The last ``DAYS`` days up to now, in steps of five minutes."""

    start: pd.Timestamp
    end: pd.Timestamp


@cache
def period() -> Period:
    """Return the period that the demonstration's logger covers."""
    end = pd.Timestamp.now(STANDARD_TIME).floor("5min")
    return Period(end.normalize() - pd.Timedelta(days=DAYS), end)


@cache
def _typical_year() -> pd.DataFrame:
    data, _ = pvlib.iotools.read_tmy3(str(files("pvlib") / "data" / "723170TYA.CSV"), coerce_year=1990)
    sky = data.assign(cloud_cover=data["TotCld (tenths)"] / 10)
    return sky[["ghi", "dhi", "dni", "temp_air", "wind_speed", "wind_direction", "cloud_cover"]].astype(float)


def weather(times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the typical weather, with ``poa`` and ``temp_module``, at these instants of any year."""
    year, local = _typical_year(), times.tz_convert(STANDARD_TIME)
    day = np.minimum(local.day_of_year - 1 - (local.is_leap_year & (local.month > 2)), 364)
    hours = day * 24 + local.hour + local.minute / 60
    middles = np.arange(len(year)) + 0.5
    sky = pd.DataFrame({name: np.interp(hours, middles, year[name], period=8760) for name in year}, times)
    sun = pvlib.solarposition.get_solarposition(times, LATITUDE, LONGITUDE, ALTITUDE_M, method="ephemeris")
    sky.loc[sun.apparent_elevation <= 0, ["ghi", "dhi", "dni"]] = 0.0
    sky["ghi"] = sky.dhi + sky.dni * np.cos(np.radians(sun.apparent_zenith)).clip(lower=0)
    plane = pvlib.irradiance.get_total_irradiance(
        TILT_DEG, AZIMUTH_DEG, sun.apparent_zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi
    )
    sky["poa"] = plane.poa_global
    sky["temp_module"] = pvlib.temperature.faiman(sky.poa, sky.temp_air, sky.wind_speed)
    return sky


def dc_power(sky: pd.DataFrame) -> pd.Series:
    """Return the DC power of the plant as designed [W]."""
    return 0.95 * DC_W * sky.poa / 1000 * (1 + GAMMA_PER_K * (sky.temp_module - 25))


def ac_power(dc: pd.Series) -> pd.Series:
    """Return what the inverter makes of that DC power [W]."""
    return pvlib.inverter.pvwatts(dc, AC_W / 0.975, eta_inv_nom=0.975)


def logger_table(start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    """Return five-minute averages with sensor noise, stamped at each interval's end in standard time."""
    stamps = pd.date_range(start, end, freq="5min", inclusive="right")
    sky, random = weather(stamps - pd.Timedelta(seconds=150)), np.random.default_rng(2848)

    def noisy(values: pd.Series, relative: float = 0, absolute: float = 0) -> pd.Series:
        return values * random.normal(1, relative, len(sky)) + random.normal(0, absolute, len(sky))

    designed = dc_power(sky)
    volts = (MODULES_PER_STRING * 32.6 * (1 - 0.0035 * (sky.temp_module - 25))).where(sky.poa > 0)
    columns = {
        "meter_power": noisy(ac_power(designed * np.mean(COMBINER_HEALTH)), 0.004) / 1000,
        "poa_1": noisy(sky.poa, 0.004, 0.3),
        "poa_2": noisy(sky.poa, 0.004, 0.3),
        "ghi": noisy(sky.ghi, 0.004, 0.3),
        "temp_air": noisy(sky.temp_air, absolute=0.1),
        "temp_module": noisy(sky.temp_module, absolute=0.2),
        "wind_speed": noisy(sky.wind_speed, 0.08, 0.1).abs(),
        "wind_direction": noisy(sky.wind_direction, absolute=8) % 360,
        "dc_voltage": noisy(volts, 0.002).fillna(0),
    }
    for box, health in enumerate(COMBINER_HEALTH, 1):
        columns[f"combiner_{box}"] = noisy(designed * health / COMBINERS / volts, 0.004).fillna(0)
    return pd.DataFrame(columns).set_axis(stamps.tz_localize(None)).round(2)


_CHANNELS = {
    "meter_power": ("kW", "ac_power"),
    "poa_1": ("W/m^2", "poa"),
    "poa_2": ("W/m^2", "poa"),
    "ghi": ("W/m^2", "ghi"),
    "temp_air": ("Deg C", "temp_air"),
    "temp_module": ("Deg C", "temp_module"),
    "wind_speed": ("m/s", "wind_speed"),
    "wind_direction": ("degrees", "wind_direction"),
    "dc_voltage": ("V", "dc_voltage"),
    **{f"combiner_{box + 1}": ("A", "dc_current") for box in range(COMBINERS)},
}


def toa5(table: pd.DataFrame) -> bytes:
    """Write the logger's table as a Campbell logger would."""
    header = [
        ["TOA5", "Synthetic", "CR1000X", "0", "none", "demo.CR1X", "0", "FiveMin"],
        ["TIMESTAMP", *table.columns],
        ["TS", *(_CHANNELS[name][0] for name in table)],
        ["", *("WVc" if name == "wind_direction" else "Avg" for name in table)],
    ]
    lines = [",".join(f'"{cell}"' for cell in line) for line in header]
    return "\n".join([*lines, table.to_csv(header=False, lineterminator="\n")]).encode()


def load(client: Client) -> str:
    """Create the site, upload its logger's file and say what each channel is."""
    array = {
        "id": "south",
        "modules": MODULES,
        "stc_w": STC_W,
        "tilt_deg": TILT_DEG,
        "azimuth_deg": AZIMUTH_DEG,
        "ac_limit_w": AC_W,
        "gamma_per_k": GAMMA_PER_K,
        "modules_per_string": MODULES_PER_STRING,
        "strings": STRINGS,
        "combiners": [
            {"id": f"CB{box}", "strings": STRINGS_PER_COMBINER, "channel": f"das/combiner_{box}"}
            for box in range(1, COMBINERS + 1)
        ],
    }
    place = {"latitude": LATITUDE, "longitude": LONGITUDE, "altitude_m": ALTITUDE_M}
    site = {"id": SITE, "name": "Demonstration plant (synthetic)", "timezone": "America/New_York", **place}
    client.post("/v1/sites", site | {"arrays": [array]})
    file = toa5(logger_table(period().start, period().end))
    receipt = client.post(f"/v1/sites/{SITE}/sources/das/measurements", content=file)
    roles = [{"id": f"das/{name}", "quantity": quantity} for name, (_, quantity) in _CHANNELS.items()]
    client.patch(f"/v1/sites/{SITE}/channels", roles)
    return (
        f"Plant:    {DC_W / 1000:.0f} kW, synthetic; {receipt['rows']:,} rows of {len(roles)} channels loaded"
    )
