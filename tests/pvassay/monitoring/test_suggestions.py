import csv

import numpy as np
import pytest

from pvassay.monitoring import suggest


@pytest.mark.parametrize(
    ("name", "quantity", "unit", "device"),
    [
        ("Revenue Meter Active Power (MW)", "ac_power", "MW", "meter"),
        ("POI_MW", "ac_power", "MW", "meter"),
        ("PowerMeter1_kW", "ac_power", "kW", "meter"),
        ("MTR01.ActivePowerkW", "ac_power", "kW", "meter"),
        ("INV-03 Pac [kW]", "ac_power", "kW", "inverter"),
        ("Inverters total power", "ac_power", None, None),
        ("Block_C_Power_mW", "ac_power", "mW", None),
        ("Wirkleistung [kW]", "ac_power", "kW", None),
        ("INV03_DC_Power_kW", "dc_power", "kW", "inverter"),
        ("Meter Reactive Power", "reactive_power", None, "meter"),
        ("Meter_kVA", "apparent_power", "kVA", "meter"),
        ("Meter Power Factor", "power_factor", None, "meter"),
        ("Meter energy kWh", "ac_energy", "kWh", "meter"),
        ("InvVDCin_Avg", "dc_voltage", None, "inverter"),
        ("MET2 POA Pyranometer W/m2", "poa", "W/m²", "pyranometer"),
        ("POA_RefCell_15min_Avg", "poa", None, "reference_cell"),
        ("GTI (kW/m²)", "poa", "kW/m²", None),
        ("Rear POA 1", "poa_rear", None, None),
        ("Global Horizontal Irradiance", "ghi", None, None),
        ("Diffuse Horizontal", "dhi", None, None),
        ("Tamb", "temp_air", None, None),
        ("Ambient Temperature °F", "temp_air", "°F", None),
        ("Weather Station (with POA), TempF", "temp_air", "°F", None),
        ("BOM_Temp_2_degC", "temp_module", "°C", None),
        ("Inverter 1 Ambient Temperature", "temp_device", None, "inverter"),
        ("Anemometer wind speed mph", "wind_speed", "mph", None),
        ("WS_ms_Avg", "wind_speed", "m/s", None),
        ("Tracker 12 Angle", "tracker_angle", None, None),
    ],
)
def test_names_tell_quantity_unit_and_device(name, quantity, unit, device):
    guess = suggest(name)
    assert (guess.quantity, guess.unit, guess.device, guess.certain) == (quantity, unit, device, True)


@pytest.mark.parametrize(
    "name",
    [
        "POA_Max", "POA_1_Min", "POA StdDev", "AirTemp_C_Min", "Wind Gust", "Active Power Setpoint",
        "Expected Power kW", "Meter Power Phase A", "Power (%)", "Aux Load kW", "Battery Power", "POA_mV",
        "POA (kWh/m2)", "POA insolation", "POA tilt angle", "POA_Temp", "Dew Point Temp", "Clear Sky POA",
        "Pyra1_Wm2_Avg", "PwrMtrPhaseRev_Avg", "RECORD", "",
    ],
)  # fmt: skip
def test_look_alikes_get_no_quantity(name):
    guess = suggest(name)
    assert guess is None or guess.quantity is None


@pytest.mark.parametrize(
    ("name", "aggregation"),
    [
        ("POA_Avg", "mean"),
        ("Battery_V_Min", "min"),
        ("GridFault_Max", "max"),
        ("Inverter Status", "last"),
        ("Total Yield kWh", "last"),
        ("Rain_mm_Tot", "sum"),
        ("WindDir_Avg", "direction"),
        ("WindDir_Std", "direction_spread"),
    ],
)
def test_aggregation_suits_the_column(name, aggregation):
    assert suggest(name).aggregation == aggregation


def test_a_stated_unit_outranks_the_name():
    assert suggest("Meter, KW", "W").unit == "W"
    assert suggest("Meter power", "kWh").quantity == "ac_energy"
    assert not suggest("Sensor temp", "Deg C").certain


def test_any_name_gets_an_answer_that_keeps_the_stated_unit():
    rng = np.random.default_rng(0)
    pieces = [*"()[]_ /°%1CFVAW²Ж", "temp", "kW", "POA", "wind", "ms", "Max", "power", "air", "batt"]
    for _ in range(500):
        name = "".join(rng.choice(pieces, rng.integers(1, 9)))
        assert suggest(name, "kW").unit == "kW"
        guess = suggest(name)
        assert guess is None or guess.quantity or not guess.certain


def test_a_real_logger_table_has_one_meter_power_and_one_wind_speed(shared):
    with (shared / "ingestion/nist/onemin-Ground-2017-01-01.csv").open() as file:
        guesses = {name: guess for name in next(csv.reader(file)) if (guess := suggest(name))}

    def named(quantity):
        return {name: guess.device for name, guess in guesses.items() if guess.quantity == quantity}

    assert named("ac_power") == {"InvPAC_kW_Avg": "inverter", "PwrMtrP_kW_Avg": "meter"}
    assert list(named("wind_speed")) == ["WindSpeedAve_ms"]
    assert list(named("temp_air")) == ["AmbTemp_C_Avg", "SEWSAmbientTemp_C_Avg"]
    assert list(named("poa")) == ["RefCell1_Wm2_Avg", "SEWSPOAIrrad_Wm2_Avg"]
