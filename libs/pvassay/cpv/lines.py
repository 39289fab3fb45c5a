"""Scans that run along one or two lines, and so cover no area."""

from dataclasses import dataclass

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.cpv.results import Width
from pvassay.errors import InsufficientDataError

_THICKNESS = 0.03  # of the scan's radius, on each side of a line
_ON_LINES = 0.95
_LEAST_ON_LINE = 7


@dataclass(frozen=True, eq=False)
class Line:
    """A straight sweep."""

    origin: Floats
    heading: Floats
    thickness: float

    def holds(self, points: Floats) -> Mask:
        """Say which points lie on the line."""
        near: Mask = np.abs((points - self.origin) @ [-self.heading[1], self.heading[0]]) <= self.thickness
        return near


@dataclass(frozen=True, eq=False)
class Profile:
    """The output along a line, without isolated dips and spikes."""

    line: Line
    places: Floats
    output: Floats

    @classmethod
    def along(cls, line: Line, points: Floats, output: Floats) -> "Profile":
        """Order a line's samples and take a running median, which leaves a slope where it is."""
        from scipy.ndimage import median_filter

        held = line.holds(points)
        places = (points[held] - line.origin) @ line.heading
        order = np.argsort(places)
        window = max(3, len(order) // 40 * 2 + 1)
        return cls(line, places[order], median_filter(output[held][order], window, mode="mirror"))

    @property
    def peak(self) -> float:
        """The mean over the middle quarter of the stretch above 90 %."""
        top = np.flatnonzero(self.output >= min(0.9 * self.output.max(), self.output.max()))
        margin = 3 * len(top) // 8
        return float(self.output[top[margin : len(top) - margin]].mean())

    def at_zero(self) -> float | None:
        """Return the output at zero offset, if the line passes through it."""
        place = float(-self.line.origin @ self.line.heading)
        if self.line.holds(np.zeros((1, 2)))[0] and self.places[0] <= place <= self.places[-1]:
            return float(np.interp(place, self.places, self.output))
        return None

    def width(self, level: float) -> Width:
        """Measure between the first crossings of a level on each side of the peak."""
        peak, under = int(self.output.argmax()), np.flatnonzero(self.output < level)
        left, right, width = under[under < peak], under[under > peak], None
        if self.output[peak] >= level and left.size and right.size:
            pairs = ([left[-1], left[-1] + 1], [right[0], right[0] - 1])
            start, end = (np.interp(level, self.output[pair], self.places[pair]) for pair in pairs)
            if max(np.ptp(self.places[pair]) for pair in pairs) <= 0.4 * (end - start):
                width = float(end - start)
        direction = np.degrees(np.arctan2(self.line.heading[1], self.line.heading[0]))
        return Width(direction_deg=round(direction, 1) % 180, full_width_deg=width)


def find_cross(points: Floats) -> list[Line]:
    """Return the two lines of a cross, or none for a scan that covers an area. Refuse a single line."""
    distinct = np.unique(points, axis=0)
    middle = np.median(distinct, axis=0)
    radii = np.sort(np.linalg.norm(distinct - middle, axis=1))
    thickness = _THICKNESS * radii[int(0.995 * (len(radii) - 1))]
    lines: list[Line] = []
    if thickness > 1e-6:
        # One point to a cell, so that a long rest on the sun does not outvote the scan.
        cells = np.round((distinct - middle) / (thickness / 2)) @ [1, 1j]
        left = places = distinct[np.unique(cells, return_index=True)[1]]
        while len(left) > max((1 - _ON_LINES) * len(places), 1):
            if len(lines) == 2:
                return []
            lines.append(_fullest_line(left, thickness))
            left = left[~lines[-1].holds(left)]
    lines = [line for line in lines if line.holds(points).sum() >= _LEAST_ON_LINE]
    if len(lines) < 2:
        raise InsufficientDataError(
            "The samples are collinear: they lie on one line or at one point, which says nothing of the "
            "other directions. Scan a raster or a spiral that moves both axes.",
            code="collinear_scan",
        )
    return lines


def _fullest_line(points: Floats, thickness: float) -> Line:
    """Try lines through pairs of points, and fit the one that holds most."""
    starts, ends = points[np.random.default_rng(0).integers(len(points), size=(2, 100))]
    headings = np.arctan2(*(ends - starts).T[::-1])
    tries = (
        Line(s, np.array([np.cos(h), np.sin(h)]), thickness) for s, h in zip(starts, headings, strict=True)
    )
    held = points[max((line.holds(points) for line in tries), key=np.count_nonzero)]
    origin = held.mean(axis=0)
    return Line(origin, np.linalg.eigh((held - origin).T @ (held - origin))[1][:, 1], thickness)
