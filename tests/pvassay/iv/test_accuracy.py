"""Translated power against real modules' reference values and simulated strings' truth."""

import io

import numpy as np
import pandas as pd
import pytest

from pvassay import InsufficientDataError
from pvassay.iv import (
    CoefficientOptions,
    Curve,
    Module,
    find_coefficients,
    reference_conditions,
    translate_arrays,
)
from tests.support.iv import (
    SANDIA_MODULE,
    SANDIA_W,
    calibrated,
    codes,
    datasheet,
    makes,
    rms_pct,
    sandia_curves,
    string_voltage,
    traced,
    translated,
    true_power,
    typical,
)

BANDS = ((800, 1250), (600, 800), (400, 600))
MAKE = typical()
MODULE = datasheet(MAKE)
MATRIX = [traced(MAKE, g, t) for g in (500, 750, 1050) for t in (20, 40, 60)]


@pytest.fixture(scope="module")
def sandia(shared):
    return [curve for curve in sandia_curves(shared) if 400 <= curve["irradiance_w_m2"] <= 1250]


def by_band(results):
    bands = ([c.pmp_w for c in results if low <= c.irradiance_w_m2 <= high] for low, high in BANDS)
    return [rms_pct(powers, SANDIA_W) for powers in bands]


def test_auto_is_within_one_percent_on_every_band_of_real_curves(sandia):
    results = translated(sandia, SANDIA_MODULE, modules_in_series=1, include_points=False)
    assert max(by_band(results)) < 1.0
    assert np.mean([bool(curve.diagnosis) for curve in results]) < 0.05


@pytest.mark.parametrize("procedure", ["1", "2"])
def test_coefficients_from_some_real_curves_translate_the_others(sandia, procedure):
    some = [Curve(**curve) for curve in sandia[::17]]
    found = find_coefficients(some, Module(**SANDIA_MODULE), CoefficientOptions(procedure=procedure))
    results = translated(sandia[5::17], found.module.model_dump(), modules_in_series=1, procedure=procedure)
    assert max(by_band(results)) < 1.0
    assert 0.04 < found.b1 < 0.07


@pytest.mark.parametrize("added_ohm", [0, 0.5])
def test_auto_is_within_one_percent_on_many_makes(added_ohm):
    random, ratios = np.random.default_rng(1), []
    for seed, make in enumerate(makes(50, seed=2)):
        lights = [random.uniform(low, min(high, 1100)) for low, high in BANDS]
        curves = [
            traced(make, g, random.uniform(10, 30) + 0.028 * g, noise=0.002, seed=seed, added_ohm=added_ohm)
            for g in lights
        ]
        truth = true_power(make, added_ohm=added_ohm)
        ratios += [curve.pmp_w / truth for curve in translated(curves, datasheet(make))]
    assert rms_pct(ratios, 1) < 1.0


def test_a_module_reads_its_own_conditions_better_than_sensors_do(shared):
    folder = shared / "iv" / "nrel_golden"
    text = (folder / "mSi0251.txt").read_text(encoding="utf-8-sig")
    flash = pd.read_csv(io.StringIO(text[text.index("seqno,date") :])).set_index(
        ["irradiance", "temperature"]
    )
    stc = flash.loc[1000, 25]
    module = Module(
        pmp_w=stc.p_mp,
        isc_a=stc.i_sc,
        voc_v=stc.v_oc,
        cells_in_series=36,
        alpha_isc_a_per_k=0.0004941 * stc.i_sc,
        beta_voc_v_per_k=-0.00331 * stc.v_oc,
    )
    for (irradiance, temp), row in flash.sort_index().loc[400:].iterrows():
        found = reference_conditions(module, row.i_sc, row.v_oc)
        assert found.irradiance_w_m2 == pytest.approx(irradiance, rel=0.01)
        assert found.cell_temp_c == pytest.approx(temp, abs=1.5)

    field = pd.read_csv(folder / "Golden_mSi0251.csv", skiprows=2, usecols=[1, 3, 5, 7, 13])
    field = field.set_axis(["g", "t", "isc", "pmp", "voc"], axis=1).query("g > 700 and pmp > 0")[::10]
    own = [reference_conditions(module, row.isc, row.voc) for row in field.itertuples()]

    def error(irradiance, temp):
        return rms_pct(field.pmp * 1000 / irradiance / (1 - 0.00415 * (temp - 25)), stc.p_mp)

    assert (
        error(*np.array([(c.irradiance_w_m2, c.cell_temp_c) for c in own]).T)
        < 1
        < 3
        < error(field.g, field.t)
    )


