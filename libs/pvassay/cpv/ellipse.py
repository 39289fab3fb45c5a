"""The largest ellipse that holds an anchor, contains no obstacle and stays within a hull.

With the anchor at the origin an ellipse is xᵀAx + b·x < 1, so keeping a point out is a linear constraint
on (A, b), and the largest area lies on a vertex of the polytope that the constraints form. The vertices
for a few obstacles bound the area from above, and shrinking them until they clear all obstacles bounds it
from below. The obstacles that forced the shrinking join the few, until the bounds meet.
"""

from dataclasses import dataclass

import numpy as np

from pvassay._base import Floats
from pvassay.cpv.hull import Hull, directions

TOLERANCE = 1e-4

_SECTORS = 24
_CANDIDATES = 40
_MOST_ROUNDS = 60
_MOST_CONSTRAINTS = 500
_THINNEST = 0.03  # of the hull's radius; it keeps needles from slipping between the obstacles


@dataclass(frozen=True, eq=False)
class Inscribed:
    """The points p with (p − center)ᵀ spread⁻¹ (p − center) < 1."""

    center: Floats
    spread: Floats
    gap: float = 0
    """The largest possible area is at most this fraction larger."""

    @property
    def semi_axes(self) -> tuple[float, float]:
        """Major, then minor."""
        minor, major = np.sqrt(np.linalg.eigvalsh(self.spread))
        return float(major), float(minor)

    @property
    def rotation_deg(self) -> float:
        """Of the major axis, counterclockwise from +x, 0 to 180."""
        (xx, xy), (_, yy) = self.spread
        return float(np.degrees(np.arctan2(2 * xy, xx - yy)) / 2 % 180)

    def rim(self, count: int = 360) -> Floats:
        """Return points around the outline, starting on an axis."""
        squares, axes = np.linalg.eigh(self.spread)
        points: Floats = self.center + directions(count) * np.sqrt(squares) @ axes.T
        return points

    def clearance(self, hull: Hull) -> float:
        """Return the shortest distance to the hull's edge."""
        widths = np.sqrt(((hull.normals @ self.spread) * hull.normals).sum(axis=1))
        return float((hull.limits - hull.normals @ self.center - widths).min())


def largest_ellipse(obstacles: Floats, hull: Hull, anchor: Floats, *, free: bool) -> Inscribed | None:
    """Find the largest empty ellipse around ``anchor``, and centered on it unless ``free``.

    Return None when an obstacle or the hull's edge all but touches the anchor.
    """
    hull, points = hull.seen_from(anchor), obstacles - anchor
    radius = float(np.linalg.norm(hull.corners, axis=1).max())
    nearest = min(np.linalg.norm(points, axis=1).min(initial=radius), hull.limits.min())
    if nearest <= 1e-5 * radius:
        return None
    active = _first_obstacles(points, hull)
    unit = float(np.median(np.linalg.norm(active, axis=1)))
    hull, points, active = hull.seen_from(np.zeros(2), unit), points / unit, active / unit
    nearest, radius = nearest / unit, radius / unit
    most_trace = max(1 / (_THINNEST * radius) ** 2, 4 / nearest**2)

    center, spread, lower, upper = np.zeros(2), np.eye(2) * nearest**2, nearest**2, np.inf
    for _ in range(_MOST_ROUNDS):
        vertices = _vertices(active, most_trace, nearest, free=free)
        areas = _areas(vertices)
        upper = min(upper, areas.max())
        cuts = []
        for index in np.argsort(-areas, kind="stable")[:_CANDIDATES]:
            if areas[index] <= lower * (1 + TOLERANCE / 10):
                break
            if np.isinf(areas[index]):
                cuts += _escapes(vertices[index], hull)
                continue
            shrunk, cut = _shrink(vertices[index], points, hull)
            cuts.append(cut)
            area = float(np.sqrt(np.linalg.det(shrunk.spread)))
            trace = vertices[index, [0, 2]].sum() * areas[index] / area
            if area > lower and trace <= most_trace * (1 + TOLERANCE):
                center, spread, lower = shrunk.center, shrunk.spread, area
        grown = _with_cuts(active, cuts)
        if upper <= lower * (1 + TOLERANCE) or not len(active) < len(grown) <= _MOST_CONSTRAINTS:
            break
        active = grown
    return Inscribed(anchor + center * unit, spread * unit**2, max(min(upper, radius**2) / lower - 1, 0))


