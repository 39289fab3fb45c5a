"""The convex outline of a set of points in the plane."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pvassay._base import Floats, Mask


def directions(count: int) -> Floats:
    """Return evenly spaced unit vectors, one to a row."""
    angles = np.arange(count) * (2 * np.pi / count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True, eq=False)
class Hull:
    """The points p with ``normals @ p <= limits``."""

    corners: Floats
    """Counterclockwise."""
    normals: Floats
    limits: Floats

    @classmethod
    def around(cls, points: Floats) -> Self:
        """Outline points, which must not lie on one line."""
        from scipy.spatial import ConvexHull

        hull = ConvexHull(points)
        return cls(points[hull.vertices], hull.equations[:, :2], -hull.equations[:, 2])

    def seen_from(self, origin: Floats, unit: float = 1) -> "Hull":
        """Return the same outline with another origin and unit of length."""
        return Hull(
            (self.corners - origin) / unit, self.normals, (self.limits - self.normals @ origin) / unit
        )

    def contains(self, points: Floats) -> Mask:
        """Say which points lie strictly inside."""
        spokes = self.corners - (middle := self.corners.mean(axis=0))
        bearings = np.arctan2(spokes[:, 1], spokes[:, 0])
        order, offsets = np.argsort(bearings), points - middle
        sector = np.searchsorted(bearings[order], np.arctan2(offsets[..., 1], offsets[..., 0]))
        start, end = spokes[order[sector - 1]], spokes[order[sector % len(order)]]
        edge, toward = end - start, offsets - start
        inside: Mask = edge[..., 0] * toward[..., 1] - edge[..., 1] * toward[..., 0] > 1e-9 * (edge**2).sum(
            -1
        )
        return inside

    def reach(self, origin: Floats, headings: Floats) -> Floats:
        """Return how many of each heading fit between a point inside and the outline."""
        closing = headings @ self.normals.T / (self.limits - self.normals @ origin)
        steps: Floats = 1 / closing.max(axis=1)
        return steps

    def moments(self) -> tuple[Floats, Floats]:
        """Return the centroid and the covariance of the enclosed area."""
        middle = self.corners.mean(axis=0)
        first = self.corners - middle
        second = np.roll(first, -1, axis=0)
        shares = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
        shares /= shares.sum()
        centroid = shares @ (first + second) / 3
        squares = sum((side.T * shares) @ side for side in (first, second, first + second)) / 12
        return middle + centroid, squares - np.outer(centroid, centroid)
