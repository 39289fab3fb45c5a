"""Whether the sun is up, cheaply enough to ask of every sample."""

import numpy as np
import pandas as pd

from pvassay._base import Ints, Mask
from pvassay.geometry import sun_position
from pvassay.site import Site

DAYLIGHT_ELEVATION_DEG = 10
"""Below this, horizons and row shade make darkness normal."""

_MINUTE_US = 60_000_000


def in_daylight(site: Site, times: Ints, elevation_deg: float = DAYLIGHT_ELEVATION_DEG) -> Mask:
    """Tell whether the sun stands that high in the minute of each time [UTC microseconds]."""
    index, minutes = pd.factorize(times // _MINUTE_US)
    sun = sun_position(site, pd.to_datetime(minutes * _MINUTE_US, unit="us", utc=True))
    return np.asarray(sun.elevation_deg[index] > elevation_deg)
