"""The sun's position, the orientation of modules, and the irradiance that reaches them.

Angles are in degrees, azimuth is clockwise from north, and irradiance is in W/m². pvlib takes
about a second to import, so it is loaded on first use.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pvassay._base import Floats, Mask
from pvassay.errors import InputError
from pvassay.site import Array, Site, Tracker

__all__ = [
    "Orientation",
    "Sun",
    "array_orientation",
    "rear_irradiance",
    "sun_position",
    "tracker_orientation",
    "transpose",
]

DEFAULT_ALBEDO = 0.2  # grass, and PVsyst's default

_DAY_US = 86_400_000_000
_NODE_STEP_US = _DAY_US // 4
_LOWEST_BEAM_ZENITH_DEG = 88  # nearer the horizon, dividing by cos(zenith) only amplifies noise
_REAR_BATCH = 20_000  # view factors take memory in proportion to the rows


@dataclass(frozen=True)
class Sun:
    """The sun at each of some times."""

    zenith_deg: Floats
    apparent_zenith_deg: Floats
    """The zenith after refraction, at 12 °C and the standard pressure of the site's altitude."""
    azimuth_deg: Floats
    dni_extra_w_m2: Floats
    """Irradiance above the atmosphere."""
    day_of_year: Floats

    @property
    def elevation_deg(self) -> Floats:
        """Apparent height above the horizon."""
        return 90 - self.apparent_zenith_deg


@dataclass(frozen=True)
class Orientation:
    """Which way modules face: one pair of angles, or a pair for each time."""

    tilt_deg: Floats | float
    azimuth_deg: Floats | float


def sun_position(site: Site, times: pd.DatetimeIndex) -> Sun:
    """Locate the sun at zone-aware ``times``, within 0.01° of NREL's Solar Position Algorithm.

    Seen from a frame that turns once a day the sun hardly moves, so the algorithm runs only every
    six hours and is interpolated there. The nodes are fixed in UTC: a time gives the same answer
    whatever it is asked together with. For averages, pass ``timing.midpoints``.
    """
    from pvlib import atmosphere, irradiance, solarposition, spa

    if times.tz is None or times.hasnans:
        raise InputError("The sun's position needs times that have a time zone and are not missing.")
    if times.empty:
        return Sun(*(np.empty(0) for _ in range(5)))
    stamps = times.as_unit("us").asi8
    steps = pd.unique(stamps // _NODE_STEP_US)
    nodes = np.union1d(steps, steps + 1) * _NODE_STEP_US
    exact = solarposition.spa_python(
        pd.to_datetime(nodes, unit="us", utc=True), site.latitude, site.longitude, site.altitude_m
    )
    sin_lat, cos_lat = np.sin(np.radians(site.latitude)), np.cos(np.radians(site.latitude))

    zenith, azimuth = np.radians(exact["zenith"].to_numpy()), np.radians(exact["azimuth"].to_numpy())
    up, north, east = np.cos(zenith), np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth)
    slow_hour_angle = np.unwrap(np.arctan2(-east, up * cos_lat - north * sin_lat) - _rotation(nodes))

    polar = np.interp(stamps, nodes, up * sin_lat + north * cos_lat)
    hour_angle = np.interp(stamps, nodes, slow_hour_angle) + _rotation(stamps)
    radius = np.sqrt(1 - polar**2)
    meridian, east = radius * np.cos(hour_angle), -radius * np.sin(hour_angle)
    up, north = meridian * cos_lat + polar * sin_lat, polar * cos_lat - meridian * sin_lat

    elevation = np.degrees(np.arcsin(np.clip(up, -1, 1)))
    pressure_hpa = atmosphere.alt2pres(site.altitude_m) / 100
    refraction = spa.atmospheric_refraction_correction(pressure_hpa, 12.0, np.maximum(elevation, -2), 0.5667)
    days = stamps.astype("datetime64[us]").astype("datetime64[D]")
    day = (days - days.astype("datetime64[Y]")).astype(np.int64) + 1
    return Sun(
        zenith_deg=90 - elevation,
        apparent_zenith_deg=90 - elevation - refraction,
        azimuth_deg=np.degrees(np.arctan2(east, north)) % 360,
        dni_extra_w_m2=irradiance.get_extra_radiation(np.arange(367))[day],
        day_of_year=day.astype(np.float64),
    )


def _rotation(stamps_us: ArrayLike) -> Floats:
    return np.asarray(np.mod(stamps_us, _DAY_US) * (2 * np.pi / _DAY_US), dtype=np.float64)


def tracker_orientation(tracker: Tracker, sun: Sun) -> Orientation:
    """Return where an ideal single-axis tracker points. At night it rests unrotated."""
    from pvlib import tracking

    with np.errstate(invalid="ignore", divide="ignore"):
        angles = tracking.singleaxis(
            sun.apparent_zenith_deg,
            sun.azimuth_deg,
            axis_tilt=tracker.axis_tilt_deg,
            axis_azimuth=tracker.axis_azimuth_deg,
            max_angle=tracker.max_angle_deg,
            backtrack=tracker.backtrack,
            gcr=tracker.gcr,
        )
    return Orientation(
        np.nan_to_num(angles["surface_tilt"], nan=tracker.axis_tilt_deg),
        np.nan_to_num(angles["surface_azimuth"], nan=tracker.axis_azimuth_deg),
    )


