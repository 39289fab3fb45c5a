"""Regressions, reporting conditions, validity and uncertainty, against planted values and statsmodels."""

from datetime import datetime

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.regression.linear_model import OLS

from pvassay import InputError
from pvassay.capacity import Sensor
from pvassay.capacity.conditions import balanced_irradiance
from pvassay.capacity.model import default_window, in_window
from pvassay.site import Site
from tests.support.capacity import COEFFICIENTS, PLACES, SIGNALS, formula, run_test, simple_plant

DAYLIGHT = [{"type": "range", "variable": "poa", "min": 400}]
BANDED = [*DAYLIGHT, {"type": "irradiance_band"}]
GIVEN = {"poa_w_m2": 800, "temp_air_c": 22, "wind_speed_m_s": 3}
YEAR = pd.date_range("1990-01-01", periods=8760, freq="h")


def model(days=30, **columns):
    return simple_plant(days, seed=9)[::12].tz_localize(None).assign(**columns)


def scaled(table, factor):
    return table.assign(power=factor * table.power)


def codes(outcome):
    return {warning.code for warning in outcome.warnings}


@settings(max_examples=15)
@given(seed=st.integers(0, 1000), size=st.floats(1e-3, 1e3), noise=st.floats(0.001, 0.1))
def test_the_fit_agrees_with_statsmodels(seed, size, noise):
    table = scaled(simple_plant(seed=seed, noise=noise), size)
    side = run_test(table, None, DAYLIGHT, reporting_conditions=GIVEN).result.measured
    rows = table[table.poa >= 400]
    truth = OLS(
        rows.power, np.c_[rows.poa, rows.poa**2, rows.poa * rows.temp_air, rows.poa * rows.wind_speed]
    ).fit()
    assert side.coefficients == pytest.approx(truth.params.to_numpy(), rel=1e-8)
    assert side.p_values == pytest.approx(truth.pvalues.to_numpy(), rel=1e-6, abs=1e-12)
    assert side.se_fit_w == pytest.approx(truth.get_prediction([[800, 800**2, 800 * 22, 800 * 3]]).se_mean[0])


@settings(max_examples=15)
@given(factor=st.floats(0.5, 1.5), side=st.sampled_from(["measured", "modeled"]))
def test_a_planted_factor_is_the_ratio_and_decides_the_verdict(factor, side):
    options = {"reporting_conditions": {"from": side}, "min_ratio": 0.95, "max_ratio": 1.05}
    result = run_test(scaled(simple_plant(), factor), model(), **options).result
    assert result.capacity_ratio == pytest.approx(factor)
    assert result.passed == (0.95 <= result.capacity_ratio <= 1.05)


def test_conditions_come_from_the_rows_that_reach_the_band():
    options = {"from": "modeled", "poa": "median", "temp_air_c": 20, "wind_speed": "p90"}
    found = run_test(
        simple_plant(),
        model(),
        modeled={"filters": BANDED, "start": "2024-06-01", "end": "2024-08-01"},
        reporting_conditions=options,
    )
    rows = model().query("poa >= 400")
    truth = [rows.poa.median(), 20, rows.wind_speed.quantile(0.9, "nearest")]
    assert list(found.result.reporting_conditions.by_variable().values()) == pytest.approx(truth)


@settings(max_examples=20)
@given(seed=st.integers(0, 1000))
def test_the_balanced_irradiance_is_the_fullest_band_split_40_60(seed):
    poa = np.random.default_rng(seed).uniform(400, 1000, 60).round(-1)

    def split(center):
        return np.sum((poa >= 0.8 * center) & (poa < center)), np.sum((poa > center) & (poa <= 1.2 * center))

    def size(center):
        below, above = split(center)
        return below + above + np.sum(poa == center) if 2 * below <= 3 * above <= 4.5 * below else 0

    assert size(balanced_irradiance(poa)) == max(map(size, poa))


def test_each_month_gets_its_own_conditions_and_capacity():
    result = run_test(simple_plant(), model(days=59), predict_by="month").result
    found = {each.period: each for each in result.predictions if each.points}
    assert list(found) == ["June", "July"]
    july = found["July"]
    assert july.reporting_conditions.temp_air_c == pytest.approx(
        model(59).loc["2024-07"].query("poa >= 400").temp_air.mean()
    )
    assert july.guaranteed_capacity_w == pytest.approx(
        0.97 * formula(*july.reporting_conditions.by_variable().values())
    )


def test_temperature_correction_raises_the_power_of_a_hot_module():
    table = simple_plant().assign(back=lambda t: t.temp_air + t.poa / 35, rear=lambda t: 20 * t.wind_speed)
    table["power"] = (1000 * table.poa + 700 * table.rear) * (
        1 - 0.004 * (table.back + 0.003 * table.poa - 25)
    )
    regression = {
        "terms": ["intercept", "poa", "poa_rear"],
        "temperature_correction": {"gamma_per_k": -0.004},
    }
    signals = {"power": "power", "poa": "poa", "poa_rear": "rear", "temp_module": "back"}
    outcome = run_test(table, None, DAYLIGHT, signals=signals, regression=regression)
    assert outcome.result.measured.coefficients == pytest.approx((0, 1000, 700), abs=1e-4)
    hot = outcome.rows.query("temp_module_c > 30")
    assert (hot.corrected_power_w > hot.power_w).all()


