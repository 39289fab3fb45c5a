"""A plant as the forecast sees it, and the engineering model of its power."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from pvassay._base import Floats, Frozen, Ints
from pvassay.errors import InputError
from pvassay.geometry import DEFAULT_ALBEDO, Orientation, sun_position, tracker_orientation
from pvassay.site import Site, Tracker

STC_TEMP_C = 25.0

_MID_MONTH = (15.5, 45, 74.5, 105, 135.5, 166, 196.5, 227.5, 258, 288.5, 319, 349.5)


class _Mounted(Frozen):
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    """Clockwise from north."""
    tracker: Tracker | None = None
    ac_limit_w: float | None = Field(default=None, ge=0.001, le=1e14)
    """The most that its inverters deliver."""

    def _check_mounting(self) -> None:
        fixed = self.tilt_deg == 0 or None not in (self.tilt_deg, self.azimuth_deg)
        if (self.tilt_deg, self.azimuth_deg) != (None, None) if self.tracker else not fixed:
            raise ValueError("give either tilt_deg and azimuth_deg, or a tracker")


class SystemArray(_Mounted):
    """Modules that share an orientation or a tracker."""

    dc_w: float = Field(ge=0.001, le=1e12)
    """Rating at STC."""
    gamma_per_k: float | None = Field(default=None, ge=-0.01, le=0)
    """The system's, unless given."""

    @model_validator(mode="after")
    def _one_mounting(self) -> Self:
        self._check_mounting()
        return self


class System(_Mounted):
    """One array (`dc_w` and its mounting) or several (`arrays`); with neither, the site's arrays."""

    dc_w: float | None = Field(default=None, ge=1, le=1e12)
    """Rating at STC."""
    arrays: tuple[SystemArray, ...] = Field(default=(), max_length=1000)
    derate: float = Field(default=0.86, ge=0.1, le=1.5)
    """What is left after all losses but temperature."""
    gamma_per_k: float = Field(default=-0.0048, ge=-0.01, le=0)
    """Temperature coefficient of power."""
    heating_k_m2_per_w: float = Field(default=0.03, ge=0, le=0.06)
    """How far cells rise above the air for each W/m²."""
    cloud_loss: float = Field(default=0.8, ge=0, le=1)
    """The share of power that full cloud cover takes, where no curve has been fitted."""
    albedo: float = Field(default=DEFAULT_ALBEDO, ge=0, le=1)

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.dc_w is None:
            if (self.tilt_deg, self.azimuth_deg, self.tracker) != (None, None, None):
                raise ValueError("an orientation needs dc_w, the rating of the modules that have it")
        elif self.arrays:
            raise ValueError("give either dc_w with its mounting, or arrays")
        else:
            self._check_mounting()
        return self

    def at(self, site: Site) -> "System":
        """Return this system, with the site's arrays if it describes none of its own."""
        if self.dc_w or self.arrays:
            return self
        if not site.arrays:
            raise InputError(
                "The site describes no arrays. Add them to it, or give `system` with dc_w, tilt_deg and "
                "azimuth_deg.",
                code="missing_system",
            )
        shared = set(SystemArray.model_fields) - {"dc_w", "ac_limit_w"}
        arrays = (
            SystemArray(
                dc_w=max(array.dc_w, 0.001),
                ac_limit_w=array.ac_limit_w and max(array.ac_limit_w, 0.001),
                **array.model_dump(include=shared),
            )
            for array in site.arrays
        )
        return self.model_copy(update={"arrays": tuple(arrays)})

    @property
    def parts(self) -> tuple[SystemArray, ...]:
        """The arrays, whichever way they were described."""
        if self.dc_w is None:
            return self.arrays
        mounting = self.model_dump(include={"tilt_deg", "azimuth_deg", "tracker"})
        return (SystemArray(dc_w=self.dc_w, **mounting),)

    @property
    def capacity_w(self) -> float:
        """DC rating of the whole [W]."""
        return sum(part.dc_w for part in self.parts)

    @property
    def limit_w(self) -> float | None:
        """The most that the whole delivers [W], if that is known."""
        own = [part.ac_limit_w for part in self.parts]
        together = sum(filter(None, own)) if all(own) else None
        return min(filter(None, (self.ac_limit_w, together)), default=None)


