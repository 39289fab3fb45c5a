"""Synthetic plants and skies for forecast tests, built on pvlib alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib
from scipy.signal import lfilter

from pvassay.forecast import CalibrationOptions, Samples, System, Weather, calibrate
from pvassay.site import Site

AUSTIN = Site(latitude=30.3, longitude=-97.7, altitude_m=190, timezone="America/Chicago")
SYDNEY = Site(latitude=-33.9, longitude=151.2, altitude_m=40, timezone="Australia/Sydney")
HAMBURG = Site(latitude=53.6, longitude=10.0, altitude_m=10, timezone="Europe/Berlin")
DC_W = 100_000
SYSTEM = {"dc_w": DC_W, "tilt_deg": 25, "azimuth_deg": 180}


def starts(first, days, minutes=15):
    return pd.date_range(first, periods=days * 1440 // minutes, freq=f"{minutes}min", tz="UTC")


@dataclass
class Sky:
    """The sun and the clear sky in the middle of each interval."""

    site: Site
    times: pd.DatetimeIndex

    def __post_init__(self):
        site, middles = self.site, self.times + (self.times[1] - self.times[0]) / 2
        place = pvlib.location.Location(site.latitude, site.longitude, "UTC", site.altitude_m)
        self.sun = place.get_solarposition(middles).set_axis(self.times)
        self.extra = pvlib.irradiance.get_extra_radiation(middles.day_of_year.to_numpy())
        monthly = pvlib.clearsky.lookup_linke_turbidity(
            pd.date_range("2001-01-01", periods=12, freq="MS"),
            site.latitude,
            site.longitude,
            interp_turbidity=False,
        )
        turbidity = np.interp(middles.day_of_year, (np.arange(12) + 0.5) * 365 / 12, monthly, period=365)
        self.clear = place.get_clearsky(
            self.times, solar_position=self.sun, dni_extra=self.extra, linke_turbidity=turbidity
        )
        self.daylight = self.sun.apparent_elevation > 5

    def power(self, tilt=25, azimuth=180, *, tracker=False, dc_w=DC_W, temp_air=25.0, ghi=None):
        """The documented engineering equation: under a clear sky, or for this GHI split by Erbs."""
        zenith, light = self.sun.apparent_zenith, self.clear
        if tracker:
            angles = pvlib.tracking.singleaxis(
                zenith, self.sun.azimuth, axis_azimuth=180, max_angle=60, gcr=0.35
            )
            tilt, azimuth = angles.surface_tilt.fillna(0), angles.surface_azimuth.fillna(180)
        if ghi is not None:
            light = pd.DataFrame(
                pvlib.irradiance.erbs(ghi, zenith, self.times.day_of_year.to_numpy()) | {"ghi": ghi}
            )
        poa = pvlib.irradiance.get_total_irradiance(
            tilt, azimuth, zenith, self.sun.azimuth, light.dni, light.ghi, light.dhi,
            dni_extra=self.extra, albedo=0.2, model="haydavies",
        ).poa_global.fillna(0).where(zenith < 90, 0)  # fmt: skip
        return 0.86 * dc_w * poa / 1000 * (1 - 0.0048 * (temp_air + 0.03 * poa - 25))


def drift(times, hours, random):
    """Noise of unit variance that forgets over this many hours."""
    keep = np.exp(-(times[1] - times[0]) / pd.Timedelta(hours=hours))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.normal(size=len(times) + 500))[500:]


def clouds(times, seed=0, *, mean=0.3, error=0.0):
    """Return true cloud cover, and a forecast of it whose error has this size beside the weather's own."""
    random = np.random.default_rng(seed)
    weather = 0.85 * drift(times, 20, random) + 0.5 * drift(times, 1.5, random)
    mistake = error * (0.7 * drift(times, 8, random) + 0.7 * drift(times, 1, random))
    both = (weather, (weather + mistake) / np.sqrt(1 + error**2))
    return tuple(pd.Series(np.clip(mean + 0.6 * each, 0, 1), times) for each in both)


def cloudy_plant(sky, cover, seed=0, *, limit_w=np.inf, **mounting):
    """Return GHI (after Kasten and Czeplak, with scatter) and the power that it gives."""
    scatter = 1 + 0.2 * np.sqrt(cover) * drift(sky.times, 0.5, np.random.default_rng(seed + 1000))
    ghi = sky.clear.ghi * ((1 - 0.75 * cover**3.4) * scatter).clip(0.03, 1.1)
    return ghi, (0.95 * sky.power(ghi=ghi, **mounting)).clip(upper=limit_w)


def weather_of(**series):
    return Weather(**{name: Samples(values) for name, values in series.items() if values is not None})


def calibrated(site, power, cloud_cover=None, *, system=SYSTEM, ghi=None, outages=(), **options):
    options = CalibrationOptions(system=System(**system), **options)
    return calibrate(
        site, Samples(power), weather_of(cloud_cover=cloud_cover, ghi=ghi), options, outages=outages
    )


def codes(warnings):
    return {warning["code"] if isinstance(warning, dict) else warning.code for warning in warnings}


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ").encode()


def posted(**columns):
    """Series as the `weather` of a request."""
    frame = pd.DataFrame(columns)
    lists = {name: [None if np.isnan(v) else v for v in frame[name].tolist()] for name in frame}
    return {"time": frame.index.strftime("%Y-%m-%dT%H:%M:%SZ").tolist(), **lists}
