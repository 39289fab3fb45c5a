"""The largest empty ellipse, against closed forms and brute force."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvassay.cpv.ellipse import largest_ellipse
from pvassay.cpv.hull import Hull, directions
from tests.support.cpv import turning

ORIGIN, NOTHING = np.zeros(2), np.empty((0, 2))
BOX = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])


def area(found):
    return np.prod(found.semi_axes)


def brute_force(points, free):
    """Return the largest area / π of the empty ellipses through 5 points (or 3, if centered)."""
    unknowns = 5 if free else 3
    x, y = points.T
    terms = np.column_stack([x * x, x * y, y * y, x, y])[:, :unknowns]
    systems = terms[np.array(list(combinations(range(len(points)), unknowns)))]
    conics = np.linalg.solve(systems, np.ones((len(systems), unknowns, 1)))[..., 0]
    best = 0
    for a, b, c, d, e in np.pad(
        conics[(conics @ terms.T).min(axis=1) > 1 - 1e-9], ((0, 0), (0, 5 - unknowns))
    ):
        if 4 * a * c - b * b < 0.05 * (a + c) ** 2:  # a needle or an open conic, which the hull cuts off
            continue
        whole = np.linalg.det([[a, b / 2, d / 2], [b / 2, c, e / 2], [d / 2, e / 2, -1]])
        best = max(best, -whole / (a * c - b * b / 4) ** 1.5)
    return best


@pytest.mark.parametrize("free", [False, True])
def test_the_solver_equals_brute_force(free):
    for seed in range(20):
        random = np.random.default_rng(seed)
        count = 28 if seed < 4 else 18  # more than the solver starts from, and fewer
        angles = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
        points = np.column_stack([np.cos(angles), 0.7 * np.sin(angles)]) * random.uniform(
            0.8, 1.15, (count, 1)
        )
        found = largest_ellipse(points, Hull.around(1.3 * BOX), ORIGIN, free=free)
        best = brute_force(points, free)
        assert area(found) == pytest.approx(best, rel=1e-4)
        assert found.gap <= 1e-4
        assert best <= area(found) * (1 + found.gap + 1e-7)


def test_a_triangle_holds_its_steiner_ellipse():
    corners = np.array([[-1.0, -1], [3, -0.5], [0, 2]])
    found = largest_ellipse(NOTHING, Hull.around(corners), ORIGIN, free=True)
    assert area(found) == pytest.approx(5.75 / 27**0.5, rel=2e-4)
    assert found.center == pytest.approx(corners.mean(axis=0), abs=0.02)


def test_a_centered_ellipse_stops_at_the_nearer_sides():
    found = largest_ellipse(NOTHING, Hull.around(BOX * [3, 1]), np.array([1, 0.5]), free=False)
    assert found.semi_axes == pytest.approx((2, 0.5), rel=1e-3)
    assert list(found.center) == [1, 0.5]


def test_points_on_an_ellipse_give_that_ellipse():
    points = directions(180) * [0.9, 0.4] @ turning(115) + [0.2, -0.1]
    found = largest_ellipse(points, Hull.around(2 * BOX), ORIGIN, free=True)
    assert (*found.semi_axes, found.rotation_deg, *found.center) == pytest.approx(
        (0.9, 0.4, 115, 0.2, -0.1), 1e-3
    )


def test_an_obstacle_on_the_anchor_leaves_no_ellipse():
    assert largest_ellipse(np.zeros((1, 2)), Hull.around(BOX), ORIGIN, free=True) is None


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.integers(0, 150), st.booleans(), st.floats(0, 360), st.floats(0.01, 100))
def test_the_ellipse_is_empty_within_the_hull_and_follows_the_points(seed, count, free, turn, scale):
    random = np.random.default_rng(seed)
    outline = directions(7) * random.uniform(1.5, 3, (7, 1))
    points = random.uniform(-2, 2, (count, 2))
    points = points[np.linalg.norm(points, axis=1) > 0.4]
    found = largest_ellipse(points, Hull.around(outline), ORIGIN, free=free)
    spokes = points - found.center
    assert ((spokes @ np.linalg.inv(found.spread) * spokes).sum(axis=1) > 1 - 1e-9).all()
    assert len(Hull.around(np.vstack([outline, found.rim() * (1 - 1e-6)])).corners) <= len(outline)
    assert found.gap <= 1e-4

    change = scale * turning(turn)
    moved = largest_ellipse(points @ change, Hull.around(outline @ change), ORIGIN, free=free)
    assert area(moved) == pytest.approx(area(found) * scale**2, rel=2e-4)
    assert moved.spread == pytest.approx(change.T @ found.spread @ change, abs=0.04 * np.trace(moved.spread))
