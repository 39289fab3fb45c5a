"""Limits with delay and hysteresis, against a reading-by-reading model."""

from datetime import timedelta

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pvassay.monitoring.alarms import LimitCondition, StateCondition, follow_alarm

SECOND = 1_000_000


def levels(condition, values, cut=0):
    times, values, found, latches = np.arange(len(values)) * SECOND, np.asarray(values), [], {}
    for part in (slice(0, cut), slice(cut, None)):
        changes, latches = follow_alarm(condition, times[part], values[part], latches)
        found += [(change.row + part.start, change.level) for change in changes]
    return found


def test_a_short_breach_opens_nothing_and_a_hovering_value_opens_once():
    condition = LimitCondition(
        channel="t", high_warning=70, high_critical=85, hysteresis=2, delay=timedelta(seconds=2)
    )
    values = [60.0, 90, 90, 60, 71, 72, 71, 69, 71, 69, 86, 86, 86, 80, 68]
    assert levels(condition, values) == [(6, "warning"), (12, "critical"), (13, "warning"), (14, None)]


@given(
    st.lists(st.integers(-6, 6), min_size=1, max_size=40),
    st.integers(0, 40),
    st.integers(0, 3),
    st.integers(0, 2),
)
def test_any_split_of_the_readings_gives_what_a_plain_loop_gives(values, cut, delay, hysteresis):
    limits = {"low_critical": -4, "low_warning": -2, "high_warning": 2, "high_critical": 4}
    run, active, level, expected = dict.fromkeys(limits, 0), set(), None, []
    for row, value in enumerate(values):
        for name, limit in limits.items():
            beyond = value - limit if limit > 0 else limit - value
            run[name] = run[name] + 1 if beyond > 0 else 0
            if run[name] > delay:
                active.add(name)
            elif beyond <= -hysteresis:
                active.discard(name)
        now = min((name.split("_")[1] for name in active), default=None)
        if now != level:
            expected.append((row, level := now))
    condition = LimitCondition(channel="t", hysteresis=hysteresis, delay=timedelta(seconds=delay), **limits)
    assert levels(condition, np.array(values, float), cut) == expected


def test_states_may_be_numbers_or_words():
    mixed = np.array([0.0, "Fault", "Run", 7.0], object)
    assert levels(StateCondition(channel="s", normal=[0, "Run"]), mixed) == [
        (1, "warning"),
        (2, None),
        (3, "warning"),
    ]
    assert levels(StateCondition(channel="s", faults=[-1, "Open"]), [0.0, -1, 0]) == [
        (1, "warning"),
        (2, None),
    ]
