"""Filters that need the sun's position or the model's shade."""

import warnings
from datetime import timedelta

import numpy as np
import pandas as pd

from pvassay._base import Floats, Mask
from pvassay.capacity.model import is_typical_year, shading_loss
from pvassay.capacity.side import Side
from pvassay.errors import InputError
from pvassay.geometry import sun_position
from pvassay.site import Site, Tracker
from pvassay.timing import sampling_interval, standard_zone

_SHADE_DAYS = 3
_CLEAR_SKY_ROWS = 20_000  # the test holds every sliding window in memory at once


def require_site(side: Side, purpose: str) -> Site:
    if side.site is None:
        raise InputError(f"{purpose} needs the site's latitude and longitude.", code="site_needed")
    return side.site


def _edges(side: Side) -> list[pd.DatetimeIndex]:
    """Return times just inside both ends of each row's interval."""
    reach = side.interval * 0.499
    return [side.middles] if side.label == "instant" else [side.middles - reach, side.middles + reach]


def unshaded_in_model(side: Side, max_loss: float) -> Mask:
    """Return the measured rows at a time of day that the model leaves unshaded on the days around.

    Neighboring days count because an overcast hour of the model shows no beam shade.
    """
    if side.model is None:
        raise InputError(
            "The 'shade' filter reads a model's shading columns. Name a model.", code="model_needed"
        )
    times = side.model.index
    shaded = times[shading_loss(side.model) > max_loss]
    step = sampling_interval(times) or timedelta(hours=1)
    typical = is_typical_year(times)

    def slots(moments: pd.DatetimeIndex) -> pd.Index:
        days = moments.day_of_year if typical else (moments - times[0].normalize()).days
        return days.astype(np.int64) * 100_000 + (moments - moments.normalize()) // step

    offsets = range(-_SHADE_DAYS, _SHADE_DAYS + 1)
    unwanted = np.concatenate([slots(shaded + timedelta(days=offset)) for offset in offsets])
    zone = standard_zone(side.middles.tz, side.middles[0].year)
    hits = [slots(edge.tz_convert(zone).tz_localize(None)).isin(unwanted) for edge in _edges(side)]
    return np.asarray(~np.any(hits, axis=0))


def backtracking(side: Side, tracker: Tracker | None) -> Mask:
    """Return the times at which rows facing the sun would shade each other (Anderson and Mikofski, 2020)."""
    from pvlib.shading import projected_solar_zenith_angle

    site = require_site(side, "The 'backtracking' filter")
    trackers = {tracker} if tracker else {array.tracker for array in site.arrays if array.tracker}
    if not trackers:
        raise InputError(
            "The site has no tracker. Give the 'backtracking' filter one, or leave it out.",
            code="invalid_filter",
        )
    active = np.zeros(len(side), dtype=bool)
    for edge in _edges(side):
        sun = sun_position(site, edge)
        for each in (each for each in trackers if each.backtrack):
            ideal = projected_solar_zenith_angle(
                sun.apparent_zenith_deg, sun.azimuth_deg, each.axis_tilt_deg, each.axis_azimuth_deg
            )
            active |= (sun.elevation_deg > 0) & (np.abs(np.cos(np.radians(ideal))) < each.gcr)
    return active


def clear(side: Side, channel: str) -> Mask:
    """Return the rows under a clear sky (Reno and Hansen, 2016, with pvlib's limits for the interval)."""
    from pvlib import atmosphere, clearsky

    site = require_site(side, "The 'clear_sky' filter")
    if not timedelta(minutes=1) <= side.interval <= timedelta(minutes=30):
        raise InputError(
            f"The 'clear_sky' filter needs data at 1 to 30 minutes, and the {side.name} data is at "
            f"{side.interval}. Set an averaging interval, or use 'step_change'.",
            code="invalid_filter",
        )
    sun = sun_position(site, side.middles)
    airmass = atmosphere.get_absolute_airmass(
        atmosphere.get_relative_airmass(sun.apparent_zenith_deg), atmosphere.alt2pres(site.altitude_m)
    )
    turbidity = clearsky.lookup_linke_turbidity(
        side.middles, site.latitude, site.longitude, interp_turbidity=False
    ).to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        expected = clearsky.ineichen(
            sun.apparent_zenith_deg, airmass, turbidity, site.altitude_m, sun.dni_extra_w_m2
        )["ghi"]
    ghi = side.channels(channel)[0]
    slots = np.rint((side.middles - side.middles[0]) / side.interval).to_numpy().astype(np.int64)
    found = np.zeros(len(side), dtype=bool)
    blocks = slots // _CLEAR_SKY_ROWS
    for block in np.unique(blocks):
        rows = np.flatnonzero(blocks == block)
        places = slots[rows] - slots[rows[0]]
        readings = np.full((2, max(places[-1] + 1, 200)), np.nan)
        readings[:, places] = ghi[rows], expected[rows]
        found[rows] = _detect(readings[0], readings[1], side.interval)[places]
    return found


def _detect(ghi: Floats, expected: Floats, interval: timedelta) -> Mask:
    from pvlib.clearsky import detect_clearsky

    times = pd.date_range("2000-01-01", periods=len(ghi), freq=interval)
    with warnings.catch_warnings(action="ignore"):  # about nights, overcast weeks and pvlib's use of pandas
        found = detect_clearsky(pd.Series(ghi, times), pd.Series(expected, times), infer_limits=True)
    return np.asarray(found.to_numpy(bool))
