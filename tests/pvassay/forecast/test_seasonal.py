"""The `seasonal` method, its quantiles and the back-test, on synthetic plants."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvassay import InputError, InsufficientDataError
from pvassay.forecast import Model, predict
from tests.support.forecast import (
    AUSTIN,
    DC_W,
    HAMBURG,
    SYDNEY,
    SYSTEM,
    Sky,
    calibrated,
    clouds,
    cloudy_plant,
    codes,
    starts,
    weather_of,
)  # fmt: skip

SPRING = starts("2024-02-10T06:00", 60)
YEAR = 365 * 24


@cache
def two_years(site):
    return Sky(site, starts("2022-01-01", 730, 60))


@cache
def spring():
    return Sky(AUSTIN, SPRING)


def scores(done, sky, power, rows, **weather):
    """Return mean absolute errors in % and the coverage of the 80 % band over these rows."""
    table = predict(done.model, weather_of(**{k: v.iloc[rows] for k, v in weather.items()})).rows.set_index(
        "time"
    )
    table = table.assign(measured=power)[sky.daylight.iloc[rows]]
    own, uncalibrated = (
        100 * (table[c] - table.measured).abs().mean() / DC_W for c in ("power_w", "uncalibrated_w")
    )
    return (
        own,
        uncalibrated,
        table.measured.between(table["quantile_0.1_w"] - 0.01, table["quantile_0.9_w"] + 0.01).mean(),
    )


def test_a_planted_factor_and_cloud_curve_are_recovered():
    cover = clouds(SPRING)[0]
    left = np.interp(cover, [0, 0.25, 0.5, 1], [1, 0.95, 0.6, 0.1])
    result = calibrated(AUSTIN, 0.83 * spring().power() * left, cover).result
    all_days = [factor.factor for factor in result.factors if factor.rows == 60]
    assert len(all_days) > 36
    assert all_days == pytest.approx([0.83] * len(all_days), abs=0.005)
    assert [p.factor for p in result.cloud_curve] == pytest.approx(
        [1, 0.98, 0.95, 0.6, 0.35, 0.2, 0.1], abs=0.01
    )
    assert result.cloud_smoothing_h == 0
    assert result.backtest.calibrated.mae_pct < 0.1


def test_daylight_saving_shifts_no_interval():
    shade = np.interp((SPRING.hour - 6) % 24 + (SPRING.minute + 7.5) / 60, [9, 10, 11], [1, 0.5, 1])
    power = spring().power() * shade
    done = calibrated(AUSTIN, power)
    assert predict(done.model, weather_of(cloud_cover=0 * power)).result.power_w == pytest.approx(
        power.tolist(), abs=150
    )


def test_a_tracker_declared_as_fixed_is_corrected():
    sky = two_years(AUSTIN)
    cover = clouds(sky.times)[0]
    power = sky.power(tracker=True) * (1 - 0.8 * cover)
    done = calibrated(AUSTIN, power[:YEAR], cover[:YEAR])
    own, uncalibrated, _ = scores(done, sky, power, slice(YEAR, None), cloud_cover=cover)
    assert done.result.yearly_cycle
    assert own < uncalibrated / 5


@pytest.mark.parametrize(
    ("site", "mean", "azimuth"),
    [(HAMBURG, 0.8, 180), (SYDNEY, 0.3, 0), (SYDNEY.model_copy(update={"timezone": "UTC"}), 0.3, 0)],
    ids=["overcast north", "south", "daylight across midnight"],
)
def test_noisy_forecasts_get_honest_bands_and_an_honest_backtest(site, mean, azimuth):
    sky = two_years(site)
    cover, forecast = clouds(sky.times, mean=mean, error=1)
    power = cloudy_plant(sky, cover, azimuth=azimuth)[1]
    done = calibrated(site, power[:YEAR], forecast[:YEAR], system=SYSTEM | {"azimuth_deg": azimuth})
    own, uncalibrated, covered = scores(done, sky, power, slice(YEAR, None), cloud_cover=forecast)
    assert own < 0.95 * uncalibrated
    assert 0.75 < covered < 0.85
    assert done.result.backtest.calibrated.mae_pct == pytest.approx(own, rel=0.15)


def test_short_histories_still_help_and_cover():
    sky, found = two_years(AUSTIN), []
    cover, forecast = clouds(sky.times, 3, error=1)
    power = cloudy_plant(sky, cover)[1]
    for first in range(0, 2 * YEAR - 1500, 1900):
        done = calibrated(AUSTIN, power[first : first + 600], forecast[first : first + 600])
        found.append(scores(done, sky, power, slice(first + 600, first + 1300), cloud_cover=forecast))
        assert "short_history" in codes(done.warnings)
    own, uncalibrated, covered = np.mean(found, axis=0)
    assert own < uncalibrated
    assert 0.73 < covered < 0.87


@pytest.mark.parametrize("declared", [{"ac_limit_w": 55_000}, {}])
def test_clipping_does_not_bend_the_cloud_curve(declared):
    cover = clouds(SPRING)[0]
    power = (spring().power() * (1 - 0.7 * cover)).clip(upper=55_000)
    done = calibrated(AUSTIN, power, cover, system=SYSTEM | declared)
    assert done.result.ac_limit_w == pytest.approx(55_000)
    assert ("ac_limit_inferred" in codes(done.warnings)) == (not declared)
    assert done.result.backtest.calibrated.mae_pct < 0.2


@pytest.mark.parametrize("tracker", [False, True])
def test_clear_days_are_not_mistaken_for_clipping(tracker):
    sky = Sky(AUSTIN, starts("2024-06-05", 30))
    assert calibrated(AUSTIN, sky.power(tracker=tracker)).result.ac_limit_w is None


def test_the_mean_loss_keeps_the_total_energy():
    cover, forecast = clouds(SPRING, error=1.5)
    power = cloudy_plant(spring(), cover)[1]
    median, mean = (
        calibrated(AUSTIN, power, forecast, loss=loss).result.backtest for loss in ("median", "mean")
    )
    assert abs(mean.calibrated.bias_pct) < 0.7 < median.calibrated.bias_pct


def test_a_day_has_no_part_in_its_own_backtest():
    cover = clouds(SPRING)[0]
    power = cloudy_plant(spring(), cover)[1]
    before = calibrated(AUSTIN, power, cover).rows
    changed = before.backtest_fold == 2
    after = calibrated(AUSTIN, power.mask(power.index.isin(before.time[changed]), power / 2), cover).rows
    assert after.backtest_w[changed].tolist() == before.backtest_w[changed].tolist()
    assert (after.backtest_w - before.backtest_w)[~changed].abs().mean() > 100


def test_without_a_cloud_history_the_default_rule_stays():
    done = calibrated(AUSTIN, 0.9 * spring().power() * (1 - 0.8 * clouds(SPRING)[0]))
    forecast = predict(done.model, weather_of(cloud_cover=pd.Series(0.5, SPRING)))
    assert forecast.result.power_w == pytest.approx((0.9 * 0.6 * spring().power()).tolist(), abs=200)
    assert "no_cloud_history" in codes(done.warnings)
    assert "default_cloud_rule" in codes(forecast.warnings)


def test_skies_that_the_history_never_had_follow_the_default_rule():
    curve = calibrated(AUSTIN, spring().power(), pd.Series(0.0, SPRING)).result.cloud_curve
    assert [point.factor for point in curve] == pytest.approx(
        [1 - 0.8 * p.cloudiness for p in curve], abs=0.005
    )


@cache
def clipped_model(method):
    cover, forecast = clouds(SPRING, error=1)
    power = cloudy_plant(spring(), cover, limit_w=60_000, tracker=True)[1]
    model = calibrated(AUSTIN, power, forecast, system=SYSTEM | {"ac_limit_w": 60_000}, method=method).model
    return Model.model_validate_json(model.model_dump_json())


@settings(max_examples=25)
@given(
    st.sampled_from(["seasonal", "trimmed"]),
    st.integers(0, 365),
    st.lists(st.floats(0.01, 0.99), min_size=1, max_size=6),
)
def test_forecasts_keep_their_bounds_and_quantiles_never_cross(method, day, levels):
    times, random = starts(pd.Timestamp("2025-01-01") + pd.Timedelta(days=day), 2), np.random.default_rng(day)
    cover, temp_air = (pd.Series(random.uniform(*span, len(times)), times) for span in ((0, 1), (-40, 50)))
    done = predict(
        clipped_model(method), weather_of(cloud_cover=cover, temp_air=temp_air), [*levels, 0.1, 0.9]
    )
    quantiles, power = np.array(list(done.result.quantiles.values())), np.array(done.result.power_w)
    everything = np.vstack([quantiles, power])
    assert 0 <= everything.min() < everything.max() <= 60_000
    assert not everything[:, done.rows.sun_elevation_deg <= 0].any()
    assert (np.diff(quantiles, axis=0) >= 0).all()
    assert (done.result.quantiles["0.1"] <= power).all()
    assert (done.result.quantiles["0.9"] >= power).all()


def test_a_history_that_supports_nothing_is_refused_with_its_cause():
    power, cover = spring().power(), clouds(SPRING)[0]
    with pytest.raises(InsufficientDataError, match=r"Too little history.*at least 20 rows.*has 12"):
        calibrated(AUSTIN, power[: 12 * 96], cover)
    with pytest.raises(InsufficientDataError, match="known on only 5 of the days"):
        calibrated(AUSTIN, power, cover[: 5 * 96])
    with pytest.raises(InsufficientDataError, match="zero or negative in all"):
        calibrated(AUSTIN, 0 * power, cover)
    with pytest.raises(InputError, match="seems to be in percent"):
        calibrated(AUSTIN, power, 100 * cover)
    with pytest.raises(InputError, match="too little for ac_power"):
        calibrated(AUSTIN, power / 1000, cover)


@pytest.mark.parametrize(
    ("system", "sky", "doubts"),
    [
        ({}, lambda cover: cover, set()),
        ({}, lambda cover: 1 - cover, {"weather_explains_nothing"}),
        ({}, lambda cover: 0 * cover, {"weather_explains_nothing"}),
        ({}, lambda cover: 0 * cover + 1, {"weather_explains_nothing"}),
        ({"ac_limit_w": 0.6 * DC_W}, lambda cover: cover, {"power_above_ac_limit"}),
        ({"dc_w": 10 * DC_W}, lambda cover: cover, {"system_mismatch"}),
        ({"tilt_deg": 60, "azimuth_deg": 0}, lambda cover: cover, {"system_mismatch"}),
    ],
)
def test_inputs_that_the_power_contradicts_are_named(system, sky, doubts):
    cover, forecast = clouds(SPRING, error=0.7)
    done = calibrated(AUSTIN, cloudy_plant(spring(), cover)[1], sky(forecast), system=SYSTEM | system)
    assert codes(done.warnings) - {"short_history", "no_improvement"} == doubts


def test_a_history_that_was_always_clear_raises_no_doubt():
    power = spring().power()
    assert codes(calibrated(AUSTIN, power, 0 * power).warnings) <= {"short_history", "no_improvement"}


def test_an_ac_limit_in_kilowatts_is_refused():
    with pytest.raises(InputError, match=r"ac_limit_w .* Give it in W"):
        calibrated(AUSTIN, spring().power(), system=SYSTEM | {"ac_limit_w": 80})


@pytest.mark.parametrize("first", ["2023-02-15", "2023-08-01"])
def test_a_short_history_follows_a_misdeclared_tracker_into_the_next_weeks(first):
    sky = Sky(AUSTIN, starts(first, 84, 60))
    cover, past = clouds(sky.times)[0], 70 * 24
    power = sky.power(tracker=True) * (1 - 0.8 * cover)
    done = calibrated(AUSTIN, power[:past], cover[:past])
    own, uncalibrated, *_ = scores(done, sky, power, slice(past, None), cloud_cover=cover)
    assert own < 0.2 * uncalibrated
