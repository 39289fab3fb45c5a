"""Plan a scan: the tracker's positions for a site and a time."""

import math
from datetime import UTC, datetime

import numpy as np
import pandas as pd
from pydantic import Field

from pvassay._base import Caveat, Frozen
from pvassay.cpv.pointing import tracker_angles
from pvassay.cpv.results import Offset
from pvassay.errors import InputError
from pvassay.geometry import sun_position
from pvassay.site import Site
from pvassay.timing import to_utc

MAX_POSITIONS = 20_000

_USUAL_STEP, _WIDEST_STEP = 0.25, 0.3  # of the minor semi-axis
_LOWEST_SUN_DEG, _LOW_SUN_DEG = 5, 20


class PlanOptions(Frozen):
    """What is expected of the module, and how the tracker is to move."""

    start: datetime | None = None
    """The time of the first position; now unless given. Without an offset it is on the site's clock."""
    semi_minor_deg: float = Field(default=0.5, ge=0.02, le=10)
    """The expected minor semi-axis at 90 %."""
    half_width_deg: float | None = Field(default=None, ge=0.02, le=40)
    """How far the raster reaches from the sun; four minor semi-axes unless given."""
    step_deg: float | None = Field(default=None, ge=0.001, le=10)
    """At most 0.3 of the minor semi-axis, and 0.25 of it unless given."""
    interval_s: float = Field(default=2, ge=0.01, le=600)
    """The time to move, settle and measure at each position."""


class Position(Offset):
    """Where the tracker must point at one time to be at an offset."""

    time: datetime
    tracker_azimuth_deg: float = Field(examples=[176.52])
    tracker_elevation_deg: float = Field(examples=[54.31])


class ScanPlan(Frozen):
    """A square raster around the sun, row by row and back and forth."""

    step_deg: float = Field(examples=[0.125])
    half_width_deg: float = Field(examples=[2])
    duration_s: float = Field(examples=[2178])
    positions: list[Position]
    warnings: list[Caveat]


def plan_scan(site: Site, options: PlanOptions) -> ScanPlan:
    """Lay out a raster that is dense enough for the expected ellipse and follows the sun."""
    minor = options.semi_minor_deg
    step, reach = options.step_deg or _USUAL_STEP * minor, options.half_width_deg or 4 * minor
    if step > _WIDEST_STEP * minor * (1 + 1e-9):
        message = f"Steps of {step:g}° are too sparse for a minor semi-axis of {minor:g}°."
        raise InputError(f"{message} Set step_deg to {_WIDEST_STEP * minor:g} or less.", code="sparse_scan")
    if reach <= minor:
        raise InputError(
            "The raster would end inside the ellipse. Raise half_width_deg.", code="scan_too_narrow"
        )
    each_side = math.ceil(reach / step - 1e-9)
    if (count := (2 * each_side + 1) ** 2) > MAX_POSITIONS:
        message = f"The raster would have {count:,} positions, and the limit is {MAX_POSITIONS:,}."
        raise InputError(f"{message} Lower half_width_deg or raise step_deg.", code="plan_too_large")
    ticks = step * np.arange(-each_side, each_side + 1)
    x, y = np.meshgrid(ticks, ticks)
    x[1::2] *= -1
    start = to_utc(options.start or datetime.now(UTC).replace(microsecond=0), site.zone)
    times = (start + pd.to_timedelta(np.arange(count) * options.interval_s, unit="s")).round("ms")

    sun = sun_position(site, times)
    if (lowest := sun.elevation_deg.min()) < _LOWEST_SUN_DEG:
        moment = times[sun.elevation_deg.argmin()].astimezone(site.zone)
        raise InputError(
            f"The sun's elevation is {lowest:z.0f}° at {moment:%Y-%m-%d %H:%M} site time, during the scan. "
            "Choose a start nearer to noon, or a shorter interval_s.",
            code="sun_too_low",
        )
    azimuth, elevation = tracker_angles(x.ravel(), y.ravel(), sun)
    if not (elevation <= 90).all():
        message = "The sun passes so near the zenith that an azimuth axis cannot reach every offset."
        raise InputError(f"{message} Start an hour earlier or later.", code="sun_too_high")
    warnings = []
    if lowest < _LOW_SUN_DEG:
        message = f"The sun gets as low as {lowest:.0f}°, where its spectrum and DNI change quickly."
        warnings.append(Caveat(code="low_sun", message=f"{message} Scan nearer to noon if you can."))
    angles = np.column_stack([x.ravel(), y.ravel(), azimuth, elevation]).round(4) + 0.0
    positions = [
        Position(time=time, x_deg=x, y_deg=y, tracker_azimuth_deg=turn % 360, tracker_elevation_deg=tilt)
        for time, (x, y, turn, tilt) in zip(times.to_pydatetime(), angles.tolist(), strict=True)
    ]
    return ScanPlan(
        step_deg=step,
        half_width_deg=round(ticks[-1], 6),
        duration_s=count * options.interval_s,
        positions=positions,
        warnings=warnings,
    )