def array_orientation(array: Array, sun: Sun) -> Orientation:
    """Return which way an array faces, fixed or tracking."""
    if array.tracker:
        return tracker_orientation(array.tracker, sun)
    assert array.tilt_deg is not None
    assert array.azimuth_deg is not None
    return Orientation(array.tilt_deg, array.azimuth_deg)


def transpose(
    sun: Sun,
    orientation: Orientation,
    ghi: ArrayLike,
    dhi: ArrayLike | None = None,
    albedo: ArrayLike = DEFAULT_ALBEDO,
) -> Floats:
    """Return the global irradiance on an unshaded plane, with the Perez (1990) sky.

    Without ``dhi``, the diffuse part comes from the Erbs (1982) correlation. The result is missing
    wherever a given input is. Negative readings count as darkness.
    """
    from pvlib import atmosphere, irradiance

    sky = _Sky(sun, orientation, ghi, dhi, albedo)
    with np.errstate(invalid="ignore", divide="ignore"):
        diffuse = irradiance.perez(
            sky.tilt,
            sky.azimuth,
            sky.dhi,
            sky.dni,
            sun.dni_extra_w_m2[sky.lit],
            sky.sun_zenith,
            sky.sun_azimuth,
            atmosphere.get_relative_airmass(sky.sun_zenith),
        )
    # Perez is undefined in twilight and without diffuse light; the sky is then taken as uniform.
    defined = (sky.sun_zenith < _LOWEST_BEAM_ZENITH_DEG) & (sky.dhi > 0)
    diffuse = np.where(defined, diffuse, irradiance.isotropic(sky.tilt, sky.dhi))
    facing = irradiance.aoi_projection(sky.tilt, sky.azimuth, sky.sun_zenith, sky.sun_azimuth)
    ground = irradiance.get_ground_diffuse(sky.tilt, sky.ghi, sky.albedo)
    return sky.spread(sky.dni * np.maximum(facing, 0) + diffuse + ground)


def rear_irradiance(
    sun: Sun,
    orientation: Orientation,
    ghi: ArrayLike,
    dhi: ArrayLike | None = None,
    albedo: ArrayLike = DEFAULT_ALBEDO,
    *,
    gcr: float,
    height_m: float,
    pitch_m: float,
) -> Floats:
    """Return the mean irradiance on the back of long, evenly spaced rows (Mikofski et al., 2019).

    ``height_m`` is that of a row's center, ``pitch_m`` the distance between rows, and ``gcr`` a
    row's width over the pitch. Shade from the racking is not included.
    """
    from pvlib.bifacial import infinite_sheds

    sky = _Sky(sun, orientation, ghi, dhi, albedo)
    rear = np.empty(sky.ghi.size)
    for start in range(0, rear.size, _REAR_BATCH):
        rows = slice(start, start + _REAR_BATCH)
        with np.errstate(invalid="ignore", divide="ignore"):
            rear[rows] = infinite_sheds.get_irradiance_poa(
                surface_tilt=180 - sky.tilt[rows],
                surface_azimuth=(sky.azimuth[rows] + 180) % 360,
                solar_zenith=sky.sun_zenith[rows],
                solar_azimuth=sky.sun_azimuth[rows],
                gcr=gcr,
                height=height_m,
                pitch=pitch_m,
                ghi=sky.ghi[rows],
                dhi=sky.dhi[rows],
                dni=sky.dni[rows],
                albedo=sky.albedo[rows],
            )["poa_global"]
    return sky.spread(rear)


class _Sky:
    """The rows that have light and no missing input, with GHI split into beam and diffuse."""

    def __init__(
        self, sun: Sun, orientation: Orientation, ghi: ArrayLike, dhi: ArrayLike | None, albedo: ArrayLike
    ) -> None:
        from pvlib import irradiance

        def full(values: ArrayLike) -> Floats:
            return np.broadcast_to(np.asarray(values, dtype=np.float64), sun.zenith_deg.shape)

        self.known: Mask = np.isfinite(full(ghi)) & np.isfinite(full(albedo))
        if dhi is not None:
            self.known &= np.isfinite(full(dhi))
        self.lit = lit = self.known & (full(ghi) > 0)
        self.ghi, self.albedo = full(ghi)[lit], np.clip(full(albedo)[lit], 0, 1)
        self.tilt, self.azimuth = full(orientation.tilt_deg)[lit], full(orientation.azimuth_deg)[lit]
        self.sun_zenith, self.sun_azimuth = sun.apparent_zenith_deg[lit], sun.azimuth_deg[lit]

        if dhi is None:
            diffuse = irradiance.erbs(self.ghi, sun.zenith_deg[lit], sun.day_of_year[lit])["dhi"]
        else:
            diffuse = np.clip(full(dhi)[lit], 0, self.ghi)
        cos_zenith = np.cos(np.radians(np.minimum(self.sun_zenith, _LOWEST_BEAM_ZENITH_DEG)))
        beam = np.minimum((self.ghi - diffuse) / cos_zenith, sun.dni_extra_w_m2[lit])
        self.dni = np.where(self.sun_zenith < _LOWEST_BEAM_ZENITH_DEG, beam, 0)
        self.dhi = np.maximum(self.ghi - self.dni * cos_zenith, 0)

    def spread(self, lit_values: Floats) -> Floats:
        """Return values for all rows: 0 in the dark, and NaN where an input is missing."""
        values = np.where(self.known, 0.0, np.nan)
        values[self.lit] = lit_values
        return values
