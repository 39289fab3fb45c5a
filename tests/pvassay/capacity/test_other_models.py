"""Models that are not PVsyst's, and defaults that must not be guessed."""

import pandas as pd
import pytest

from pvassay import InputError
from pvassay.capacity import Sensor
from pvassay.signals import Weighted
from pvassay.site import Site
from tests.support.capacity import EAST_WEST, PLACES, east_west_measured, east_west_model, run_test

WEATHER = {"temp_air": "temp_air", "wind_speed": "wind_speed"}
EAST = {"power": "power_east", "poa": "poa_east", **WEATHER}
SITE = Site(**PLACES["austin"])


def ratio(model):
    return run_test(east_west_measured(), model, signals=EAST, context={"site": SITE}).result.capacity_ratio


def east_model():
    columns = {"power_east": "E_Grid", "poa_east": "GlobInc", "T_Amb": "T_Amb", "WindVel": "WindVel"}
    return east_west_model()[list(columns)].rename(columns=columns)


def test_units_in_names_do_not_matter_and_one_power_in_two_units_counts_once():
    model = east_model()
    named = model.set_axis(["Power (W)", "POA [W/m2]", "Ambient Temperature (C)", "Wind Speed (m/s)"], axis=1)
    named["Power (kW)"] = named["Power (W)"]
    assert ratio(named) == ratio(model) == pytest.approx(0.96, abs=0.003)


def test_a_typical_year_may_mix_years_or_end_on_the_next_new_year():
    model = east_model()
    mixed = model.set_axis(pd.DatetimeIndex([t.replace(year=1980 + 5 * t.month % 12) for t in model.index]))
    closed = pd.concat([model, model.iloc[:1].shift(365, "D")])
    assert [ratio(mixed), ratio(closed)] == pytest.approx([ratio(model)] * 2, abs=1e-9)


def test_a_horizontal_model_is_transposed_to_the_planes_of_the_request():
    light = {"ghi": "ghi", "dhi": "dhi"}
    parts = [
        {
            "signal": {"transposed": light | {"tilt_deg": array.tilt_deg, "azimuth_deg": array.azimuth_deg}},
            "modules": array.modules,
            "stc_w": array.stc_w,
        }
        for array in Site(**PLACES["austin"], arrays=EAST_WEST).arrays
    ]
    model = east_west_model()[["GlobHor", "DiffHor", "T_Amb", "WindVel", "E_Grid"]]
    signals = {"power": "power", "poa": {"weighted": parts}, **WEATHER}
    outcome = run_test(east_west_measured(), model, signals=signals, context={"site": SITE})
    assert isinstance(outcome.test.modeled.poa, Weighted)
    assert outcome.result.capacity_ratio == pytest.approx(0.96, abs=0.003)


def test_the_inverters_total_is_not_added_to_the_inverters():
    sensors = [Sensor(id=name, quantity="ac_power") for name in ("inv_1", "inv_2", "inv_total")]
    with pytest.raises(InputError, match=r"inv_total.*measured\.power"):
        run_test(east_west_measured(), signals={"poa": "poa_east", **WEATHER}, context={"sensors": sensors})
