"""Synthetic files in the layouts of other loggers, portals and simulation programs."""

import io
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from pvassay import InputError, LimitError
from pvassay.formats import read_columns
from pvassay.formats.pvsyst import read_model
from tests.support.tables import codes, read, times, values

PVGIS = (
    "Latitude (decimal degrees):\t45.000\nRadiation database:\tPVGIS-SARAH3\n\ntime,P,G(i)\n"
    + "".join(f"20200701:{hour}10,{hour}.5,600.0\n" for hour in range(10, 22))
    + "\nP: PV system power (W)\nG(i): In-plane irradiance (W/m2)\n\nPVGIS (c) European Union, 2001-2024\n"
)


@pytest.mark.parametrize(
    ("header", "utc"),
    [
        ("Time (UTC−07:00)", "17:00"),
        ("Time (UTC - 7)", "17:00"),
        ("Time (GMT+5.5)", "04:30"),
        ("Time (GMT+0545)", "04:15"),
        ("TimestampUTC", "10:00"),
        ("Time (America/Los_Angeles)", "17:00"),
        ("Time (MDT)", "16:00"),
    ],
)
def test_a_zone_in_the_header_is_applied(header, utc):
    table = read(f"{header},p\n2023-07-29 10:00,1\n", "America/Denver")
    assert (times(table), codes(table)) == ([f"2023-07-29 {utc}:00"], [])


def test_another_zones_abbreviation_in_the_header_is_pointed_out():
    table = read("Time (EST),p\n2023-07-29 10:00,1\n", "America/Denver")
    assert (times(table), codes(table)) == (["2023-07-29 16:00:00"], ["timezone_not_applied"])


def test_pvgis_is_in_utc_and_its_legend_is_no_fault():
    table = read(PVGIS, "Europe/Rome")
    assert (times(table)[0], table.rejected) == ("2020-07-01 10:10:00", [])
    model = read_model(PVGIS.encode(), site_timezone="Europe/Rome")
    assert model.frame.P["2020-07-01 11:10"] == 10.5


def test_a_model_in_standard_time_stays_as_written():
    text = b"Time (LST),power\n2020-07-01 10:00,1\n2020-07-01 11:00,2\n"
    assert read_model(text, site_timezone="Europe/Rome").frame.index[0].hour == 10


def test_weather_units_need_no_brackets():
    table = read("time,Ambient °F,air_degF,Wind mph,triumph\n2023-07-29 10:00,50,50,3,1\n")
    assert [column.unit for column in table.columns] == ["°F", "degF", "mph", None]


def test_end_of_period_in_one_word_sets_the_label():
    assert read("PeriodEnd,Ghi\n2019-01-01T01:00:00Z,5\n").detected.interval_label == "end"


def test_hour_ending_is_the_time_of_day(either_path):
    table = read("Date,Hour Ending,MW\n06/13/2023,23,1\n06/13/2023,24,2\n")
    assert times(table) == ["2023-06-13 23:00:00", "2023-06-14 00:00:00"]
    assert (values(table), table.detected.interval_label) == ({"MW": [1, 2]}, "end")


@pytest.mark.parametrize(
    "text",
    [
        "Year,DOY,MST,ghi\n2020,60,5,1\n2020,60,100,2\n2020,366,2359,3\n2021,366,0,4\n",
        "Year,DOY,Hour,Minute,ghi\n2020,60,0,5,1\n2020,60,1,0,2\n2020,366,23,59,3\n2021,366,0,0,4\n",
    ],
)
def test_days_of_the_year(text, either_path):
    table = read(text)
    assert times(table) == ["2020-02-29 00:05:00", "2020-02-29 01:00:00", "2020-12-31 23:59:00"]
    assert (values(table), [row.line for row in table.rejected]) == ({"ghi": [1, 2, 3]}, [5])


def test_rows_may_leave_off_the_columns_of_rare_events(either_path):
    rows = [f"2023-06-01 10:0{n},{n},7" for n in range(5)]
    table = read("\n".join(["time,p,u,event", rows[0] + ",Logged", *rows[1:], "2023-06-01 10:09,1", ""]))
    assert values(table) == {"p": [0, 1, 2, 3, 4], "u": [7] * 5, "event": ["Logged", *[None] * 4]}
    assert ([row.line for row in table.rejected], codes(table)) == ([7], ["short_rows"])