@lru_cache(maxsize=1024)
def _monthly_turbidity(latitude: float, longitude: float) -> Floats:
    """Look a place up in the Linke turbidity table that pvlib ships."""
    from pvlib import clearsky

    months = pd.date_range("2001-01-01", periods=12, freq="MS", tz="UTC")
    return np.asarray(clearsky.lookup_linke_turbidity(months, latitude, longitude, interp_turbidity=False))


class ClearSky:
    """The sun and the cloudless irradiance of Ineichen and Perez (2002) at instants in UTC microseconds."""

    def __init__(self, site: Site, instants: Ints) -> None:
        from pvlib import atmosphere, clearsky

        times = pd.DatetimeIndex(instants.view("M8[us]"), tz="UTC")
        self.sun = sun = sun_position(site, times)
        self.lit = lit = sun.elevation_deg > 0
        self._light: dict[str, Floats] = dict.fromkeys(("ghi", "dni", "dhi"), np.empty(0))
        if lit.any():
            zenith = sun.apparent_zenith_deg[lit]
            pressure = atmosphere.alt2pres(site.altitude_m)
            airmass = atmosphere.get_absolute_airmass(atmosphere.get_relative_airmass(zenith), pressure)
            turbidity = np.interp(
                sun.day_of_year[lit],
                _MID_MONTH,
                _monthly_turbidity(site.latitude, site.longitude),
                period=365,
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                self._light = clearsky.ineichen(
                    zenith, airmass, turbidity, site.altitude_m, sun.dni_extra_w_m2[lit]
                )

    def ghi(self) -> Floats:
        """Return the irradiance on the ground [W/m²]."""
        return self._spread(self._light["ghi"])

    def poa(self, facing: Orientation, albedo: float) -> Floats:
        """Return the irradiance on a plane [W/m²], with the sky of Hay and Davies (1980)."""
        from pvlib import irradiance

        sun, lit = self.sun, self.lit
        plane = irradiance.get_total_irradiance(
            np.broadcast_to(facing.tilt_deg, lit.shape)[lit],
            np.broadcast_to(facing.azimuth_deg, lit.shape)[lit],
            sun.apparent_zenith_deg[lit],
            sun.azimuth_deg[lit],
            **self._light,
            dni_extra=sun.dni_extra_w_m2[lit],
            albedo=albedo,
            model="haydavies",
        )
        return self._spread(plane["poa_global"])

    def _spread(self, lit_values: Floats) -> Floats:
        values = np.zeros(self.lit.size)
        values[self.lit] = np.maximum(np.nan_to_num(lit_values), 0)
        return values


@dataclass(frozen=True)
class Engineering:
    """What the description of a system alone predicts [W]."""

    clear_w: Floats
    """Under a clear sky, before any AC limit."""
    cloudy_w: Floats
    """Under the given sky, within every AC limit."""


def engineering_power(system: System, sky: ClearSky, temp_air: Floats, transmitted: Floats) -> Engineering:
    """Model each array's power, of which clouds leave the fraction ``transmitted``."""
    planes: dict[tuple[float, float, Tracker | None], list[SystemArray]] = defaultdict(list)
    for part in system.parts:
        planes[part.tilt_deg or 0, part.azimuth_deg or 0, part.tracker].append(part)
    clear, cloudy = np.zeros(sky.lit.size), np.zeros(sky.lit.size)
    for (tilt, azimuth, tracker), parts in planes.items():
        facing = tracker_orientation(tracker, sky.sun) if tracker else Orientation(tilt, azimuth)
        poa = sky.poa(facing, system.albedo)
        warming = temp_air + system.heating_k_m2_per_w * poa - STC_TEMP_C
        for part in parts:
            gamma = system.gamma_per_k if part.gamma_per_k is None else part.gamma_per_k
            power = system.derate * part.dc_w * poa / 1000 * np.maximum(1 + gamma * warming, 0)
            clear += power
            cloudy += np.minimum(power * transmitted, part.ac_limit_w or np.inf)
    return Engineering(clear, np.minimum(cloudy, system.limit_w or np.inf))
