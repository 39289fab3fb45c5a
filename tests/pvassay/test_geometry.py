import numpy as np
import pandas as pd
import pvlib
import pytest

from pvassay import InputError
from pvassay.geometry import Orientation, array_orientation, rear_irradiance, sun_position, transpose
from pvassay.site import Array, Site, Tracker

GOLDEN = Site(latitude=39.742476, longitude=-105.1786, altitude_m=1830, timezone="-07:00")
JUNE = pd.date_range("2024-06-01", periods=288, freq="5min", tz=GOLDEN.zone)


def direction(zenith, azimuth):
    zenith, azimuth = np.radians(np.asarray(zenith)), np.radians(np.asarray(azimuth))
    return np.array([np.cos(zenith), np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth)])


def test_the_sun_stands_where_the_published_spa_example_puts_it():
    sun = sun_position(GOLDEN, pd.DatetimeIndex(["2003-10-17T12:30:30-07:00"]))
    assert sun.apparent_zenith_deg[0] == pytest.approx(50.11162, abs=0.002)
    assert sun.azimuth_deg[0] == pytest.approx(194.34024, abs=0.002)


@pytest.mark.parametrize(("latitude", "longitude"), [(0, 0), (23.4, 179.9), (-33, -70), (69, 18), (-90, 0)])
def test_interpolation_stays_within_a_hundredth_of_a_degree(latitude, longitude):
    times = pd.to_datetime(np.random.default_rng(1).integers(-1e9, 3e9, 1500), unit="s", utc=True)
    site = Site(latitude=latitude, longitude=longitude, timezone="UTC")
    sun, exact = sun_position(site, times), pvlib.solarposition.spa_python(times, latitude, longitude)
    apart = direction(sun.zenith_deg, sun.azimuth_deg) - direction(exact.zenith, exact.azimuth)
    assert np.degrees(np.linalg.norm(apart, axis=0)).max() < 0.01
    up = exact.elevation.to_numpy() > -0.8
    np.testing.assert_allclose(sun.apparent_zenith_deg[up], exact.apparent_zenith[up], atol=0.01)
    assert sun_position(site, times[7:8]).zenith_deg[0] == pytest.approx(sun.zenith_deg[7], abs=1e-9)


def test_times_without_a_zone_are_refused():
    with pytest.raises(InputError, match="time zone"):
        sun_position(GOLDEN, JUNE.tz_localize(None))


def test_a_tracker_faces_east_then_west_and_rests_flat():
    array = Array(id="a", modules=1, stc_w=400, tracker=Tracker(max_angle_deg=50, backtrack=False))
    facing = array_orientation(array, sun_position(GOLDEN, JUNE))
    assert facing.tilt_deg[[0, 7 * 12, 17 * 12]] == pytest.approx([0, 50, 50])
    assert facing.azimuth_deg[[7 * 12, 17 * 12]] == pytest.approx([90, 270])


def test_a_pure_beam_follows_the_cosine_law():
    sun = sun_position(GOLDEN, JUNE[80:200])
    ghi = 800 * np.cos(np.radians(sun.apparent_zenith_deg))
    cosine = direction(30, 200) @ direction(sun.apparent_zenith_deg, sun.azimuth_deg)
    np.testing.assert_allclose(transpose(sun, Orientation(30, 200), ghi, 0, albedo=0), 800 * cosine)


def test_no_reading_gives_negative_or_lost_irradiance():
    rng = np.random.default_rng(2)
    sun = sun_position(GOLDEN, JUNE)
    ghi, dhi = rng.uniform(-20, 1200, (2, JUNE.size))
    for tilt in (0, 30, 90):
        facing = Orientation(tilt, rng.uniform(0, 360))
        for diffuse in (dhi, None):
            assert transpose(sun, facing, ghi, diffuse).min() >= 0
            assert rear_irradiance(sun, facing, ghi, diffuse, gcr=0.4, height_m=2, pitch_m=5).min() >= 0


def test_the_back_of_a_lone_flat_row_sees_the_lit_ground():
    sun = sun_position(GOLDEN, JUNE[140:150])
    rear = rear_irradiance(sun, Orientation(0, 180), 900, 100, 0.3, gcr=0.01, height_m=10, pitch_m=20)
    np.testing.assert_allclose(rear, 0.3 * 900, rtol=0.02)
