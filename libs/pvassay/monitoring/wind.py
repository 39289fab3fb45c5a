"""The mean and the spread of wind direction, in degrees clockwise from north."""

import numpy as np
from numpy.typing import ArrayLike

from pvassay._base import Floats, Frozen


class WindDirection(Frozen):
    """Both are None without a sample. Directions that cancel have a spread and no mean."""

    mean_deg: float | None
    spread_deg: float | None


def wind_direction(direction_deg: ArrayLike, speed_m_s: ArrayLike | None = None) -> WindDirection:
    """Return the unit-vector mean and Yamartino's (1984) spread, without missing or calm samples."""
    angles = np.radians(np.asarray(direction_deg, np.float64))
    if speed_m_s is not None:
        angles = angles[~(np.asarray(speed_m_s, np.float64) <= 0)]
    if not (angles := angles[np.isfinite(angles)]).size:
        return WindDirection(mean_deg=None, spread_deg=None)
    east, north = np.sin(angles).mean(), np.cos(angles).mean()
    mean = float(vector_direction(east, north))
    return WindDirection(mean_deg=None if np.isnan(mean) else mean, spread_deg=float(yamartino(east, north)))


def vector_direction(east: Floats, north: Floats) -> Floats:
    """Return the direction of a mean unit vector, or NaN where its samples cancel."""
    return np.where(np.hypot(east, north) < 1e-9, np.nan, np.degrees(np.arctan2(east, north)).round(9) % 360)


def yamartino(east: Floats, north: Floats) -> Floats:
    """Return the standard deviation of the directions whose mean unit vector this is."""
    e = np.sqrt(np.clip((1 - east**2 - north**2).round(14), 0, 1))
    return np.asarray(np.degrees(np.arcsin(e) * (1 + 0.1547 * e**3)))