def _first_obstacles(points: Floats, hull: Hull) -> Floats:
    """Return the nearest obstacle in each sector, or the hull's edge where that is nearer."""
    headings = directions(_SECTORS)
    reach = hull.reach(np.zeros(2), headings)
    chosen = headings * reach[:, None]
    sectors = np.round(np.arctan2(points[:, 1], points[:, 0]) * _SECTORS / (2 * np.pi)) % _SECTORS
    distances = np.linalg.norm(points, axis=1)
    for sector in range(_SECTORS):
        if (within := np.flatnonzero((sectors == sector) & (distances < reach[sector]))).size:
            chosen[sector] = points[within[distances[within].argmin()]]
    return chosen


def _with_cuts(active: Floats, cuts: list[Floats]) -> Floats:
    """Add the cuts, but for those that all but repeat another of this round or a known obstacle."""
    added: list[Floats] = []
    for cut in cuts:
        size = np.abs(cut).max()
        known = np.abs(active - cut).max(axis=1).min() < 1e-9 * size
        if not known and not (added and np.abs(np.array(added) - cut).max(axis=1).min() < 2e-3 * size):
            added.append(cut)
    return np.vstack([active, *added])


def _vertices(points: Floats, most_trace: float, nearest: float, *, free: bool) -> Floats:
    """List the polytope's vertices as rows of (Axx, Axy, Ayy, bx, by)."""
    from scipy.spatial import HalfspaceIntersection

    unknowns = 5 if free else 3
    x, y = points.T
    outside = np.column_stack([-x * x, -2 * x * y, -y * y, -x, -y, np.ones_like(x)])
    halfspaces = np.vstack([outside, [1, 0, 1, 0, 0, -most_trace]])[:, [*range(unknowns), 5]]
    small_circle = np.array([1.5, 0, 1.5, 0, 0])[:unknowns] / nearest**2
    with np.errstate(divide="ignore", invalid="ignore"):
        found = HalfspaceIntersection(halfspaces, small_circle, qhull_options="QJ").intersections
    return np.pad(found[np.isfinite(found).all(axis=1)], ((0, 0), (0, 5 - unknowns)))


def _areas(vertices: Floats) -> Floats:
    """Return areas over π; infinite where the conic is no ellipse."""
    xx, xy, yy, bx, by = vertices.T
    determinant = xx * yy - xy**2
    closed = (xx > 0) & (determinant > 1e-12 * (xx + yy) ** 2)
    determinant = np.where(closed, determinant, 1)
    level = 1 + (yy * bx**2 - 2 * xy * bx * by + xx * by**2) / (4 * determinant)
    return np.where(closed, level / np.sqrt(determinant), np.inf)


def _escapes(vertex: Floats, hull: Hull) -> list[Floats]:
    """Return the two points of the hull's edge that close an open conic."""
    heading = np.linalg.eigh(vertex[[[0, 1], [1, 2]]])[1][:, 0]
    both = np.array([heading, -heading])
    return list(both * hull.reach(np.zeros(2), both)[:, None])


def _shrink(vertex: Floats, points: Floats, hull: Hull) -> tuple[Inscribed, Floats]:
    """Scale an ellipse about the anchor until it just fits, and return it with the point that it touches."""
    quadratic, linear = vertex[[[0, 1], [1, 2]]], vertex[3:]
    inverse = np.linalg.inv(quadratic)
    center = -inverse @ linear / 2
    spread = inverse * (1 - linear @ center / 2)

    pull = hull.normals @ spread
    farthest = center + pull / np.sqrt((pull * hull.normals).sum(axis=1))[:, None]
    fits = hull.limits / (farthest * hull.normals).sum(axis=1)
    scale, cut = fits.min(), farthest[fits.argmin()] * fits.min()
    if len(points):
        square, lean = np.einsum("ij,ij->i", points @ quadratic, points), points @ linear
        fits = (lean + np.sqrt(lean**2 + 4 * square)) / 2
        if fits.min() < scale:
            scale, cut = fits.min(), points[fits.argmin()]
    return Inscribed(center * scale, spread * scale**2), cut
