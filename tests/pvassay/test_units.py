import subprocess
import sys
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from pvassay import InputError
from pvassay.units import Quantity, base_unit, check_magnitude, check_unit, parse_unit, to_base

SPELLINGS = [
    (["W", "w", "Watts", "[W]", "Wac"], 2, 2, "W"),
    (["kW", "KW", "kw", "Kilowatts", "kW AC", "kWdc"], 2, 2e3, "W"),
    (["MW", "Mw", "mw", "MWac", "Megawatts"], 2, 2e6, "W"),
    (["mW", "milliwatts"], 2, 2e-3, "W"),
    (["kWh", "KWH", "kW-h", "kilowatt-hours", "kW·h"], 2, 2e3, "Wh"),
    (["mV", "mv", "Millivolts"], 2, 2e-3, "V"),
    (["µV", "uV"], 2, 2e-6, "V"),
    (["kVAR", "kvar", "kVArs"], 2, 2e3, "var"),
    (["W/m^2", "W/meter^2", "Wm2", "W m-2", "W·m⁻²", "Watts/sq. m", "watts per square metre"], 2, 2, "W/m²"),
    (["W/m²", "W/mÂ²", "W/m\ufffd", "W/mï¿½", "W/m", "W/m?", "W/m**2"], 2, 2, "W/m²"),
    (["kW/m2", "kW/m²"], 0.8, 800, "W/m²"),
    (["MJ/m^2"], 3.6, 1000, "Wh/m²"),
    (["Deg C", "°C", "ºC", "Â°C", "\ufffdC", "ï¿½C", "?C", "℃", "C", "Celcius", "degrees C"], 20, 20, "°C"),
    (["degF", "°F", "F", "Fahrenheit", "\ufffdF"], 212, 100, "°C"),
    (["K", "Kelvin"], 273.15, 0, "°C"),
    (["m/s", "Metres/Second", "meters/Second", "m s-1", "mps"], 2, 2, "m/s"),
    (["mph", "MPH", "miles/hour"], 100, 44.704, "m/s"),
    (["km/h", "kph", "kmh"], 36, 10, "m/s"),
    (["knots", "kt"], 3600, 1852, "m/s"),
    (["%", "percent"], 50, 0.5, "fraction"),
    (["oktas", "Octa"], 4, 0.5, "fraction"),
    (["Millibars", "hPa", "mBar"], 1000, 1e5, "Pa"),
    (["Deg", "degrees", "°"], 2, 2, "deg"),
]


@pytest.mark.parametrize(("units", "given", "expected", "base"), SPELLINGS)
def test_spellings_convert_to_the_base_unit(units, given, expected, base):
    for unit in units:
        assert to_base(given, unit) == (pytest.approx(expected), base), unit
        assert parse_unit(parse_unit(unit).symbol) == parse_unit(unit)


@pytest.mark.parametrize("unit", [None, "", "--", "unitless", "furlongs", "ms"])
def test_an_absent_or_unknown_unit_leaves_values_alone(unit):
    values = np.array([1.0, 2.0])
    converted = to_base(values, unit)
    assert converted.values is values
    assert converted.unit is None


def test_a_series_keeps_its_index_and_is_not_changed():
    series = pd.Series([1.5, np.nan], index=["a", "b"])
    pd.testing.assert_series_equal(to_base(series, "kW").values, pd.Series([1500, np.nan], index=["a", "b"]))
    assert series["a"] == 1.5


def test_every_base_unit_converts_to_itself():
    for quantity in set(get_args(Quantity)) - {"state"}:
        assert to_base(3.0, base_unit(quantity)) == (3.0, base_unit(quantity))


@pytest.mark.parametrize(
    ("unit", "quantity"), [("kWh", "ac_power"), ("Volts", "ac_power"), ("kVA", "ac_power"), ("mV", "poa")]
)
def test_a_unit_of_another_kind_is_refused(unit, quantity):
    with pytest.raises(InputError, match=f"'das/x' is in .* {quantity}"):
        check_unit("das/x", unit, quantity)
    for fitting in (base_unit(quantity), None, "counts"):
        check_unit("das/x", fitting, quantity)


DAY = np.clip(np.sin(np.linspace(-np.pi / 2, 3 * np.pi / 2, 288)), 0, None)


@pytest.mark.parametrize(
    ("right", "wrong", "quantity", "unit"),
    [
        (DAY * 900, DAY * 9e5, "poa", "kW/m2"),
        (DAY * 900, DAY * 0.9, "poa", "W/m2"),
        (DAY * 5e6, DAY * 5e9, "ac_power", "kW"),
        (DAY * 5e6, DAY * 5e3, "ac_power", None),
        (DAY * 10 + 12, DAY * 18 + 53.6, "temp_air", None),
        (DAY, DAY * 100, "cloud_cover", None),
    ],
)
def test_values_in_a_wrong_unit_are_refused_but_a_few_bad_samples_are_not(right, wrong, quantity, unit):
    with pytest.raises(InputError, match=f"'das/x' .*{unit or 'no unit'}"):
        check_magnitude("das/x", wrong, quantity, unit, nameplate_w=6e6, daylight=True)
    damaged = np.concatenate([right, [1e12, -1e12, np.nan], np.full(100, -9999)])
    check_magnitude("das/x", damaged, quantity, unit, nameplate_w=6e6, daylight=True)


def test_a_short_forecast_in_percent_is_refused():
    with pytest.raises(InputError, match="cloud_cover"):
        check_magnitude("clouds", [40, 75], "cloud_cover", None)


def test_units_load_without_pandas_or_pvlib():
    code = "import sys, pvassay.units; sys.exit('pandas' in sys.modules or 'pvlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