def test_dates_in_titles_do_not_outvote_a_short_table():
    titles = "From:,2023-06-01 00:00:00\nExported:,2023-06-02 10:00:00\n\n"
    table = read(titles + "Site,Device,Start Time,P,U\nA,B,2023-06-01 10:00:00,1.5,230\n")
    assert (times(table), values(table)["P"]) == (["2023-06-01 10:00:00"], [1.5])


def test_annotations_above_the_names_are_not_part_of_them():
    table = read("#datatype,long,dateTime:RFC3339,double\n,table,_time,_value\n,0,2023-06-01T10:00:00Z,1.5\n")
    assert values(table) == {"table": [0], "_value": [1.5]}


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["(300)", "300-", "(1,300)", "12.5"], [-300, -300, -1300, 12.5]),
        (["(300)", "1,5-", "(1.300)", "12,5"], [-300, -1.5, -1300, 12.5]),
        (["(1,300)", "(1,400)", "12.5"], [-1300, -1400, 12.5]),
    ],
)
def test_accountants_negatives(cells, numbers, either_path):
    rows = "".join(f'2023-06-01 10:0{n},"{cell}"\n' for n, cell in enumerate(cells))
    assert values(read("time,p\n" + rows)) == {"p": numbers}


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("v,i\nerr,1\n2,3\n3,4\n", {"v": None, "i": 1}),
        ("v,i\n1,OVER\n2,3\n3,4\n", {"v": 1, "i": None}),
        ("x,y,p\nV,A,W\nwarm-up,1,2\n2,3,4\n3,4,5\n", {"x": None, "y": 1, "p": 2}),
        ("Site,Roof\nIrradiance,1000\n0,8\n2,3\n3,0\n", {"column 1": 0, "column 2": 8}),
    ],
)
def test_a_word_in_the_first_row_does_not_make_it_the_header(text, first):
    table = read_columns(text.encode())
    assert (len(table.frame), {name: cells[0] for name, cells in values(table).items()}) == (3, first)


@pytest.mark.parametrize(
    "text",
    [
        '"Title"\n\nMonth,Day,Hour,P (kW)\n2,28,23,1\n3,1,0,2\n3,1,1,3\nTotals, , ,6\n',
        'Time stamp,P (kW)\n"Feb 28, 11:00 pm",1\n"Mar 1, 12:00 am",2\n"Mar 1, 01:00 am",3\n',
    ],
)
def test_a_model_needs_no_year(text):
    frame = read_model(text.encode()).frame
    assert frame.to_dict("list") == {"P (kW)": [1000, 2000, 3000]}
    assert list(frame.index) == list(pd.date_range("1990-02-28 23:00", periods=3, freq="h"))


def test_a_model_without_a_year_has_no_29_february():
    with pytest.raises(InputError, match="Row 2"):
        read_model(b"Month,Day,Hour,P\n2,28,23,1\n2,29,0,2\n")


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def ods_row(*cells):
    return f"<table:table-row>{''.join(cells)}</table:table-row>"


def word(text):
    return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'


only_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs an enforced limit on memory")


@only_linux
def test_xls_and_ods_are_read():
    stamp = '<table:table-cell office:value-type="date" office:date-value="2024-06-13T10:05:00"/>'
    number = '<table:table-cell office:value-type="float" office:value="1.234"/>'
    xls = Path(__file__).with_name("synthetic.xls").read_bytes()
    for data in (xls, ods(ods_row(word("time"), word("temp °C")) + ods_row(stamp, number))):
        table = read(data)
        assert (times(table), values(table)) == (["2024-06-13 10:05:00"], {"temp °C": [1.234]})


@only_linux
def test_a_small_ods_that_repeats_its_cells_past_the_limit_is_refused():
    cell = word("x" * 1000).replace("cell ", 'cell table:number-columns-repeated="1000" ')
    with pytest.raises(LimitError):
        read(ods(f'<table:table-row table:number-rows-repeated="50000">{cell}</table:table-row>'))