def test_procedure_1_moves_each_point_by_its_equations():
    curve, module = traced(MAKE, 800, 45), MODULE | {"rs_ohm": 0.3, "kappa_ohm_per_k": 0.002}
    doubled = curve | {"current_a": [2 * each for each in curve["current_a"]]}
    (result,) = translated([doubled], module, procedure=1, strings_in_parallel=2, cable_resistance_ohm=0.4)
    voltage, current = np.array(doubled["voltage_v"]), np.array(doubled["current_a"])
    moved = current + current[0] * 0.25 - 2 * MAKE.alpha_sc * 20
    assert result.current_a == pytest.approx(moved, abs=1e-3)
    expected = voltage - (1.5 + 0.4) * (moved - current) + 0.01 * moved * 20 - 10 * MAKE.beta_oc * 20
    assert result.voltage_v == pytest.approx(expected, abs=1e-2)
    assert "translated_voc_extrapolated" in codes(result.flags)
    gained = moved[0] - current[0]
    voc = string_voltage(MAKE, 800, 45, -gained / 2, 10) - 1.9 * gained - 10 * MAKE.beta_oc * 20
    assert result.voc_v == pytest.approx(voc, rel=0.002)


@pytest.mark.parametrize("procedure", ["1", "2"])
def test_found_coefficients_give_the_true_power(procedure):
    options = CoefficientOptions(procedure=procedure, modules_in_series=10)
    found = find_coefficients([Curve(**curve) for curve in MATRIX], Module(**calibrated(MAKE)), options)
    assert found.rs_ohm == pytest.approx(MAKE.R_s, rel=0.25)
    assert found.b1 == pytest.approx(MAKE.a_ref / MAKE.V_oc_ref, rel=0.1)
    (result,) = translated([traced(MAKE, 620, 51)], found.module.model_dump(), procedure=procedure)
    assert result.pmp_w == pytest.approx(true_power(MAKE), rel=0.005)


def test_coefficients_need_a_range_of_conditions():
    module, options = Module(**MODULE), CoefficientOptions(modules_in_series=10)
    with pytest.raises(InsufficientDataError, match="15 % or more apart"):
        find_coefficients([Curve(**curve) for curve in MATRIX[:3]], module, options)
    assert (
        find_coefficients([Curve(**curve) for curve in MATRIX[::3]], module, options).kappa_ohm_per_k is None
    )


@pytest.mark.parametrize(
    "conditions",
    [
        [(850, 25), (1100, 25)],
        [(800, 20), (1100, 22), (1000, 45)],
        [(g, t) for g in (800, 1050) for t in (30, 50)],
    ],
)
def test_procedure_3_needs_no_coefficients(conditions):
    curves = [traced(MAKE, *each, noise=0.0005) for each in conditions]
    results = translated(curves, MODULE | {"beta_voc_v_per_k": 1.2 * MAKE.beta_oc}, procedure="3")
    assert [curve.pmp_w for curve in results] == pytest.approx([true_power(MAKE)] * len(curves), rel=0.005)


@pytest.mark.parametrize("conditions", [[(400, 25), (500, 25)], [(800, 50), (1050, 52)], [(1000, 25)]])
def test_procedure_3_refuses_to_reach_far(conditions):
    for result in translated([traced(MAKE, *each) for each in conditions], MODULE, procedure="3"):
        assert result.pmp_w is None
        assert "target_out_of_reach" in codes(result.flags)


def test_procedure_4_finds_a_fault_and_is_only_for_silicon():
    curve = traced(MAKE, 600, 35, added_ohm=0.5)
    (result,) = translated([curve], MODULE | {"rs_ohm": MAKE.R_s}, procedure="4")
    assert result.pmp_w == pytest.approx(true_power(MAKE, added_ohm=0.5), rel=0.015)
    assert result.rs_ohm == pytest.approx(MAKE.R_s + 0.5, rel=0.02)
    (film,) = translated([curve], MODULE | {"technology": "thin_film"}, procedure="4")
    assert (film.pmp_w, "not_crystalline" in codes(film.flags)) == (None, True)


def test_auto_warns_when_the_given_resistance_hides_a_fault():
    module = MODULE | {"rs_ohm": MAKE.R_s, "kappa_ohm_per_k": 0.0015}
    healthy, faulty = translated([traced(MAKE, 500, 35, added_ohm=ohm) for ohm in (0, 0.5)], module)
    assert "procedures_disagree" in codes(faulty.flags) - codes(healthy.flags)


