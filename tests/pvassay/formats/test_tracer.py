"""Tracers' files in their many layouts."""

import gzip
import io
from datetime import UTC, datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvassay import InputError, LimitError
from pvassay.formats import ReadOptions
from pvassay.formats.tracer import read_tracer

VOLTS = [0.5, 10.0, 20.25, 28.0, 30.5, 32.0, 34.0, 36.0, 37.5]
AMPS = [8.6, 8.58, 8.55, 8.3, 7.9, 7.1, 5.5, 2.8, 0.0]
NOON = datetime(2025, 6, 30, 17, 5, tzinfo=UTC)


def points(form="{v},{i}", volts=1, amps=1):
    return "".join(
        form.format(v=v * volts, i=i * amps, n=n) + "\n"
        for n, (v, i) in enumerate(zip(VOLTS, AMPS, strict=True))
    )


def row(values):
    return ",".join(map(str, values))


KEYS = "String,A-1\nTime,2025-06-30 12:05\nIrradiance (W/m2),805.5\nCell temperature (°C),45\n"
PLAIN = f"{KEYS}\nVoltage (V),Current (A)\n{points()}"
GRID = f"timestamps,{row(VOLTS)}\n2025-06-30 12:04:00,,,,,,,,,\n2025-06-30 12:05:00,{row(AMPS)}\n"
FILES = {
    "plain": PLAIN,
    "keys below": f"V,I\n{points()}\n{KEYS}",
    "rows": f"{KEYS}Voltage,{row(VOLTS)}\nCurrent,{row(AMPS)}\n",
    "no names": KEYS + points(),
    "current first": f"{KEYS}No,I_mA,U [mV]\n" + points("{n},{i},{v}", 1000, 1000),
    "units under names": f"{KEYS}Voltage,Current\nV,mA\n" + points(amps=1000),
    "units that look like names": "String,A-1\nTime,2025-06-30 12:05\nVoltage,Current,POA,Temp\nV,A,W/m2,C\n"
    + points("{v},{i},805.5,45"),
    "exponents": PLAIN.replace("805.5", "8.055E+02"),
    "a total and a gap": "string,time,G,Temp,V,I\n"
    + points("A-1,2025-06-30 12:05,805.5,45,{v},{i}").replace("805.5", "", 1)
    + "Total,,7249,405,228,57\n",
    "comments": "# String: A-1\n# Time: 2025-06-30 12:05\n# Irradiance = 805.5 W/m²\n# T cell: 113 °F\nV,I\n"
    + points(),
    "names over values": "String,Time,POA,Tcell\nA-1,2025-06-30 12:05,805.5,45\n\nV,I\n" + points(),
    "conditions as columns": "string,time,irradiance_w_m2,cell_temp_c,voltage_v,current_a\n"
    + points("A-1,2025-06-30T17:05Z,805.5,45,{v},{i}"),
    "sample times": f"{KEYS}Time (ms),V,I\n" + points("{n}.5,{v},{i}"),
    "german": "Strang;A-1\nDatum;30.06.2025\nUhrzeit;12:05\nEinstrahlung;805,5;W/m²\nModultemperatur;45\n"
    "Spannung [V];Strom [A]\n" + points("{v};{i}").replace(".", ","),
    "portuguese": "Fileira\tA-1\nData\t30/06/2025\nHora\t12:05:00\n"
    "Irradiância (kW/m²)\t0,8055\nTemperatura (K)\t318,15\n"
    "Tensão\tCorrente\n" + points("{v}\t{i}").replace(".", ","),
    "solmetric": "Report Date,7/2/2025\nMeasurement Date,6/30/2025\nMeasurement Time,11:05:00 AM (GMT-6)\n"
    "Array Location,A-1\n,Measured,Predicted\nPmax,240,250\nVoc,37.5,38\nIrradiance (W/m^2),805.5\n"
    "Temperature Thermocouple 1 (Deg C),=NA()\nTemperature Thermocouple 2 (Deg C),45\n"
    "Irradiance used in model (W/m^2),790\nCell Temperature used in model (Deg C),47\n\nIV Measurements:\n"
    "VOLTS,AMPS,WATTS\n" + points("{v},{i},1"),
}


def read(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return read_tracer(data, site_timezone="America/Chicago", **options)


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    keys = [
        ("String", "A-1"),
        ("Time", datetime(2025, 6, 30, 12, 5)),
        ("Irradiance", 805.5),
        ("Temperature", 45),
    ]
    for cells in [*keys, ("V", "I"), *zip(VOLTS, AMPS, strict=True)]:
        book.active.append(cells)
    book.save(file)
    return file.getvalue()


SAVED = {
    "utf-16": PLAIN.encode("utf-16"),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode()),
    "workbook": workbook(),
}