def test_spectral_correction_uses_humidity_on_one_side_and_water_on_the_other():
    def with_spectrum(table, water):
        table = table.shift(freq="390min")
        sun = pvlib.solarposition.spa_python(
            table.index + (table.index[1] - table.index[0]) / 2, 30.3, -97.7, 190
        )
        airmass = pvlib.atmosphere.get_relative_airmass(sun.apparent_zenith.clip(upper=80).to_numpy())
        airmass = pvlib.atmosphere.get_absolute_airmass(airmass, pvlib.atmosphere.alt2pres(190))
        factor = pvlib.spectrum.spectral_factor_firstsolar(water(table), airmass, "cdte")
        return table.assign(power=formula(table.poa * factor, table.temp_air, table.wind_speed))

    humid = with_spectrum(simple_plant(), lambda t: pvlib.atmosphere.gueymard94_pw(t.temp_air, 80)).assign(
        rh=0.8
    )
    dry = with_spectrum(simple_plant(20)[::12], lambda t: 0 * t.poa + 0.6).assign(PrecWat=0.6)
    arguments = {
        "signals": SIGNALS | {"relative_humidity": "rh"},
        "context": {"site": Site(**PLACES["austin"])},
    }
    assert run_test(humid, dry, **arguments).result.capacity_ratio > 1.03
    regression = {"spectral_correction": {"module_type": "cdte"}}
    assert run_test(humid, dry, regression=regression, **arguments).result.capacity_ratio == pytest.approx(
        1, abs=1e-4
    )


def test_a_model_without_wind_still_fits_and_says_so():
    calm = model(wind_speed=2.0).assign(power=lambda t: formula(t.poa, t.temp_air, 2))
    outcome = run_test(simple_plant(), calm, reporting_conditions=GIVEN | {"wind_speed_m_s": 2})
    assert outcome.result.capacity_ratio == pytest.approx(1)
    assert outcome.result.modeled.p_values[3] is None
    assert {"constant_column", "term_not_estimable"} <= codes(outcome)


def test_extrapolation_and_a_long_period_are_warned_of():
    outcome = run_test(simple_plant(days=30), model(), reporting_conditions=GIVEN | {"temp_air_c": 45})
    assert {"conditions_outside_data", "long_period"} <= codes(outcome)


def test_a_pass_on_too_little_data_is_not_valid_and_says_what_is_needed():
    table = simple_plant(days=2)[::3]
    outcome = run_test(table, model(), [{"type": "time_of_day", "start": "09:00", "end": "14:00"}])
    result = outcome.result
    assert (result.passed, result.valid, result.measured.points) == (True, False, 40)
    assert (result.validity.points_needed, result.validity.minutes_needed, result.validity.days_needed) == (
        10,
        150,
        1,
    )
    assert "10 more points (150 minutes) and data on 1 more day" in outcome.warnings[0].message


@pytest.mark.parametrize(("label", "first"), [("start", 0), ("end", 1)])
def test_averaging_needs_coverage_and_keeps_the_label(label, first):
    table = simple_plant()
    table.iloc[144 + first, 0] = np.nan
    outcome = run_test(
        table, None, DAYLIGHT, signals=SIGNALS | {"interval": "PT15M"}, context={"interval_label": label}
    )
    poa = outcome.rows.set_index("time").poa_w_m2
    assert np.isnan(poa[table.index[144 + 3 * first]])
    assert poa[table.index[147 + 3 * first]] == pytest.approx(table.poa[147 + first : 150 + first].mean())
    assert outcome.result.validity.points_required == 50


@pytest.mark.parametrize("nameplate_w", [None, 900_000])
@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_power_in_another_unit_is_refused_by_name_and_never_rescaled(factor, nameplate_w):
    table = scaled(simple_plant(), factor).rename(columns={"power": "meter_kw"})
    with pytest.raises(InputError, match="meter_kw"):
        run_test(table, model(), signals=SIGNALS | {"power": "meter_kw"}, nameplate_w=nameplate_w)


