"""Synthetic concentrator modules whose contours are known ellipses, and scans of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib

PROFILES = {  # power at a radius, and the radius for a power; each is 90 % at radius 1
    "gaussian": (lambda r: 0.9 ** (r**2), lambda p: (np.log(p) / np.log(0.9)) ** (1 / 2)),
    "rounded": (lambda r: 0.9 ** (r**4), lambda p: (np.log(p) / np.log(0.9)) ** (1 / 4)),
    "steep": (lambda r: 0.9 ** (r**8), lambda p: (np.log(p) / np.log(0.9)) ** (1 / 8)),
    "long_tailed": (lambda r: 1 / (1 + r**3 / 9), lambda p: (9 / p - 9) ** (1 / 3)),
    "flat_top": (lambda r: np.clip(1 - (r - 0.85) / 1.5, 0, 1), lambda p: 0.85 + 1.5 * (1 - p)),
}


def turning(degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True)
class Module:
    """The contour of radius r has semi-axes r·a and r·b, and lies skew·r·a from the peak along the first.

    With `corner` above 2 it is a rounded rectangle, whose largest ellipse is still that one. With `flare`
    other than 1, b grows as that power of r, so that no two contours have the same shape.
    """

    a: float = 0.8
    b: float = 0.55
    rotation: float = 30
    x: float = 0.1
    y: float = -0.05
    profile: str = "rounded"
    skew: float = 0.0
    corner: float = 2
    flare: float = 1
    peak_w: float = 250

    def power(self, points):
        u, v = ((points - [self.x, self.y]) @ turning(self.rotation).T / [self.a, self.b]).T
        low, high = np.zeros(len(u)), np.full(len(u), 512.0)
        for _ in range(36):
            r = (low + high) / 2
            inside = abs(u / r - self.skew) ** self.corner + abs(v / r**self.flare) ** self.corner < 1
            low, high = np.where(inside, low, r), np.where(inside, r, high)
        return self.peak_w * PROFILES[self.profile][0](r)

    def ellipse(self, threshold):
        radius = PROFILES[self.profile][1](threshold)
        x, y = np.array([self.x, self.y]) + self.skew * radius * self.a * turning(self.rotation)[0]
        return {
            "a": radius * self.a,
            "b": radius**self.flare * self.b,
            "angle": self.rotation % 180,
            "cx": x,
            "cy": y,
        }


def raster(count=1681, reach=2.0):
    ticks = np.linspace(-reach, reach, round(count**0.5))
    return np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)


def spiral(count=1500, reach=2.0):
    share = np.sqrt(np.arange(count) / count)
    angle = share * np.pi * np.sqrt(count / np.pi) * 2
    return reach * share[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def scattered(count=2000, reach=2.0):
    return np.random.default_rng(count).uniform(-reach, reach, (count, 2))


def cross(count=202, reach=2.0):
    ticks = np.linspace(-reach, reach, count // 2)[:, None]
    return np.vstack([ticks * [1, 0], ticks * [0, 1]])


def offset_scan(module, points, noise=0.01, angle_noise=0.0, seed=0):
    """Ready offsets at 900 W/m² and 60 °C."""
    random = np.random.default_rng(seed)
    power = module.power(points + random.normal(0, angle_noise, points.shape))
    power = (
        power * random.normal(1, noise, len(points))
        + random.normal(0, noise / 5, len(points)) * module.peak_w
    )
    columns = {"x_deg": points[:, 0], "y_deg": points[:, 1], "power_w": power}
    return pd.DataFrame(columns).assign(dni_w_m2=900.0, module_temp_c=60.0)


def seen_from_module(times, azimuth, elevation, site):
    """Offsets from pvlib's sun and the module's three axes, independently of the product."""

    def unit(turn, tilt):
        turn, tilt = np.radians(turn), np.radians(tilt)
        return np.column_stack([np.sin(turn) * np.cos(tilt), np.cos(turn) * np.cos(tilt), np.sin(tilt)])

    sun, normal = unit(*sun_angles(times, site)), unit(azimuth, elevation)
    right = unit(np.add(azimuth, 90), np.zeros(len(times)))
    axes = (right, np.cross(right, normal))
    return np.degrees([np.arctan2(-(sun * axis).sum(1), (sun * normal).sum(1)) for axis in axes]).T


def sun_angles(times, site):
    sun = pvlib.solarposition.get_solarposition(
        times, site["latitude"], site["longitude"], site["altitude_m"]
    )
    return sun["azimuth"].to_numpy(), sun["apparent_elevation"].to_numpy()


def tracker_scan(module, points, site, start, noise=0.005, step_s=1):
    """Tracker angles, while DNI falls by a tenth and the module warms by 20 K."""
    times = pd.date_range(start, periods=len(points), freq=pd.Timedelta(seconds=step_s))
    sun_azimuth, sun_elevation = sun_angles(times, site)
    azimuth = (sun_azimuth + points[:, 0] / np.cos(np.radians(sun_elevation))) % 360
    elevation = sun_elevation + points[:, 1]
    dni, temp = np.linspace(950, 855, len(points)), np.linspace(45, 65, len(points))
    power = offset_scan(module, seen_from_module(times, azimuth, elevation, site), noise)["power_w"]
    columns = {"time": times, "tracker_azimuth_deg": azimuth, "tracker_elevation_deg": elevation}
    power = power * dni / 900 * (1 - 0.002 * (temp - 60))
    return pd.DataFrame(columns).assign(dni_w_m2=dni, module_temp_c=temp, power_w=power)


def errors(found, truth):
    """Return the worse axis's relative error, and the center's and the rotation's in degrees."""
    found = found if isinstance(found, dict) else found.model_dump()
    axes = max(abs(found["semi_major_deg"] / truth["a"] - 1), abs(found["semi_minor_deg"] / truth["b"] - 1))
    center = np.hypot(found["x_deg"] - truth["cx"], found["y_deg"] - truth["cy"])
    return axes, center, abs((found["rotation_deg"] - truth["angle"] + 90) % 180 - 90)


def assert_close(found, truth, limits=(0.04, 0.02, 3)):
    assert np.all(np.array(errors(found, truth)) <= limits), f"{errors(found, truth)} is past {limits}"
