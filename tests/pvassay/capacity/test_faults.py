"""Faults that no log records, in a synthetic plant with a planted loss of 4 %."""

import pytest

from pvassay.site import Site
from tests.support.capacity import PLACES, east_west_measured, east_west_model, run_test

SIGNALS = {"power": "power_east", "poa": "poa_east", "temp_air": "temp_air", "wind_speed": "wind_speed"}
FAULTS = {"sensors_disagree", "poor_fit", "frozen_readings"}
INVERTERS = {"sum": ["a", "b"]}
TWO_DAYS = slice(288, 864)


def run(plant, **signals):
    model = east_west_model().assign(GlobInc=lambda t: t.poa_east, E_Grid=lambda t: t.power_east)
    context = {"site": Site(**PLACES["austin"])}
    outcome = run_test(plant, model, signals=SIGNALS | signals, context=context)
    return outcome.result.capacity_ratio, FAULTS & {warning.code for warning in outcome.warnings}


@pytest.fixture
def plant():
    return east_west_measured().assign(a=lambda t: 0.9 * t.power_east, b=lambda t: 0.1 * t.power_east)


@pytest.mark.parametrize(
    ("channel", "reading", "power"),
    [("power_east", -900, "power_east"), ("power_east", 30_000_000, "power_east"), ("b", 0, INVERTERS)],
)
def test_an_unlogged_outage_does_not_count_as_lost_capacity(plant, channel, reading, power):
    plant.loc[plant.index[TWO_DAYS], channel] = reading
    assert run(plant, power=power) == (pytest.approx(0.96, abs=0.003), set())


def test_an_inverter_that_never_runs_is_lost_capacity(plant):
    assert run(plant.assign(b=0.0), power=INVERTERS)[0] == pytest.approx(0.96 * 0.9, abs=0.003)


def test_a_failed_sensor_in_a_mean_is_pointed_out(plant):
    plant = plant.assign(seized=0.0, hot=plant.temp_air + 12, close=plant.temp_air + 0.5)
    assert run(plant, wind_speed={"mean": ["wind_speed", "seized"]})[1] == {"sensors_disagree"}
    assert run(plant, temp_air={"mean": ["temp_air", "hot"]})[1] == {"sensors_disagree"}
    assert run(plant, temp_air={"mean": ["temp_air", "close"]})[1] == set()


def test_a_clock_that_is_an_hour_off_is_pointed_out(plant):
    assert run(plant.assign(power_east=plant.power_east.shift(12)))[1] == {"poor_fit"}


def test_a_frozen_logger_is_pointed_out(plant):
    plant.iloc[TWO_DAYS] = plant.iloc[(plant.poa_east - 800).abs().argmin()].to_numpy()
    assert run(plant)[1] == {"frozen_readings"}
