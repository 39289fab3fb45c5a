"""Characterizations of modules whose contours are known."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from pvassay.cpv import CharacterizationOptions, characterize
from pvassay.site import Site
from tests.support.cpv import (
    Module,
    assert_close,
    offset_scan,
    raster,
    scattered,
    spiral,
    tracker_scan,
    turning,
)


def analyze(scan, site=None, **options):
    site = site and Site(**site, timezone="UTC")
    return characterize(scan, CharacterizationOptions(**options), site=site).result


def in_radii(ellipse, points):
    local = (points - [ellipse.x_deg, ellipse.y_deg]) @ turning(ellipse.rotation_deg).T
    return np.linalg.norm(local / [ellipse.semi_major_deg, ellipse.semi_minor_deg], axis=1)


@pytest.mark.parametrize(
    ("module", "points"),
    [
        (Module(profile="gaussian", skew=0.15, rotation=100), raster(2500, 3)),
        (Module(profile="steep", corner=3, rotation=170, skew=0.1), spiral()),
        (Module(0.9, 0.5, 60, profile="flat_top", flare=0.8), scattered(3000)),
        (Module(0.7, 0.45, 135, profile="long_tailed"), spiral(4000, 3)),
        (Module(0.08, 0.05, 10, 0.01, 0), raster(reach=0.2)),
        (Module(x=3, y=-2), raster(25_000, 8)),
    ],
    ids=["gaussian", "square", "flat_top", "long_tailed", "narrow", "wide_scan"],
)
def test_planted_ellipses_are_recovered(module, points):
    result = analyze(offset_scan(module, points, angle_noise=module.b / 50), thresholds=[0.5, 0.9, 0.7])
    assert [level.threshold for level in result.thresholds] == [0.5, 0.9, 0.7]
    assert_close(result.headline.free, module.ellipse(0.9))
    for level in result.thresholds:
        assert_close(level.free, module.ellipse(level.threshold), (0.04, 0.04, 3))
    assert result.reference_power_w == pytest.approx(250, rel=0.01)


@pytest.mark.parametrize(
    ("site", "start"),
    [
        ({"latitude": -23.6, "longitude": -70.4, "altitude_m": 2400}, "2024-06-21T16:30Z"),
        ({"latitude": 19.5, "longitude": 0, "altitude_m": 0}, "2024-06-21T11:20Z"),
        ({"latitude": -33.9, "longitude": 151.2, "altitude_m": 20}, "2024-03-01T23:50Z"),
    ],
    ids=["across_north", "high_sun", "across_midnight_utc"],
)
def test_tracker_angles_are_corrected_for_the_sun_dni_and_temperature(site, start):
    scan = tracker_scan(Module(), raster(), site, start)
    if site["latitude"] == -23.6:
        assert np.ptp(scan["tracker_azimuth_deg"]) > 350
    result = analyze(scan, site, gamma_per_k=-0.002)
    assert_close(result.headline.free, Module().ellipse(0.9), (0.02, 0.01, 1.5))
    assert result.reference_power_w == pytest.approx(250, rel=0.005)


def test_a_late_clock_is_corrected_and_clouds_are_dropped():
    site = {"latitude": 40, "longitude": -4, "altitude_m": 600}
    scan = tracker_scan(Module(), raster(), site, "2024-04-01T12:00Z")
    scan["time"] += np.timedelta64(60, "s")
    scan.loc[800:819, ["dni_w_m2", "power_w"]] *= [0.5, 0.2]
    scan.loc[900, "dni_w_m2"] = scan.loc[950, "module_temp_c"] = -9999  # only a temperature can be filled in
    result = analyze(scan, site, gamma_per_k=-0.002, clock_offset_s=-60)
    assert_close(result.headline.free, Module().ellipse(0.9))
    assert result.samples.removed == {"cloudy": 20, "missing": 1}


def test_each_reference_gives_its_own_contour():
    module = Module(x=0.3, y=0.25, profile="gaussian")
    scan, at_zero = offset_scan(module, raster(), noise=0.002), module.power(np.zeros((1, 2)))[0]
    for options, watts in [
        ({"reference": "nominal"}, at_zero),
        ({"reference": "nameplate", "nameplate_w": 220}, 220),
    ]:
        result = analyze(scan, **options)
        assert result.reference_power_w == pytest.approx(watts, rel=0.003)
        assert_close(result.headline.free, module.ellipse(0.9 * watts / 250), (0.015, 0.02, 3))


@pytest.mark.parametrize(
    ("row", "column", "factor"),
    [
        (528, "power_w", 0.7),
        (534, "power_w", 0),
        (500, "power_w", 40),
        (660, "power_w", 0.93),
        (530, "x_deg", 90),
    ],
)
def test_one_bad_sample_moves_no_axis_by_two_percent(row, column, factor):
    scan = offset_scan(Module(), raster(1024))
    before = analyze(scan).headline
    scan.loc[row, column] *= factor
    after = analyze(scan).headline
    for old, new in ((before.free, after.free), (before.centered, after.centered)):
        assert new.semi_major_deg == pytest.approx(old.semi_major_deg, rel=0.02)
        assert new.semi_minor_deg == pytest.approx(old.semi_minor_deg, rel=0.02)


@pytest.mark.parametrize(("turn", "scale"), [(37, 1), (200, 0.3), (90, 4)])
def test_turning_and_scaling_the_scan_does_the_same_to_the_ellipses(turn, scale):
    scan, change = offset_scan(Module(skew=0.15), spiral(1000)), scale * turning(turn)
    before = analyze(scan).headline
    scan[["x_deg", "y_deg"]] = scan[["x_deg", "y_deg"]].to_numpy() @ change
    after = analyze(scan).headline
    for old, new in ((before.free, after.free), (before.centered, after.centered)):
        x, y = [old.x_deg, old.y_deg] @ change
        sizes = {"a": scale * old.semi_major_deg, "b": scale * old.semi_minor_deg}
        assert_close(
            new, {**sizes, "angle": old.rotation_deg + turn, "cx": x, "cy": y}, (0.005, 0.003 * scale, 0.5)
        )


@pytest.mark.parametrize("method", ["surface", "literal"])
def test_ellipses_hold_no_failing_point_and_stay_within_the_scan(method):
    module, points = Module(skew=0.1), scattered(1200, 1.05)
    scan = offset_scan(module, points, noise=0.01 * (method == "literal"))
    result, slack = analyze(scan, method=method), 1e-9 if method == "literal" else 0.005
    for level in result.thresholds:
        failing = points[scan["power_w"] < level.threshold * result.reference_power_w]
        for ellipse in (level.free, level.centered):
            assert in_radii(ellipse, failing).min() > 1 - slack
            around = raster(40_000, 1.5)
            assert (Delaunay(points).find_simplex(around[in_radii(ellipse, around) < 1]) >= 0).all()
    assert [level.free.touches_scan_edge for level in result.thresholds[::4]] == [False, True]


def test_the_literal_method_stops_at_a_dropout():
    scan = offset_scan(Module(), raster(), noise=0)
    scan.loc[844, "power_w"] = 0  # at x = 0.4°, y = 0
    literal = analyze(scan, method="literal").headline
    assert literal.half_angle_deg == pytest.approx(0.4)
    assert in_radii(literal.free, np.array([[0.4, 0]]))[0] == pytest.approx(1)


def test_power_for_an_angle_and_on_a_tracker_follows_the_closed_forms():
    module = Module(0.6, 0.6, 0, 0.3, 0, "gaussian")
    scan, k = offset_scan(module, raster(), noise=0), -np.log(0.9) / 0.6**2  # the power is exp(−k·r²)
    rating = {"reference": "nameplate", "nameplate_w": 250}
    result = analyze(scan, angles_deg=[0.5, 1, 2.5], pointing={"p95_deg": 0.8}, **rating)
    for entry in result.angles[:2]:
        r = entry.angle_deg
        assert entry.least_fraction == pytest.approx(np.exp(-k * (r + 0.3) ** 2), abs=0.002)
        assert entry.mean_fraction == pytest.approx(
            np.exp(-k * (r**2 + 0.09)) * np.i0(0.6 * k * r), abs=0.002
        )
        assert entry.realigned_least_fraction == pytest.approx(np.exp(-k * r**2), abs=0.002)
    assert result.angles[2].least_fraction is None
    assert result.headline.half_angle_deg == pytest.approx(0.3, abs=0.005)
    assert result.headline.free.near_circle

    widening = 1 + k * 0.8**2 / np.log(20)
    assert result.tracker.realigned.mean_fraction == pytest.approx(1 / widening, abs=0.001)
    assert result.tracker.as_mounted.mean_fraction == pytest.approx(
        np.exp(-0.09 * k / widening) / widening, 1e-3
    )

    logged = analyze(scan, pointing={"x_deg": [0.3, 0.9, 5], "y_deg": [0, 0, 0]}, **rating).tracker.as_mounted
    assert (logged.mean_fraction, logged.outside_scan_fraction) == pytest.approx((1.9 / 3, 1 / 3), abs=0.001)
    sizes = analyze(scan, pointing={"error_deg": [0, 0.6] * 900}, **rating).tracker.realigned
    assert sizes.mean_fraction == pytest.approx(0.95, abs=0.001)
