"""A scan that cannot support an ellipse gets a reason, and no ellipse."""

import numpy as np
import pandas as pd
import pytest

from pvassay import InputError
from pvassay.cpv import CharacterizationOptions, characterize
from pvassay.site import Site
from tests.support.cpv import (
    PROFILES,
    Module,
    assert_close,
    cross,
    offset_scan,
    raster,
    tracker_scan,
    turning,
)

MADRID = {"latitude": 40.4, "longitude": -3.7, "altitude_m": 650}


def refusal(scan, **options):
    with pytest.raises(InputError) as caught:
        characterize(scan, CharacterizationOptions(**options), site=Site(**MADRID, timezone="UTC"))
    return caught.value.code


def reasons(found):
    levels = found.result.thresholds
    assert not any(level.free or level.centered for level in levels)
    return {reason.code for level in levels for reason in (level.free_reason, level.centered_reason)}


def shaky(points):
    return points + np.random.default_rng(0).normal(0, 0.015, points.shape)


@pytest.mark.parametrize(
    "points",
    [raster(81), raster()[np.hypot(*raster().T) > 0.6], np.vstack([cross(), cross() @ turning(45)])],
    ids=["coarse", "hole_at_peak", "star"],
)
def test_a_sparse_scan_says_where_to_measure_and_that_is_enough(points):
    found = characterize(offset_scan(Module(), points))
    assert reasons(found) == {"sparse_scan"}
    assert "sparse_scan" in {warning.code for warning in found.warnings}
    assert (found.result.angles, found.result.map) == ([], None)
    more = [(place.x_deg, place.y_deg) for place in found.result.measure_next]
    assert 0 < len(more) < 100
    again = characterize(offset_scan(Module(), np.vstack([points, more]), noise=0.003))
    assert_close(again.result.headline.free, Module().ellipse(0.9), (0.05, 0.03, 4))


def test_thin_sampling_gives_an_ellipse_and_a_warning():
    found = characterize(offset_scan(Module(), raster(289)), CharacterizationOptions(thresholds=[0.9]))
    assert 0.25 < found.result.headline.free.sampling_gap <= 0.25 / 2**0.5 / 0.5
    assert "thin_sampling" in {warning.code for warning in found.warnings}


def test_a_cross_gives_two_widths():
    found = characterize(offset_scan(Module(x=0, y=0), shaky(cross() @ turning(30)), noise=0.003))
    assert reasons(found) == {"cross_scan"}
    widths = [(width.direction_deg, width.full_width_deg) for width in found.result.headline.widths]
    assert np.array(widths) == pytest.approx(np.array([(30, 1.6), (120, 1.1)]), rel=0.03)


@pytest.mark.parametrize("points", [cross()[:101], shaky(cross()[:101] @ turning(70)), np.zeros((50, 2))])
def test_collinear_points_are_refused(points):
    assert refusal(offset_scan(Module(), points)) == "collinear_scan"


def test_a_night_scan_and_a_wrong_time_zone_are_refused():
    scan = tracker_scan(Module(), raster(400), MADRID, "2024-06-01T09:00Z")
    assert refusal(scan.assign(time=scan["time"] + pd.Timedelta(hours=14))) == "night_samples"
    assert refusal(scan.assign(time=scan["time"] + pd.Timedelta(hours=6))) == "off_sun_samples"
    assert refusal(scan.assign(dni_w_m2=0.0)) == "cloudy_samples"


@pytest.mark.parametrize("profile", PROFILES)
def test_a_scan_that_misses_the_peak_is_refused(profile):
    for x, y in [(2.3, 0.5), (2.4, 2.4), (5, 4)]:
        assert refusal(offset_scan(Module(x=x, y=y, profile=profile), raster(900))) == "peak_missed"


def test_output_without_a_peak_is_refused():
    scan = offset_scan(Module(), raster(400))
    for power in (0.0, 5.0, -scan["power_w"], 300 - scan["power_w"], np.random.default_rng(0).random(400)):
        assert refusal(scan.assign(power_w=power)) == "peak_missed"


def test_a_misaligned_module_has_only_a_free_ellipse():
    module = Module(x=0.2, y=0.9)
    level = characterize(offset_scan(module, raster())).result.headline
    assert (level.centered, level.centered_reason.code) == (None, "below_threshold")
    assert_close(level.free, module.ellipse(0.9))


def test_a_reference_that_the_scan_cannot_give_is_refused():
    away = offset_scan(Module(x=3), raster(900) + np.array([3, 0]))
    assert refusal(away, reference="nominal") == "no_nominal_power"
    assert refusal(away, reference="nameplate", nameplate_w=0.25) == "implausible_values"
    overrated = characterize(away, CharacterizationOptions(reference="nameplate", nameplate_w=300))
    assert overrated.result.headline.free_reason.code == "below_threshold"
    assert overrated.result.headline.centered_reason.code == "zero_not_scanned"


def in_madrid(scan, **options):
    return characterize(scan, CharacterizationOptions(**options), site=Site(**MADRID, timezone="UTC"))


def test_a_wrong_clock_is_named_and_can_be_put_right():
    scan = tracker_scan(Module(), raster(961), MADRID, "2024-06-01T09:00Z")
    hour_late, minutes_late = (scan.assign(time=scan.time + pd.Timedelta(minutes=m)) for m in (60, 6))
    assert refusal(hour_late) == "peak_far_from_sun"
    assert in_madrid(minutes_late).warnings[0].code == "peak_far_from_sun"
    righted = in_madrid(hour_late, clock_offset_s=-3600)
    assert "peak_far_from_sun" not in {warning.code for warning in righted.warnings}
    assert_close(righted.result.headline.free, Module().ellipse(0.9))


@pytest.mark.parametrize("order", [1, -1])
def test_times_that_lost_their_seconds_are_spread_over_each_minute(order):
    scan = tracker_scan(Module(), raster(961), MADRID, "2024-06-01T09:00:38Z", step_s=2)[::order]
    found = in_madrid(scan.assign(time=scan.time.dt.floor("min")))
    assert_close(found.result.headline.free, Module().ellipse(0.9))
    assert "times_without_seconds" in {warning.code for warning in found.warnings}


def test_a_temperature_that_is_logged_each_minute_loses_no_sample():
    scan = tracker_scan(Module(), raster(961), MADRID, "2024-06-01T09:00Z")
    found = in_madrid(scan.assign(module_temp_c=scan.module_temp_c.where(scan.time.dt.second == 0)))
    assert "missing" not in found.result.samples.removed
    assert_close(found.result.headline.free, Module().ellipse(0.9))
