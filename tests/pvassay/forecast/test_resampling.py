"""Weather at other steps and labels than the forecast's."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvassay import InputError, LimitError
from pvassay.forecast import Samples, System, Weather, predict, uncalibrated_model
from pvassay.forecast.samples import MINUTE
from tests.support.forecast import AUSTIN, SYSTEM, Sky, codes, starts, weather_of

MODEL = uncalibrated_model(AUSTIN, System(**SYSTEM))
DAY = pd.Timestamp("2024-06-01T06:00Z")


def cloudiness(samples):
    return predict(MODEL, Weather(cloud_cover=samples), ()).rows.set_index("time").cloudiness


@pytest.mark.parametrize(("label", "lead"), [("start", 0.5), ("instant", 0), ("end", -0.5)])
@pytest.mark.parametrize("minutes", [5, 15, 60, 180])
def test_a_ramp_comes_back_whatever_its_step_and_label(label, lead, minutes):
    def ramp(times):
        return pd.Series((times - DAY) / pd.Timedelta(days=2) + 0.25, times)

    times = starts(DAY, 1, minutes)
    found = cloudiness(Samples(ramp(times + pd.Timedelta(minutes=lead * minutes)).set_axis(times), label))
    inner = found[DAY + pd.Timedelta(hours=3) : DAY + pd.Timedelta(hours=18)]
    assert len(found) == 96
    assert inner.tolist() == pytest.approx(ramp(inner.index + pd.Timedelta(minutes=7.5)).tolist())


def test_hourly_means_of_ghi_keep_the_course_of_the_sun():
    ghi = 0.5 * Sky(AUSTIN, starts(DAY, 2, 5)).clear.ghi.resample("h", label="right").mean()
    done = predict(MODEL, Weather(ghi=Samples(ghi, "end")), ())
    assert done.result.power_w == pytest.approx((Sky(AUSTIN, starts(DAY, 2)).power() / 2).tolist(), abs=150)
    assert (done.result.resampled, done.result.weather_interval) == (True, timedelta(hours=1))
    assert "weather_resampled" in codes(done.warnings)


def test_a_step_that_grows_with_lead_time_leaves_no_holes():
    times = starts(DAY, 2, 60).append(starts(DAY + pd.Timedelta(days=2), 2, 180))
    assert cloudiness(Samples(pd.Series(0.5, times))).index.equals(starts(DAY, 4))


def test_a_few_evenly_missing_rows_are_not_a_new_step():
    times = starts(DAY, 1).delete([41, 43, 45, 47])
    assert cloudiness(Samples(pd.Series(0.5, times))).index.equals(times)


def test_holes_are_not_filled_and_spoil_only_their_own_day():
    cover = pd.Series(0.5, starts(DAY, 3))
    cover.iloc[[0, 96 + 48]] = np.nan
    done = predict(MODEL, weather_of(cloud_cover=cover.drop(cover.index[[1, 192 + 48]])), ())
    assert len(done.result.time) == 286
    assert (done.result.power_w[0], done.result.power_w.count(None)) == (0, 1)
    assert [day.complete for day in done.result.days] == [True, False, False]
    assert "weather_gaps" in codes(done.warnings)


def test_times_far_apart_stand_for_one_interval_each():
    noons = starts("2024-06-01T18:00", 3, 1440)
    done = predict(MODEL, weather_of(cloud_cover=pd.Series(0.5, noons)))
    assert done.result.time == list(noons)
    assert "sparse_weather" in codes(done.warnings)


def test_a_time_with_two_values_is_refused_and_a_plain_repeat_is_not():
    times = starts(DAY, 1)[[2, 0, 1, 1]]
    assert cloudiness(Samples(pd.Series([0.3, 0.1, 0.2, 0.2], times))).tolist() == [0.1, 0.2, 0.3]
    with pytest.raises(InputError, match="different values"):
        cloudiness(Samples(pd.Series([0.3, 0.1, 0.2, 0.9], times)))


def test_too_long_a_forecast_is_refused():
    with pytest.raises(LimitError, match="Shorten"):
        cloudiness(Samples(pd.Series(0.5, starts(DAY, 9000, 1440)), interval=timedelta(days=1)))


@settings(max_examples=40)
@given(st.sampled_from([1, 3, 5, 10, 15]), st.integers(0, 2**32 - 1))
def test_averaging_keeps_the_total(minutes, seed):
    values = pd.Series(np.random.default_rng(seed).uniform(0, 1e6, 1440 // minutes), starts(DAY, 1, minutes))
    spans, width = Samples(values).spans(MINUTE), 15 * MINUTE
    assert spans.over(spans.grid(width, 0, 96), width).mean() == pytest.approx(values.mean())
