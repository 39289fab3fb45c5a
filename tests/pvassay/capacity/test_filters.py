"""Each filter removes the rows that were planted for it, and no others."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from pydantic import ValidationError

from pvassay import InputError, InsufficientDataError
from pvassay.capacity import Period
from pvassay.site import Site
from tests.support.capacity import COEFFICIENTS, PLACES, SIGNALS, run_test, simple_plant

DAYLIGHT = {"type": "range", "variable": "poa", "min": 400}
NOON = pd.Timestamp("2024-06-04 12:00", tz="UTC")
STEP = pd.Timedelta(minutes=5)


def removed(table, *filters, model=None, **options):
    """Return the times of the bright rows that the last of `filters` removes."""
    rows = run_test(table, model, [DAYLIGHT, *filters], **options).rows
    return list(rows.time[(rows.side == "measured") & (rows.removed_at == len(filters) + 1)])


def planted(column, values, base=None):
    table = simple_plant()
    if base is not None:
        table[column] = base
    table.loc[NOON : NOON + (len(values) - 1) * STEP, column] = values
    return table


def at(*steps):
    return [NOON + step * STEP for step in steps]


def test_range_limits_are_inclusive_but_power_at_its_limit_is_clipped():
    rule = {"type": "range", "channel": "volts", "min": 10, "max": 20}
    assert removed(planted("volts", [9.9, 10, 20, 20.1, np.nan], 15.0), rule) == at(0, 3, 4)
    assert removed(
        planted("power", [2e6 - 1, 2e6]), {"type": "range", "variable": "power", "max": 2e6}
    ) == at(1)


def test_minus_999_does_not_agree_with_800():
    table = planted("b", [-999, 761.0, 760.9, np.nan, 841.0, 841.1], 800.0).assign(a=800.0)
    rule = {"type": "sensor_agreement", "channels": ["a", "b"]}
    assert removed(table, rule) == at(0, 2, 3, 5)
    assert removed(table, rule | {"skip_missing": True}) == at(0, 2, 5)
    assert removed(table, rule | {"max_difference": 41}) == at(0, 3, 5)


def test_a_blank_inverter_removes_the_row_instead_of_lowering_the_sum():
    table = planted("one", [np.nan], simple_plant().power / 2).assign(two=simple_plant().power / 2)
    assert removed(table, {"type": "missing"}, signals=SIGNALS | {"power": {"sum": ["one", "two"]}}) == at(0)


def test_missing_rows_that_no_filter_removed_are_accounted_for():
    steps = run_test(planted("wind_speed", [np.nan]), None, [DAYLIGHT]).result.measured.filters
    assert [(step.type, step.removed) for step in steps[1:]] == [("missing", 1)]


def test_a_step_is_measured_from_the_interval_before_even_if_that_was_removed():
    assert removed(planted("poa", [100.0]), {"type": "step_change"}) == at(1)


def test_a_step_cannot_be_judged_across_a_gap():
    assert removed(simple_plant().drop(NOON), {"type": "step_change"}) == at(1)


def test_rolling_deviation_sees_removed_rows_and_gaps():
    rule = {"type": "rolling_deviation", "window": "PT15M", "max": 30}
    assert removed(planted("poa", [100.0]), rule) == at(1, 2)
    assert removed(simple_plant().drop(NOON), rule) == at(1, 2)


def test_an_exact_fit_has_no_outliers():
    assert removed(simple_plant(), {"type": "residual"}) == []
    assert removed(simple_plant(), {"type": "robust_outliers"}) == []


def test_robust_outliers_find_an_outage_that_hides_from_the_residual_filter():
    table = simple_plant(days=6, noise=0.002)
    table.loc["2024-06-04":"2024-06-05", "power"] *= 0.75
    outage = set(table["2024-06-04":"2024-06-05"].query("poa >= 400").index)
    found = set(removed(table, {"type": "robust_outliers"}))
    assert outage <= found
    assert len(found - outage) < 5
    assert len(outage & set(removed(table, {"type": "residual"}))) < len(outage) / 2


def test_default_filters_find_a_clipping_limit_that_nobody_stated():
    table = simple_plant(noise=0.001)
    outcome = run_test(table.assign(power=table.power.clip(upper=850_000)))
    assert outcome.rows[outcome.rows.removed_by.isna()].power_w.max() < 850_000
    assert outcome.result.measured.coefficients[0] == pytest.approx(COEFFICIENTS[0], rel=0.005)


@pytest.mark.parametrize("filters", [None, [DAYLIGHT, {"type": "clipping", "limit_w": 300_000}]])
def test_when_every_row_clips_none_is_kept(filters):
    table = simple_plant()
    with pytest.raises(InsufficientDataError, match="0 after clipping"):
        run_test(table.assign(power=table.power.clip(upper=300_000)), None, filters)


def model_of(table, **columns):
    names = {"power": "E_Grid", "poa": "GlobInc", "temp_air": "T Amb", "wind_speed": "WindVel"}
    return table[::12].tz_localize(None).rename(columns=names).assign(**columns)


def test_when_every_modeled_row_clips_none_is_kept():
    with pytest.raises(InsufficientDataError, match="0 after inverter_limits"):
        run_test(simple_plant(), model_of(simple_plant(), IL_Pmax=5.0))


@pytest.mark.parametrize(("column", "clear", "shaded"), [("FShdBm", 1.0, 0.9), ("ShdLoss", 0.0, 30.0)])
def test_the_models_shade_leaves_both_sides(column, clear, shaded):
    model = model_of(simple_plant(), **{column: clear})
    model.loc["2024-06-05 09:00", column] = shaded
    rows = run_test(simple_plant(), model, [DAYLIGHT, {"type": "shade"}]).rows.query("removed_by == 'shade'")
    assert set(rows.time.dt.hour) == {9}
    assert rows.side.value_counts().to_dict() == {"measured": 5 * 12, "modeled": 1}


def test_a_diffuse_shading_loss_in_every_hour_does_not_empty_the_default_test():
    outcome = run_test(simple_plant(), model_of(simple_plant(), ShdLoss=8.0))
    assert outcome.result.capacity_ratio == pytest.approx(1)
    assert "no_shade_filter" in {warning.code for warning in outcome.warnings}


@pytest.mark.parametrize(("label", "steps"), [("start", (0, 1)), ("end", (1, 2)), ("instant", (1,))])
def test_a_period_removes_every_interval_that_it_touches(label, steps):
    period = {"start": "2024-06-04T12:02", "end": "2024-06-04T12:10"}
    rule = {"type": "excluded_periods", "periods": [period]}
    assert removed(simple_plant(), rule, context={"interval_label": label}) == at(*steps)
    logged = {"interval_label": label, "outages": [Period(**period)]}
    assert removed(simple_plant(), {"type": "outages"}, context=logged) == at(*steps)


def test_days_and_hours_are_on_the_sites_clock():
    context = {"site": Site(latitude=0, longitude=0, timezone="+02:00")}
    gone = removed(simple_plant(), {"type": "days", "days": ["2024-06-04"]}, context=context)
    assert {time.day for time in gone} == {4}
    hours = {"type": "time_of_day", "start": "14:00", "end": "14:10", "keep": False}
    assert {f"{time:%H:%M}" for time in removed(simple_plant(), hours, context=context)} == {"12:00", "12:05"}


def test_flags_and_power_factor():
    assert removed(planted("stop", [1, 0.2, np.nan], 0.0), {"type": "flag", "channel": "stop"}) == at(0, 1, 2)
    rule = {"type": "power_factor", "channels": ["pf"], "min": 0.98}
    assert removed(planted("pf", [-0.99, 0.97, -0.9], 1.0), rule) == at(1, 2)
    with pytest.raises(InputError, match=r"'pf'.*percent"):
        removed(simple_plant().assign(pf=90.0), rule)


def under_the_sun():
    table = simple_plant().shift(freq="390min")
    sun = pvlib.solarposition.spa_python(table.index, 30.3, -97.7, 190)
    return table, sun, {"site": Site(**PLACES["austin"]), "interval_label": "instant"}


def test_backtracking_is_where_pvlib_turns_a_tracker_back():
    table, sun, context = under_the_sun()
    angles = [
        pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, gcr=0.7, backtrack=on).tracker_theta
        for on in (True, False)
    ]
    truth = table.index[((angles[0] - angles[1]).abs() > 1e-6) & (table.poa >= 400)]
    assert len(truth) > 50
    assert removed(table, {"type": "backtracking", "tracker": {"gcr": 0.7}}, context=context) == list(truth)


def test_clear_sky_drops_a_cloudy_day():
    table, sun, context = under_the_sun()
    table["ghi"] = pvlib.clearsky.simplified_solis(sun.apparent_elevation.clip(lower=0.01)).ghi
    cloudy = table["2024-06-04 10:00":"2024-06-05 02:00"].index
    table.loc[cloudy, "ghi"] *= np.random.default_rng(0).uniform(0.2, 0.8, len(cloudy))
    gone = removed(table.drop(table.index[5:9]), {"type": "clear_sky", "channel": "ghi"}, context=context)
    assert gone == list(table.loc[cloudy].query("poa >= 400").index)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"type": "inverter_limits"}, "Use 'clipping'"),
        ({"type": "shade"}, "Name a model"),
        ({"type": "flag", "channel": "nope"}, "'nope'"),
        ({"type": "rolling_deviation", "window": "PT5M", "max": 9}, "Lengthen"),
        ({"type": "backtracking"}, "latitude"),
        ({"type": "range", "variable": "poa", "min": 5000}, "Too few points.*at least 5000"),
    ],
)
def test_a_filter_that_cannot_run_says_why(rule, cause):
    with pytest.raises(InputError, match=cause):
        removed(simple_plant(), rule)


def test_no_formula_text_is_accepted():
    with pytest.raises(ValidationError, match="poa_squared"):
        run_test(simple_plant(), regression={"terms": ["poa", "I(poa ** 2)"]})


@pytest.mark.parametrize("reading", [-99.0, 6553.5])
def test_an_impossible_reading_is_removed_by_default_and_otherwise_warned_of(reading):
    table = planted("spare", [reading], simple_plant().temp_air)
    signals = SIGNALS | {"temp_air": {"mean": ["temp_air", "spare"]}}
    rows = run_test(table, signals=signals).rows.set_index("time")
    assert rows.removed_by[NOON] == "range"
    assert "'spare'" in run_test(table, None, [DAYLIGHT], signals=signals).warnings[0].message


def test_an_overflowed_register_counts_as_missing():
    assert removed(planted("power", [3.4e38, -1e300]), {"type": "missing"}) == at(0, 1)


def test_the_models_clipping_level_applies_to_the_plant_too():
    model = model_of(simple_plant(seed=1))
    model = model.assign(IL_Pmax=(model.E_Grid - 850e3).clip(lower=0), E_Grid=model.E_Grid.clip(upper=850e3))
    rows = run_test(simple_plant(), model).rows
    assert rows[rows.removed_by.isna()].power_w.max() < 850e3 < rows.power_w.max()
