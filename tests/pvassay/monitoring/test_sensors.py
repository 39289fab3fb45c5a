"""Calibrations, wind and energy against published values and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvassay.monitoring import (
    Pyranometer,
    pyranometer_irradiance,
    rtd_resistance,
    rtd_temperature,
    wind_direction,
)
from pvassay.monitoring.energy import counter_increments, sample_hours
from pvassay.monitoring.presets import PRESETS, channel_role

MINUTE, NAN = 60_000_000, np.nan


def test_a_pt1000_reads_the_tabled_resistances():
    assert rtd_resistance([-40, 25], 1000) == pytest.approx([842.7065, 1097.3466], abs=5e-5)
    assert rtd_temperature([842.7065, 1097.3466], 1000) == pytest.approx([-40, 25], abs=2e-5)


def test_the_rtd_equation_is_inverted_over_its_whole_range_and_not_beyond():
    temperatures = np.linspace(-200, 850, 2101)
    assert rtd_temperature(rtd_resistance(temperatures, 100), 100) == pytest.approx(temperatures, abs=1e-9)
    assert np.isnan(rtd_temperature([0, 1e9, -5, NAN], 100)).all()


def test_a_pyranometer_is_corrected_for_zenith_and_net_infrared():
    sensor = Pyranometer(
        zenith_table=[{"zenith_deg": z, "responsivity_uv_per_w_m2": r} for z, r in ((30, 9), (32, 8))],
        net_infrared="ir",
        net_infrared_responsivity_uv_per_w_m2=0.6,
    )
    found = pyranometer_irradiance(sensor, 8440, [10, 31, 80], -100)
    assert found == pytest.approx([8500 / 9, 1000, 8500 / 8])


def test_wind_is_averaged_as_a_vector_without_calms():
    for wind in (wind_direction([350, 10, 20]), wind_direction([350, 180, 10, NAN, 20], [1, 0, 2, 1, 9])):
        assert (wind.mean_deg, wind.spread_deg) == pytest.approx((6.705, 12.479), abs=5e-4)
    assert wind_direction([90, 270]).mean_deg is None
    assert wind_direction([33.3] * 7).spread_deg == 0
    assert wind_direction([10], [0]).spread_deg is None


def test_a_gap_is_not_filled_and_a_new_rate_is_followed():
    times = np.r_[0:20, 200:220, 220:320:5] * MINUTE
    assert sample_hours(times, "start") * 60 == pytest.approx([1] * 40 + [5] * 20)
    assert sample_hours(times, "end") * 60 == pytest.approx([1] * 41 + [5] * 19)
    assert np.isnan(sample_hours(np.array([0, 10_000]) * MINUTE, "start")).all()


@given(st.lists(st.sampled_from([1, 1, 2, 5, 60, 361, 900]), min_size=2, max_size=40), st.data())
def test_a_samples_duration_depends_only_on_the_six_hours_around_it(steps, data):
    times = np.cumsum(steps) * MINUTE
    row = data.draw(st.integers(0, len(times) - 1))
    near = np.abs(times - times[row]) <= 360 * MINUTE
    for label in ("start", "end"):
        np.testing.assert_equal(
            sample_hours(times[near], label)[near[:row].sum()], sample_hours(times, label)[row]
        )


@pytest.mark.parametrize(
    ("counter", "options", "rises"),
    [
        ([100, 103, NAN, 110, 2, 5], {}, [NAN, 3, NAN, 7, 2, 3]),
        ([0, 0, 4, 9, 0, 0, 1], {}, [NAN, 0, 4, 5, 0, 0, 1]),
        ([5000, 5001, 0, 0, 5004], {}, [NAN, 1, 0, 0, 3]),
        ([5000, 5002, 5001, 5003], {}, [NAN, 2, -1, 2]),
        ([990, 998, 3], {"rollover": 1000}, [NAN, 8, 5]),
        ([10, 12, 90_000, 90_002], {"max_per_hour": 600}, [NAN, 2, NAN, 2]),
        ([1, 2, 0, 5], {"max_per_hour": 600}, [NAN, 1, 0, 5]),
        ([0, 0], {"max_per_hour": 600}, [NAN, 0]),
    ],
    ids=["reset", "daily", "dropout", "noise", "rollover", "swap", "small day", "idle"],
)
def test_a_counter_gives_the_energy_that_flowed(counter, options, rises):
    found = counter_increments(np.arange(len(counter)) * MINUTE, np.array(counter, float), **options)
    np.testing.assert_equal(found, rises)


def test_presets_have_nists_ratings_and_know_both_spellings():
    assert [round(preset.dc_w / 1000) for preset in PRESETS.values()] == [243, 271, 73]
    for name, unit in (("Pyra1_mV", "mV"), ("Pyra1_Wm2_Avg", "W/m²")):
        canopy, ground = (channel_role(name, None, preset) for preset in ("nist_canopy", "nist_ground"))
        assert (canopy.quantity, canopy.array, ground.quantity, ground.unit) == ("poa", "west", "ghi", unit)
    for one, ten in (
        ("RTD_C(1)", "RTD_C(10)"),
        ("RTD_C_Avg_1", "RTD_C_Avg_10"),
        ("RTD_C_Avg(1)", "RTD_C_Avg(10)"),
    ):
        assert [channel_role(n, None, "nist_ground").quantity for n in (one, ten)] == [
            "temp_module",
            "temp_device",
        ]
    rules = {
        "Battery_V": "min",
        "Battery_A": "mean",
        "InvGridFault": "max",
        "PwrMtrErec_kWh": "max",
        "DoorOpen": "min",
    }
    assert {name: channel_role(name, None, "nist_roof").aggregation for name in rules} == rules
    assert channel_role("PwrMtrP_kVAR_Avg", None, "nist_roof").quantity is None
