"""The `trimmed` method, on worked numbers and planted factors."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from pvassay import InsufficientDataError
from pvassay.forecast import predict
from pvassay.forecast.trimmed import trim
from tests.support.forecast import AUSTIN, Sky, calibrated, codes, starts, weather_of

TIMES = starts("2024-02-10T06:00", 60)  # daylight saving begins half-way
HOUR = ((TIMES.hour - 6) % 24 + TIMES.minute / 60).to_numpy()
PLANTED = pd.Series(0.7 + 0.02 * HOUR, TIMES)


@pytest.fixture(scope="module")
def clear():
    return Sky(AUSTIN, TIMES).power()


@pytest.fixture(scope="module")
def power(clear):
    random = np.random.default_rng(1)
    return PLANTED * clear * np.where(random.random(60) < 0.5, 1, random.uniform(0.2, 0.8, 60)).repeat(96)


def test_the_tolerance_counts_against_the_original_number_of_rows():
    # Means: 5.5 with five rows under it, then 8 with two, then 9 with one of the original ten.
    fit = trim(np.ones(10), np.arange(1.0, 11), 0.15)
    assert (fit.factor, fit.passes, fit.kept.sum(), fit.tolerance_met) == (9, 3, 3, True)


def test_trimming_gives_up_before_one_row_is_left():
    fit = trim(np.ones(10), np.arange(1.0, 11), 0.1)
    assert (fit.factor, fit.kept.sum(), fit.tolerance_met) == (9.5, 2, False)


def test_planted_factors_are_recovered_through_cloudy_days_and_daylight_saving(power):
    # Under 1 % of 60 days is none. The default lets five cloudy days stay, which lowers a factor a little.
    result = calibrated(AUSTIN, power, method="trimmed", tolerance_pct=1).result
    by_default = calibrated(AUSTIN, power, method="trimmed").result
    assert 1 - 5 / 30 * 0.3 < by_default.factors[0].factor / result.factors[0].factor <= 1
    assert (result.factors[0].interval, result.factors[-1].interval) == ("09:00", "16:00")
    assert [f.factor for f in result.factors] == pytest.approx(
        0.7 + 0.02 * np.arange(9, 16.1, 0.25), abs=1e-3
    )
    assert (by_default.standard_time, by_default.tolerance_met) == ("UTC-06:00", True)


@pytest.mark.parametrize(
    ("first", "last", "hours"), [("10:00", "14:30", (10, 14.5)), ("12:40", None, (12.5, 12.5))]
)
def test_outside_the_range_the_nearest_interval_serves(clear, power, first, last, hours):
    options = {"first_interval": first, "last_interval": last, "tolerance_pct": 1}
    model = calibrated(AUSTIN, power, method="trimmed", **options).model
    result = predict(model, weather_of(cloud_cover=pd.Series(0.5, TIMES))).result
    expected = (0.7 + 0.02 * np.clip(HOUR, *hours)) * clear * 0.6
    assert result.power_w == pytest.approx(expected.tolist(), abs=60)
    assert not np.array(result.power_w)[HOUR < 5].any()


def test_a_single_interval_is_at_solar_noon_unless_given(power):
    done = calibrated(AUSTIN, power, method="trimmed", last_interval=None)
    assert [factor.interval for factor in done.result.factors] == ["12:30"] == [done.options.first_interval]


def test_a_tolerance_that_cannot_be_met_is_named(power):
    noisy = power * np.random.default_rng(2).normal(1, 0.02, len(power))
    done = calibrated(AUSTIN, noisy, method="trimmed", tolerance_pct=0.5)
    assert done.result.tolerance_met is False
    assert "tolerance_not_met" in codes(done.warnings)
    with pytest.raises(ValidationError, match="tolerance of 0 cannot be met"):
        calibrated(AUSTIN, noisy, method="trimmed", tolerance_pct=0)


def test_a_spike_does_not_become_the_brightest_day(power):
    spiked = power.mask(power.index == TIMES[10 * 96 + 48], 1e30)
    done = calibrated(
        AUSTIN, spiked, method="trimmed", tolerance_pct=1, interval="PT30M", first_interval="12:00"
    )
    assert done.result.factors[0].factor == pytest.approx(0.7 + 0.02 * 12.125, abs=0.005)
    assert "impossible_power" in codes(done.warnings)


def test_a_range_at_night_is_refused_with_the_hours_that_would_do(power):
    with pytest.raises(InsufficientDataError, match=r"Choose intervals from 0[67]:"):
        calibrated(AUSTIN, power, method="trimmed", first_interval="02:00")
