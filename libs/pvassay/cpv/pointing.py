"""Offsets in the module's frame from a two-axis tracker's angles, and back. Angles are in degrees."""

import numpy as np

from pvassay._base import Floats
from pvassay.geometry import Sun


def module_offsets(azimuth: Floats, elevation: Floats, sun: Sun) -> tuple[Floats, Floats]:
    """Return x and y: about (azimuth − the sun's) × cos(elevation), and elevation − the sun's."""
    turn, tilt, height = np.radians([azimuth - sun.azimuth_deg, elevation, sun.elevation_deg])
    ahead, up = np.cos(height) * np.cos(turn), np.sin(height)
    normal = np.cos(tilt) * ahead + np.sin(tilt) * up
    x = np.arctan2(np.cos(height) * np.sin(turn), normal)
    y = np.arctan2(np.sin(tilt) * ahead - np.cos(tilt) * up, normal)
    return np.degrees(x), np.degrees(y)


def tracker_angles(x: Floats, y: Floats, sun: Sun) -> tuple[Floats, Floats]:
    """Return the azimuth and elevation that give these offsets; NaN where the zenith is in the way."""
    across, along = np.tan(np.radians([x, y]))
    height = np.radians(sun.elevation_deg)
    with np.errstate(invalid="ignore"):
        turn = np.arcsin(across / np.sqrt(1 + across**2 + along**2) / np.cos(height))
    elevation = np.degrees(np.arctan2(np.sin(height), np.cos(height) * np.cos(turn))) + y
    return (sun.azimuth_deg + np.degrees(turn)) % 360, elevation