@pytest.mark.parametrize(
    ("options", "module", "point"),
    [
        ({"target": "ptc"}, {}, (1000, 45)),
        ({"target": "ptc"}, {"noct_c": 44}, (1000, 50)),
        ({"target": "ptc", "ptc_cell_temp_c": 47}, {"noct_c": 44}, (1000, 47)),
        ({"target": {"irradiance_w_m2": 500, "cell_temp_c": 60}}, {}, (500, 60)),
    ],
)
def test_other_targets(options, module, point):
    (result,) = translated([traced(MAKE)], MODULE | module, **options)
    assert result.pmp_w == pytest.approx(true_power(MAKE, *point), rel=0.006)
    assert result.verdict is None


def test_a_stepped_curve_is_scaled_and_not_fitted():
    (result,) = translated([traced(MAKE, 820, 50, fault="steps", size=2.5)], MODULE)
    assert result.procedure == "2"
    assert result.pmp_w == pytest.approx(true_power(MAKE, fault="steps", size=2.5), rel=0.01)


def test_the_twin_replaces_sensors_and_corrects_a_wrong_one():
    curve, twin = traced(MAKE, 820, 52, added_ohm=0.2), traced(MAKE, 820, 52, modules=1)
    curve["twin"] = {name: twin[name] for name in ("voltage_v", "current_a")}
    blind = curve | {"irradiance_w_m2": None, "cell_temp_c": None}
    results = translated(
        [blind, curve | {"irradiance_w_m2": 860, "cell_temp_c": 48}],
        MODULE,
        reference_module=calibrated(MAKE),
    )
    assert [each.pmp_w for each in results] == pytest.approx([true_power(MAKE, added_ohm=0.2)] * 2, rel=0.006)
    assert results[0].conditions_from == "twin"
    assert (results[0].irradiance_w_m2, results[0].cell_temp_c) == pytest.approx((820, 52), abs=2)
    assert results[1].twin.factor > 1.05
    assert "twin_ignored" in codes(translated([curve], MODULE)[0].flags)


def test_the_fast_path_agrees_with_the_full_one():
    module = MODULE | {"rs_ohm": 0.3, "kappa_ohm_per_k": 0.002}
    arrays = [np.array([curve[name] for curve in MATRIX], dtype=float) for name in MATRIX[0]]
    arrays[0][0, 60:] = arrays[1][0, 60:] = np.nan
    fast = translate_arrays(*arrays, Module(**module), modules_in_series=10)
    assert np.isnan(fast.pmp_w[0])
    assert fast.pmp_w[1:] == pytest.approx([c.pmp_w for c in translated(MATRIX[1:], module, procedure="1")])


@pytest.mark.parametrize("procedure", ["auto", "1", "2", "4"])
@pytest.mark.parametrize("conditions", [(1000, 25), (805, 45), (450, 60)])
def test_the_budget_agrees_with_monte_carlo(procedure, conditions):
    curve = traced(MAKE, *conditions, noise=0.002)
    (result,) = translated([curve], MODULE, procedure=procedure, uncertainty={"draws": 2000})
    assert result.uncertainty.standard_w == pytest.approx(result.uncertainty.monte_carlo_standard_w, rel=0.1)


def test_the_budget_matches_the_scatter_from_wrong_sensors():
    errors = np.random.default_rng(3).normal(0, (0.03, 1.26), (400, 2))
    curve = traced(MAKE, 805, 45)
    misread = [curve | {"irradiance_w_m2": 805 * (1 + g), "cell_temp_c": 45 + t} for g, t in errors]
    parts = {"calibration": 2, "stability": 2, "spectrum": 1}
    (result,) = translated([curve], MODULE, uncertainty={"irradiance_pct": parts, "coverage_factor": 3})
    lines = {line.input: line for line in result.uncertainty.budget}
    assert lines["irradiance"].standard_uncertainty == 3
    assert lines["irradiance"].sensitivity < 0 < lines["temperature"].sensitivity
    sensors = np.hypot(lines["irradiance"].contribution_w, lines["temperature"].contribution_w)
    assert sensors == pytest.approx(np.std([c.pmp_w for c in translated(misread, MODULE)]), rel=0.1)
    assert result.uncertainty.expanded_w == pytest.approx(3 * result.uncertainty.standard_w)
