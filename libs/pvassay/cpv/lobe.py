"""The peak of a fitted surface: where it is, how high, and its contours."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.cpv.hull import Hull, directions
from pvassay.cpv.surface import Surface, fit_surface, no_peak
from pvassay.errors import InsufficientDataError

_RAYS, _STEPS = 180, 240
_TOP = 0.95
_LEAST_FALL = 0.005  # from the peak to every point of the scan's edge, or the peak may lie beyond


@dataclass(frozen=True, eq=False)
class Fan:
    """The surface along rays from an anchor to the scan's edge."""

    anchor: Floats
    points: Floats
    """By ray, step and axis."""
    output: Floats

    @classmethod
    def cast(cls, surface: Surface, hull: Hull, anchor: Floats) -> "Fan":
        """Follow the rays in steps that lengthen with the distance."""
        headings = directions(_RAYS) @ surface.frame.axes
        lengths = np.sinh(np.arcsinh(hull.reach(anchor, headings))[:, None] * np.linspace(0, 1, _STEPS))
        points = anchor + lengths[..., None] * headings[:, None]
        return cls(anchor, points, surface(points))

    def contour(self, level: float) -> tuple[Floats, Mask]:
        """Return where each ray first falls under a level, or else its end, and which rays did fall."""
        under = self.output[:, 1:] < level
        fell, rays = np.asarray(under.any(axis=1)), np.arange(_RAYS)
        step = np.where(fell, under.argmax(axis=1), _STEPS - 2)
        before, after = self.output[rays, step], self.output[rays, step + 1]
        share = np.where(fell, np.clip((before - level) / np.maximum(before - after, 1e-300), 0, 1), 1)
        start, end = self.points[rays, step], self.points[rays, step + 1]
        return start + share[:, None] * (end - start), fell


@dataclass(frozen=True, eq=False)
class Lobe:
    """A scan's surface, with what every threshold needs."""

    surface: Surface
    hull: Hull
    tree: Any
    """Of the samples that the surface kept."""
    from_peak: Fan
    from_zero: Fan | None
    """None when the scan leaves out zero offset."""
    optimal: float
    radius_deg: float
    """From the peak to the nearest point of the 90 % contour."""

    def distance(self, points: Floats) -> Floats:
        """Return how far each point is from a sample."""
        return np.asarray(self.tree.query(points)[0])

    def covers(self, points: Floats) -> Mask:
        """Say where the surface rests on samples."""
        return self.hull.contains(points) & (self.distance(points) <= 1.5 * self.radius_deg)


def find_lobe(points: Floats, output: Floats) -> Lobe:
    """Fit the surface and locate its peak, or refuse a scan that does not surround it."""
    from scipy.spatial import KDTree

    surface = fit_surface(points, output)
    samples = points[surface.kept]
    if len(samples) < 10 or np.linalg.matrix_rank(samples - samples[0], rtol=1e-6) < 2:
        raise no_peak()
    hull, fitted = Hull.around(samples), surface(samples)
    highest, best = float(fitted.max()), samples[fitted.argmax()]

    ticks = np.linspace(-1.3, 1.3, 105)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2) @ surface.frame.axes
    grid = grid + surface.frame.origin
    top = grid[hull.contains(grid) & (surface(grid) >= _TOP * highest)]
    anchor = top.mean(axis=0) if len(top) else best
    if surface(anchor[None])[0] < 0.9 * highest:  # the middle of two peaks, or of a ring
        anchor = best
    fan = Fan.cast(surface, hull, anchor) if hull.contains(anchor[None])[0] else None
    if fan is None or highest - fan.output[:, -1].max() < max(_LEAST_FALL * highest, surface.noise / 2):
        raise InsufficientDataError(
            f"The scan misses the peak, or does not reach around it: output is still at its highest at the "
            f"scan's edge, near x = {best[0]:z.2f}°, y = {best[1]:z.2f}°. Scan a wider area around that "
            "point. If the module is known to be aligned, check the clock and the site's position.",
            code="peak_missed",
        )
    outline, fell = fan.contour(0.9 * highest)
    spokes = outline - anchor
    if (optimal := _optimal(surface, anchor, spokes)) <= 0:
        raise no_peak()
    zero = np.zeros(2)
    from_zero = Fan.cast(surface, hull, zero) if hull.contains(zero[None])[0] else None
    radius = float(np.linalg.norm(spokes[fell] if fell.any() else spokes, axis=1).min())
    return Lobe(surface, hull, KDTree(np.unique(samples, axis=0)), fan, from_zero, optimal, radius)


def _optimal(surface: Surface, anchor: Floats, spokes: Floats) -> float:
    """Return the mean out to a quarter of the way to the 90 % contour. The highest point reads too high."""
    rings = np.sqrt((np.arange(8) + 0.5) / 8)[:, None, None]
    return float(surface(anchor + 0.25 * rings * spokes).mean())
