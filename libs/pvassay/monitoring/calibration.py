"""From what a logger records to what a sensor measures."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pvassay._base import Floats, Frozen

# IEC 60751, for platinum with a coefficient of 0.00385 per kelvin.
_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12
_RTD_RANGE_C = (-200.0, 850.0)

_Responsivity = Annotated[float, Field(ge=1e-3, le=1e6)]


class Linear(Frozen):
    """`gain × value + offset`, for shunts, voltage dividers and 4–20 mA loops."""

    kind: Literal["linear"] = "linear"
    gain: float = Field(default=1, ge=-1e12, le=1e12)
    """Applies to the value as it was sent."""
    offset: float = Field(default=0, ge=-1e12, le=1e12)
    unit: str | None = Field(default=None, min_length=1, max_length=60)
    """The unit of the result; the channel's own by default."""

    @model_validator(mode="after")
    def _keeps_the_signal(self) -> Self:
        if not self.gain:
            raise ValueError("a gain of 0 would turn every reading into the offset")
        return self


class ZenithResponse(Frozen):
    """One row of a pyranometer's certificate."""

    zenith_deg: float = Field(ge=0, le=90)
    responsivity_uv_per_w_m2: _Responsivity


class Pyranometer(Frozen):
    """A thermopile, whose channel is in V, mV or µV. The result is in W/m²."""

    kind: Literal["pyranometer"] = "pyranometer"
    responsivity_uv_per_w_m2: _Responsivity | None = None
    """One figure for every angle. Give this or `zenith_table`."""
    zenith_table: tuple[ZenithResponse, ...] | None = Field(default=None, min_length=2, max_length=200)
    """By rising angle. It is interpolated, and its ends hold beyond it."""
    net_infrared: str | None = Field(default=None, min_length=1, max_length=2001)
    """The channel of a pyrgeometer's net irradiance, which is negative under a clear sky."""
    net_infrared_responsivity_uv_per_w_m2: float | None = Field(default=None, ge=-100, le=100)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.responsivity_uv_per_w_m2 is None) == (self.zenith_table is None):
            raise ValueError("give either responsivity_uv_per_w_m2 or zenith_table")
        for before, row in pairwise(self.zenith_table or ()):
            if row.zenith_deg <= before.zenith_deg:
                raise ValueError(
                    f"zenith_table must rise, but {row.zenith_deg:g}° follows {before.zenith_deg:g}°"
                )
        if (self.net_infrared is None) != (self.net_infrared_responsivity_uv_per_w_m2 is None):
            raise ValueError("give net_infrared and net_infrared_responsivity_uv_per_w_m2 together")
        return self


class Rtd(Frozen):
    """A platinum resistance thermometer. The result is in °C."""

    kind: Literal["rtd"] = "rtd"
    r0_ohm: float = Field(ge=1, le=1e5)
    """Resistance at 0 °C: 100 for a Pt100, and 1000 for a Pt1000."""
    shunt_ohm: float | None = Field(default=None, ge=1e-3, le=1e7)
    """With it, the channel holds a half bridge's ratio of sensor to shunt voltage, not a resistance."""


SensorModel = Annotated[Linear | Pyranometer | Rtd, Field(discriminator="kind")]


def pyranometer_irradiance(
    sensor: Pyranometer, signal_uv: ArrayLike, zenith_deg: ArrayLike = 45, net_infrared_w_m2: ArrayLike = 0
) -> Floats:
    """Return ``(V − Rnet·Wnet) / R(z)`` [W/m²]. For a tilted sensor, ``z`` is the angle of incidence."""
    signal = np.asarray(signal_uv, np.float64)
    if sensor.net_infrared_responsivity_uv_per_w_m2:
        signal = signal - sensor.net_infrared_responsivity_uv_per_w_m2 * np.asarray(net_infrared_w_m2)
    if sensor.zenith_table is None:
        return np.asarray(signal / (sensor.responsivity_uv_per_w_m2 or np.nan))
    angles, responses = np.transpose(
        [(r.zenith_deg, r.responsivity_uv_per_w_m2) for r in sensor.zenith_table]
    )
    return np.asarray(signal / np.interp(np.asarray(zenith_deg, np.float64), angles, responses))


def rtd_resistance(temp_c: ArrayLike, r0_ohm: float) -> Floats:
    """Return a platinum sensor's resistance [Ω] by the Callendar–Van Dusen equation."""
    t = np.asarray(temp_c, np.float64)
    return np.asarray(r0_ohm * (1 + _A * t + _B * t**2 + np.where(t < 0, _C * (t - 100) * t**3, 0)))


def rtd_temperature(resistance_ohm: ArrayLike, r0_ohm: float) -> Floats:
    """Invert :func:`rtd_resistance` [°C]. A resistance beyond −200 to 850 °C is an open or a short: NaN."""
    ratio = np.asarray(resistance_ohm, np.float64) / r0_ohm
    low, high = rtd_resistance(_RTD_RANGE_C, 1)
    excess = np.where((ratio >= low - 1e-9) & (ratio <= high + 1e-9), ratio - 1, np.nan)
    t = 2 * excess / (_A + np.sqrt(_A**2 + 4 * _B * excess))
    if (t < 0).any():
        cold = np.where(t < 0, _C, 0)
        for _ in range(3):  # Newton's method, from at most 2.5 K away
            error = t * (_A + t * (_B + cold * t * (t - 100))) - excess
            t = t - error / (_A + t * (2 * _B + cold * t * (4 * t - 300)))
    return np.asarray(t)