@pytest.mark.parametrize(
    ("column", "values", "signals"),
    [
        ("inverter_kw", lambda t: t.power / 1000, {"power": {"sum": ["power", "inverter_kw"]}}),
        ("poa_kw", lambda t: t.poa / 1000, {"poa": {"mean": ["poa", "poa_kw"]}}),
        ("fahrenheit", lambda t: t.temp_air * 1.8 + 32, {"temp_air": "fahrenheit"}),
        ("imported", lambda t: -t.power, {"power": "imported"}),
    ],
)
def test_one_channel_in_the_wrong_unit_is_named(column, values, signals):
    with pytest.raises(InputError, match=column):
        run_test(simple_plant().assign(**{column: values}), signals=SIGNALS | signals)


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["inv1", "inv2", "meter"], "meter"),
        (["inv1", "inv2"], {"sum": ["inv1", "inv2"]}),
        (["meter_a", "meter_b", "inv1"], None),
    ],
)
def test_the_default_power_never_counts_anything_twice(names, chosen):
    table = simple_plant().assign(**dict.fromkeys(names, simple_plant().power))
    arguments = {
        "signals": SIGNALS | {"power": None},
        "context": {"sensors": [Sensor(id=name, quantity="ac_power") for name in names]},
    }
    if chosen is None:
        with pytest.raises(InputError, match="meter_a, meter_b"):
            run_test(table, **arguments)
    else:
        assert run_test(table, **arguments).test.measured.model_dump(mode="json")["power"] == chosen


@pytest.mark.parametrize(
    ("start", "end", "first", "last", "days"),
    [
        ("2023-12-30", "2024-01-05", (12, 18), (1, 16), 30),
        ("2024-02-26", "2024-03-03", (2, 14), (3, 15), 30),
        ("2024-06-01", "2024-07-11", (6, 1), (7, 10), 40),
    ],
)
def test_the_default_window_is_centered_on_the_test(start, end, first, last, days):
    window = default_window(YEAR, datetime.fromisoformat(start), datetime.fromisoformat(end))
    chosen = YEAR[in_window(YEAR, *window)]
    assert len(chosen) == 24 * days
    assert (window[0].month, window[0].day) == first
    assert pd.Timestamp(1990, *last, 23) in chosen
    assert pd.Timestamp(1990, *last, 23) + pd.Timedelta(hours=1) not in chosen


def test_a_window_in_any_year_means_the_same_dates_unless_the_model_has_several():
    assert in_window(YEAR, datetime(2024, 2, 28), datetime(2024, 3, 2)).sum() == 48
    assert in_window(YEAR, datetime(1990, 12, 31), datetime(1990, 1, 2)).sum() == 48
    assert in_window(YEAR, datetime(1990, 1, 1), datetime(1991, 1, 1)).all()
    years = pd.date_range("2022-01-01", "2025-01-01", freq="h")
    assert in_window(years, datetime(2024, 2, 28), datetime(2024, 3, 2)).sum() == 72


def test_the_day_bootstrap_sees_errors_that_last_a_day():
    table = simple_plant(days=25, noise=0.001)
    daily = np.random.default_rng(3).normal(1, 0.02, 25)
    table["power"] *= np.repeat(daily, 288)
    result = run_test(table, model(), DAYLIGHT, reporting_conditions=GIVEN).result
    assert result.bootstrap.standard_deviation == pytest.approx(daily.std() / 5, rel=0.2)
    assert result.bootstrap.standard_deviation > 5 * result.uncertainty.fit_fraction
    assert result.bootstrap.low < result.capacity_ratio < result.bootstrap.high
    other = run_test(table, model(), DAYLIGHT, reporting_conditions=GIVEN, uncertainty={"seed": 1}).result
    assert other.bootstrap != result.bootstrap


def test_the_budget_follows_the_formulas_slopes():
    errors = {
        "coverage_factor": 2,
        "poa_w_m2": 0,
        "temp_air_c": 1,
        "wind_speed_m_s": 0,
        "power_fraction": 0.003,
    }
    budget = run_test(
        simple_plant(), None, DAYLIGHT, reporting_conditions=GIVEN, uncertainty=errors
    ).result.uncertainty
    assert budget.expanded_fit_fraction == pytest.approx(
        2 * np.hypot(800 * COEFFICIENTS[2] / formula(800, 22, 3), 0.003)
    )


@pytest.mark.parametrize("source", ["measured", "modeled"])
def test_each_variation_equals_the_test_run_afresh(source):
    table, noisy = simple_plant(noise=0.03), scaled(model(), np.random.default_rng(1).normal(1, 0.02, 720))
    lists = {"measured": [*DAYLIGHT, {"type": "residual"}, BANDED[1]], "modeled": BANDED}

    def run(measured, modeled, **options):
        return run_test(
            table,
            noisy,
            measured,
            modeled={"filters": modeled},
            reporting_conditions={"from": source},
            **options,
        ).result

    variations = run(**lists).sensitivity
    assert len(variations) == 13
    for each in variations:
        filters = list(lists[each.side])
        rule = filters.pop(each.position - 1)
        if each.parameter:
            filters.insert(each.position - 1, rule | {each.parameter: each.value})
        afresh = run(
            **lists | {each.side: filters}, uncertainty={"sensitivity_step": 0, "bootstrap_draws": 0}
        )
        assert each.capacity_ratio == pytest.approx(afresh.capacity_ratio, rel=1e-12)


def test_a_unit_that_cannot_be_converted_is_warned_of():
    outcome = run_test(simple_plant(), context={"sensors": [Sensor(id="temp_air", unit="Réaumur")]})
    assert "'Réaumur' of 'temp_air'" in outcome.warnings[0].message