@pytest.mark.parametrize("name", FILES | SAVED)
def test_every_layout_gives_the_same_curve(name):
    (curve,) = read((FILES | SAVED)[name]).curves
    assert curve.voltage_v + curve.current_a == pytest.approx(VOLTS + AMPS)
    assert (curve.irradiance_w_m2, curve.cell_temp_c) == pytest.approx((805.5, 45))
    assert (curve.string, curve.time) == ("A-1", NOON)


def test_a_mapping_names_what_is_not_known():
    mapping = {"irradiance": "Instraling", "voltage": "Spanning", "current": "Stroom"}
    (curve,) = read("Instraling (W/m2),805\nStroom,Spanning\n" + points("{i},{v}"), mapping=mapping).curves
    assert (curve.irradiance_w_m2, curve.voltage_v) == (805, VOLTS)
    with pytest.raises(InputError, match="no 'Instraling'"):
        read(PLAIN, mapping=mapping)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "\n" + PLAIN.replace("A-1", "A-2").replace("805.5", "790"),
        "String,Irradiance,V,I\n" + points("A-1,805.5,{v},{i}") + points("A-2,790,{v},{i}"),
    ],
)
def test_several_curves_keep_their_own_keys(text):
    found = [(curve.string, curve.irradiance_w_m2, curve.current_a) for curve in read(text).curves]
    assert found == [("A-1", 805.5, AMPS), ("A-2", 790, AMPS)]


@pytest.mark.parametrize("text", [GRID, GRID.replace(",", ";").replace(".", ",")])
def test_one_curve_per_row(text):
    file = read(text)
    assert [(curve.time, curve.voltage_v, curve.current_a) for curve in file.curves] == [(NOON, VOLTS, AMPS)]
    assert [warning.code for warning in file.warnings] == ["empty_rows"]


def test_numbered_sweeps_of_one_string_are_parted():
    curves = read("Sweep,V,I\n" + points("1,{v},{i}") + points("2,{v},{i}")).curves
    assert [curve.current_a for curve in curves] == [AMPS, AMPS]


def test_rows_may_have_a_spreadsheets_serial_times():
    text = f"time,{row(VOLTS)}\n45838.503472222,{row(AMPS)}\n"
    assert read(text).curves[0].time == NOON


def test_an_ambiguous_date_needs_its_order_or_a_time():
    text = PLAIN.replace("2025-06-30", "03/04/2025")
    with pytest.raises(InputError, match="date_order"):
        read(text)
    assert read(text, options=ReadOptions(date_order="dmy")).curves[0].time.month == 4
    assert read(text, time=NOON).curves[0].time == NOON
    assert read(FILES["solmetric"].replace("6/30", "3/4")).curves[0].time.month == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,power\n2025-06-30 12:00,5\n", "No I-V curve"),
        (PLAIN.replace("805.5", "bright"), "Line 3: 'bright' is no number"),
        (PLAIN.replace("(A)", "(W)"), "unit 'W'"),
        (PLAIN.replace("2025-06-30 12:05", "after lunch"), "'after lunch' cannot be read"),
        (PLAIN.replace("A-1", "A" * 101), "string cannot be used"),
        ("V,I\n" + points().replace(".", ","), "semicolons"),
        ("V,I,V,I\n" + points("{v},{i},{v},{i}"), "several voltage"),
        (GRID + "2025-13-45 12:06:00,1,1,1,1,1,1,1,1,1\n", "Line 4"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_too_many_points_are_refused():
    with pytest.raises(LimitError, match="20,000 points"):
        read("V,I\n" + "1.5,2.5\n" * 20_001)


PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b"\t",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b":",
    b"=",
    b"(",
    b"1e999",
    b"1e308",
    b"9" * 30,
]
PIECES += [
    b"=NA()",
    b"V,I\n",
    b"0001-01-01",
    b"9999-12-31 23:59",
    b"GMT+99",
    b"1,234",
    b"Time,",
    "²٣".encode(),
]
EDITS = st.tuples(st.integers(0, 700), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4))


@settings(max_examples=300)
@given(st.sampled_from([GRID, *FILES.values()]), st.lists(EDITS, min_size=1, max_size=5))
def test_a_damaged_file_gives_curves_or_an_input_error(text, edits):
    data = bytearray(text.encode())
    for start, length, piece in edits:
        data[start % len(data) : start % len(data) + length] = piece
    try:
        curves = read(bytes(data)).curves
    except InputError:
        return
    assert curves
    assert all(len(curve.voltage_v) == len(curve.current_a) for curve in curves)
