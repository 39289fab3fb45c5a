"""Untidy sweeps give the right value, or a flag and no number."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from pvassay import InputError
from pvassay.iv import Module, Sweep, cec_module, key_points, search_cec, size_capacitor
from pvassay.iv.module import module_caveats
from tests.support.iv import codes, datasheet, traced, translated, true_power, typical

MAKE = typical()
MODULE, CURVE, TRUTH = datasheet(MAKE), traced(MAKE, noise=0.001), true_power(MAKE)
V, I = np.array(CURVE["voltage_v"]), np.array(CURVE["current_a"])  # noqa: E741
AGAIN = traced(MAKE, noise=0.001, seed=1, points=77)
SHUFFLED = np.random.default_rng(0).permutation(100)
NOISE = np.random.default_rng(0).normal(0, 0.004, 100)
BEYOND = np.arange(1, 30)


def put(values, places, value):
    return np.where(np.isin(np.arange(len(values)), places), value, values)


def curve_of(voltage, current):
    return CURVE | {"voltage_v": list(voltage), "current_a": list(current)}


USABLE = {
    "descending": (V[::-1], I[::-1]),
    "shuffled": (V[SHUFFLED], I[SHUFFLED]),
    "negative current": (V, -I),
    "leads reversed": (-V, -I),
    "every point thrice": (V.repeat(3), I.repeat(3)),
    "there and back": (np.r_[V, AGAIN["voltage_v"][::-1]], np.r_[I, AGAIN["current_a"][::-1]]),
    "not finite": (put(V, [3, 70], np.nan), put(I, [0, 40, 81], np.inf)),
    "logger codes": (put(V, [5], 9999), put(I, [80], -9999)),
    "spike at the peak": (V, put(I, [81], 9.5)),
    "dropout": (V, put(I, [30, 60, 61], 0)),
    "dropout at the start": (V, put(I, [0], 0)),
    "inrush": (V, put(I, [0], 12)),
    "zeros past Voc": (np.r_[V, V[-1] + 3 * BEYOND], np.r_[I, 0 * BEYOND]),
    "zeros as padding": (np.r_[V, 0 * BEYOND], np.r_[I, 0 * BEYOND]),
    "driven past Voc": (np.r_[V, V[-1] + 3.4 * BEYOND], np.r_[I, -0.68 * BEYOND]),
    "starts in reverse": (np.r_[-3.0 * BEYOND, V], np.r_[I[0] + 0.001 * BEYOND, I]),
    "waits at open circuit": (np.r_[V[-1] + NOISE, V], np.r_[NOISE, I]),
    "waits at short circuit": (np.r_[np.abs(NOISE), V], np.r_[I[0] + NOISE, I]),
    "short of Isc": (V[30:], I[30:]),
    "short of Voc": (V[:96], I[:96]),
    "gap on the flat": (np.r_[V[:10], V[60:]], np.r_[I[:10], I[60:]]),
}
UNUSABLE = {
    "dark": (V / 1000, NOISE),
    "all zeros": (0 * V, 0 * I),
    "no current": (V, 0 * I),
    "dark diode": (V, I[0] - I),
    "empty": ([], []),
    "three points": (V[::45], I[::45]),
    "one point repeated": (np.full(50, 280.0), np.full(50, 7.0)),
    "nothing finite": (V * np.nan, I),
    "unequal": (V, I[1:]),
    "ends before the peak": (V[:75], I[:75]),
    "ends just past the peak": (V[:88], I[:88]),
    "starts after the peak": (V[86:], I[86:]),
    "gap at the peak": (np.r_[V[:60], V[93:]], np.r_[I[:60], I[93:]]),
    "swapped": (I, V),
    "milliamperes": (V, 1000 * I),
    "one module": (V / 10, I),
    "two lights in one": (np.r_[V, V + 1.7], np.r_[I, 0.8 * I]),
    "two lights at the same voltages": (np.r_[V, V], np.r_[I, 0.9 * I]),
}


@pytest.mark.parametrize("name", USABLE)
def test_an_untidy_sweep_gives_the_right_power(name):
    (result,) = translated([curve_of(*USABLE[name])], MODULE)
    assert result.pmp_w == pytest.approx(TRUTH, rel=0.005)
    assert (result.isc_a, result.voc_v) == pytest.approx((MAKE.I_sc_ref, 10 * MAKE.V_oc_ref), rel=0.005)
    assert result.diagnosis == []


@pytest.mark.parametrize("name", UNUSABLE)
def test_an_unusable_sweep_gives_a_flag_and_spares_the_others(name):
    bad, good = translated([curve_of(*UNUSABLE[name]), CURVE], MODULE)
    assert (bad.pmp_w, bad.isc_a, bad.uncertainty, bad.verdict) == (None,) * 4
    assert bad.flags
    assert (good.pmp_w, good.flags) == (pytest.approx(TRUTH, rel=0.005), [])


@pytest.mark.parametrize(
    ("change", "code", "has_power"),
    [
        ({"irradiance_w_m2": None}, "missing_conditions", False),
        ({"cell_temp_c": float("nan")}, "missing_conditions", False),
        ({"irradiance_w_m2": 0}, "too_dim", False),
        ({"irradiance_w_m2": 0.85}, "too_dim", False),
        ({"cell_temp_c": 321.15}, "implausible_conditions", False),
        ({"irradiance_after_w_m2": 810}, "irradiance_unstable", True),
        ({"current_a": list(I * np.linspace(1, 1.05, 100))}, "current_rises", True),
        ({"current_a": list(I * np.linspace(1, 1.2, 100))}, "odd_shape", True),
        ({"irradiance_w_m2": 730}, "current_high", True),
        ({"modules_in_series": 9}, "voltage_high", True),
        (traced(MAKE, 1150), "irradiance_outside_range", True),
        (traced(MAKE, 690), "irradiance_low", True),
        (traced(MAKE, 390), "irradiance_very_low", True),
    ],
)
def test_conditions_are_flagged(change, code, has_power):
    (result,) = translated([CURVE | change], MODULE)
    assert code in codes(result.flags)
    assert (result.pmp_w is not None) == has_power


def test_key_points_do_not_rest_on_single_samples():
    exact = traced(MAKE)
    found = [
        points
        for points, _ in key_points(
            [Sweep(**dict(list(traced(MAKE, noise=0.004, seed=n).items())[:2])) for n in range(30)]
        )
    ]
    assert np.mean([each.pmp_w for each in found]) == pytest.approx(true_power(MAKE, 850, 48), rel=0.0015)
    assert np.std([each.isc_a for each in found]) < 0.0025 * exact["current_a"][0]
    assert np.mean([each.voc_v for each in found]) == pytest.approx(exact["voltage_v"][-1], rel=0.001)


@settings(max_examples=120)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 199), st.integers(1, 60), st.floats() | st.floats(-9, 400)), max_size=4
    ),
    conditions=st.tuples(st.just(850.0) | st.floats(), st.just(48.0) | st.floats()),
    procedure=st.sampled_from(["auto", "1", "2", "3", "4", "diode_fit"]),
)
def test_any_damage_gives_a_power_or_a_flag(edits, conditions, procedure):
    samples = np.r_[V, I]
    for start, length, value in edits:
        samples[start : start + length] = value
    curve = curve_of(samples[:100], samples[100:]) | {
        "irradiance_w_m2": conditions[0],
        "cell_temp_c": conditions[1],
    }
    curve["twin"] = {"voltage_v": list(samples[:100] / 10), "current_a": curve["current_a"]}
    for result in translated(
        [curve, traced(MAKE, 1050, 25)], MODULE, procedure=procedure, reference_module=MODULE
    ):
        assert (result.pmp_w and result.uncertainty) or result.flags


@pytest.mark.parametrize(
    ("name", "value", "fault"),
    [
        ("alpha_isc_a_per_k", -0.004, "sign"),
        ("alpha_isc_a_per_k", 0.05, "unit"),
        ("beta_voc_v_per_k", 0.12, "sign"),
        ("beta_voc_v_per_k", -0.34, "unit"),
        ("beta_voc_v_per_k", -0.0034, "unit"),
        ("beta_voc_v_per_k", -120, "unit"),
        ("rs_ohm", -0.3, "sign"),
        ("rs_ohm", 300, "unit"),
        ("kappa_ohm_per_k", -0.002, "sign"),
        ("kappa_ohm_per_k", 1.25, "unit"),
        ("pmp_w", 0.25, "one module"),
    ],
)
def test_a_wrong_coefficient_is_refused_by_name(name, value, fault):
    with pytest.raises(ValidationError, match=f"{name} .*{fault}"):
        Module(**MODULE | {name: value})


def test_cut_cells_count_half():
    module = MODULE | {"cells_in_series": 120}
    assert codes(module_caveats(Module(**module))) == {"unusual_cells_in_series"}
    assert translated([CURVE], module, procedure="4") == translated([CURVE], MODULE, procedure="4")


def test_the_cec_list_is_searched_and_read():
    assert "Canadian Solar Inc. CS6P-250P" in dict(search_cec("cs6p 250 canadian"))
    assert cec_module(MAKE.Index).model_dump(include=set(MODULE)) == pytest.approx(MODULE)
    with pytest.raises(InputError, match="Did you mean"):
        cec_module("CS6P-250")


def test_capacitor_for_ten_of_the_studys_modules():
    size = size_capacitor(376, 8.6, capacitance_uf=1000)
    assert (size.min_capacitance_uf, size.max_capacitance_uf) == pytest.approx((457.4, 2287.2), abs=0.05)
    assert size.sweep_ms == pytest.approx(43.72, abs=0.01)


def test_percent_per_kelvin_is_refused_where_a_high_voltage_hides_it():
    half_cut = {
        "pmp_w": 545,
        "isc_a": 13.9,
        "voc_v": 49.7,
        "cells_in_series": 144,
        "alpha_isc_a_per_k": 0.006,
    }
    assert Module(**half_cut, beta_voc_v_per_k=-0.27 / 100 * 49.7).beta_per_k == pytest.approx(-0.0027)
    with pytest.raises(ValidationError, match=r"beta_voc_v_per_k .*unit"):
        Module(**half_cut, beta_voc_v_per_k=-0.27)
