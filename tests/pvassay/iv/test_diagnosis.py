"""Planted faults are named, and healthy strings are left in peace."""

from collections import Counter

import numpy as np
import pytest

from pvassay.iv import Sweep, key_points
from tests.support.iv import FAULTS, codes, datasheet, ddiv_curve, makes, traced, translated, typical


def test_each_deviation_is_named_nine_times_in_ten():
    random, named, count = np.random.default_rng(4), Counter(), 60
    for seed, make in enumerate(makes(count, seed=3)):
        planted = [None, *FAULTS]
        draws = random.uniform((600, 25, 1), (1100, 60, 2), (len(planted), 3))
        curves = [
            traced(make, g, t, noise=0.003, seed=seed, fault=fault, size=size)
            for fault, (g, t, size) in zip(planted, draws, strict=True)
        ]
        for fault, result in zip(planted, translated(curves, datasheet(make)), strict=True):
            named[fault] += fault in codes(result.diagnosis) if fault else bool(result.diagnosis)
    assert named.pop(None) <= count / 20
    assert min(named.values()) >= 0.9 * count, named


@pytest.mark.parametrize(
    ("name", "stepped"),
    [("IV_step3", True), ("IV_step2", True), ("IV_step1", False), ("IV_5M_1", False), ("IV_daystar", False)],
)
def test_real_steps_are_seen(shared, name, stepped):
    sweep = ddiv_curve(shared, name)
    ((points, flags),) = key_points([Sweep(**sweep)])
    assert ("stepped" in codes(flags)) == stepped
    assert points.pmp_w == pytest.approx(np.multiply(*sweep.values()).max(), rel=0.005)


def test_a_string_is_compared_with_its_peers_and_the_label():
    make = typical()
    curves = [
        traced(make, added_ohm=ohm) | {"string": name}
        for name, ohm in zip("abcd", (0, 0.05, 0.5), strict=False)
    ]
    short = traced(make, modules=8) | {"string": "d", "modules_in_series": 8}
    results = translated([*curves, short], datasheet(make))
    assert [codes(each.diagnosis) for each in results] == [
        set(),
        set(),
        {"series_resistance", "below_peers"},
        set(),
    ]
    assert [each.verdict for each in results] == [
        "matches_label",
        "matches_label",
        "below_label",
        "matches_label",
    ]
