"""One table, saved in every way that people save it, gives the same values."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from pvassay.formats import Column
from tests.support.tables import codes, read, refusal, stream, times, values, workbook

pytestmark = pytest.mark.usefixtures("either_path")

MOMENTS = [datetime(2024, 6, 13, 23, 30) + timedelta(minutes=15 * step) for step in range(4)]
TRUTH = {
    "power": [1234.5, 1.234, None, -20000.0],
    "temp °C": [21.0, 20.75, 20.5, 0.125],
    "state": ["Störung", "on, grid", None, "off"],
}
RECORDS = [
    {"time": str(moment), **{name: TRUTH[name][row] for name in TRUTH}} for row, moment in enumerate(MOMENTS)
]


def written(
    delimiter=",", stamp=str, number=repr, missing="", header="time|power|temp °C|state", quote=False
):
    def cell(value):
        text = missing if value is None else value if isinstance(value, str) else number(value)
        return f'"{text}"' if quote or delimiter in text else text

    rows = [line.split("|") for line in header.split("\n")]
    rows += [
        [*stamp(moment).split("|"), *cells] for moment, *cells in zip(MOMENTS, *TRUTH.values(), strict=True)
    ]
    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def dated(form, **arguments):
    return written(stamp=lambda moment: moment.strftime(form), **arguments)


def german(value):
    return f"{value:,}".translate(str.maketrans(".,", ",."))


def epoch(moment):
    return int(moment.replace(tzinfo=UTC).timestamp())


def serial(moment):
    return (moment - datetime(1899, 12, 30)) / timedelta(days=1)


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/day.csv", data)
    return file.getvalue()


CLEAN = written()
SHEET = [["time", *TRUTH], *map(list, zip(MOMENTS, *TRUTH.values(), strict=True))]
FRAME = pd.DataFrame(TRUTH, pd.DatetimeIndex(MOMENTS, tz="UTC"))
FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "two encodings": CLEAN[:22].encode() + CLEAN[22:].encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no final newline": CLEAN[:-1],
    "nul padding": CLEAN + "\0" * 300,
    "ctrl-z": CLEAN + "\x1a",
    "semicolons": written(";"),
    "tabs": written("\t"),
    "pipes": written("|"),
    "sep line": "sep=;\n" + written(";"),
    "space after comma": written(quote=True).replace('","', '", "'),
    "all quoted": written(quote=True),
    "decimal comma": written(";", number=lambda value: repr(value).replace(".", ",")),
    "quoted decimal comma": written(number=lambda value: repr(value).replace(".", ",")),
    "thousands commas": written(number="{:,}".format),
    "thousands points": written(";", number=german),
    "thousands spaces": written(";", number=lambda value: german(value).replace(".", "\u202f")),
    "thousands apostrophes": written(";", number=lambda value: f"{value:,}".replace(",", "'")),
    "unicode minus": written(number=lambda value: repr(value).replace("-", "−")),
    "minus as brackets": written(number=lambda value: f"({-value:,})" if value < 0 else repr(value)),
    "minus last": written(number=lambda value: f"{-value}-" if value < 0 else repr(value)),
    "numbers quoted twice": written(number=lambda value: f'"""{value}"""'),
    "exponents": written(number="{:E}".format),
    "title": "Plant report\n\n" + CLEAN,
    "padded title": "Plant report,,,\nSite,Austin,,\nExported,2024-06-20 10:00,,\n,,,\n" + CLEAN,
    "date as title": "2024-06-20\nCapacity,5000\n" + CLEAN,
    "comments": "# exported, by hand\n" + CLEAN + "# end\n",
    "units row": written(header="time|power|temp °C|state\n|kW|°C|"),
    "plant row": written(header="|Plant|Plant|Plant\ntime|power|temp °C|state"),
    "nameless time": written(header="|power|temp °C|state"),
    "padded names": written(header=" TIME | power|temp  °C |state "),
    "row numbers": "".join(
        f"{n},{line}\n" for n, line in zip(["", 0, 1, 2, 3], CLEAN.splitlines(), strict=True)
    ),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "totals": CLEAN + "Total,-18764.266,62.375,\nAverage:,1\n",
    "header again": CLEAN.replace("\n2024-06-14 00:00", "\ntime,power,temp °C,state\n2024-06-14 00:00"),
    **{
        f"missing as {word}": written(missing=word)
        for word in ("N/A", "---", "#N/A", "NAN", "-INF", " null ")
    },
    "date and time": dated("%Y-%m-%d|%H:%M", header="Date|Time|power|temp °C|state"),
    "time then date": dated("%I:%M %p|%m/%d/%Y", header="Time|Date|power|temp °C|state"),
    "parts": dated("%Y|%m|%d|%H|%M", header="Year|Month|Day|Hour|Minute|power|temp °C|state"),
    **{
        form: dated(form)
        for form in (
            *(
                "%m/%d/%Y %I:%M:%S %p",
                "%d/%m/%y %H:%M",
                "%d.%m.%Y %H:%M:%S",
                "%Y/%m/%d %H:%M",
                "%d-%b-%y %H:%M",
            ),
            *("%b %d, %Y %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%Y%m%dT%H%M%SZ", "%Y%m%d%H%M", "%Y%m%d:%H%M"),
            *("%a %b %d %H:%M:%S %Y", "%H:%M %d/%m/%Y", "%Y-%m-%d %H:%M:%S UTC", "%Y年%m月%d日 %H:%M"),
        )
    },
    "date and hhmm": dated("%d.%m.%Y|%H%M", header="Date|Time|power|temp °C|state"),
    "date and dotted time": dated("%d.%m.%Y|%H.%M.%S", header="Date|Time|power|temp °C|state"),
    "marked DST": dated("%Y-%m-%d %H:%M:%S DST"),
    "json with decimal commas": json.dumps(RECORDS).replace("1234.5", '"1234,5"').replace("1.234", '"1,234"'),
    "offset": written(stamp=lambda moment: f"{moment + timedelta(hours=5.5)} +0530"),
    "zone name": written(stamp=lambda moment: f"{moment - timedelta(hours=7)} PDT"),
    "24:00:00": CLEAN.replace("2024-06-14 00:00:00", "2024-06-13 24:00:00"),
    "bare midnight": CLEAN.replace("2024-06-14 00:00:00", "2024-06-14"),
    "two date styles": CLEAN.replace("2024-06-14", "6/14/24"),
    "epoch seconds": written(stamp=lambda moment: str(epoch(moment))),
    "epoch milliseconds": written(stamp=lambda moment: f"{epoch(moment)}000"),
    "epoch nanoseconds": written(stamp=lambda moment: f"{epoch(moment)}000000000"),
    "excel serial": written(stamp=lambda moment: f"{serial(moment):.5f}"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode("utf-16"))),
    "zip": zipped(CLEAN),
    "xlsx": workbook(Data=SHEET),
    "xlsx after notes": workbook(Notes=[["Read me"], ["Owner", "Plant"]], Data=[["Report"], [], *SHEET]),
    "xlsx undivided": workbook(Data=[[line] for line in written(";").splitlines()]),
    "json": json.dumps(RECORDS),
    "json indented": json.dumps({"site": "a", "data": RECORDS}, indent=2),
    "json with NaN": json.dumps(RECORDS).replace("null", "NaN"),
    "json without nulls": json.dumps([{k: v for k, v in row.items() if v is not None} for row in RECORDS]),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json by column": json.dumps({"time": list(map(str, MOMENTS)), "values": TRUTH}),
    "json arrays": json.dumps(SHEET, default=str),
    "json split": FRAME.to_json(orient="split", date_format="iso"),
    "parquet": FRAME.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_values(form):
    table = read(FORMS[form])
    assert values(table) == TRUTH
    assert times(table) == list(map(str, MOMENTS))
    assert table.rejected == []


def test_detected_reports_the_choices():
    text = "sep=;\nReport\n" + dated("%d.%m.%Y %H:%M", delimiter=";", number=german)
    assert read(gzip.compress(text.encode("cp1252")), "Europe/Berlin").detected.model_dump(
        exclude_none=True
    ) == {
        **{"format": "csv", "compression": "gzip", "encoding": "cp1252", "delimiter": ";", "decimal": ","},
        **{"names_line": 3, "first_data_line": 4, "time_column": "time", "time_format": "%d.%m.%Y %H:%M"},
        **{
            "date_order": "dmy",
            "date_order_basis": "data",
            "timezone": "Europe/Berlin",
            "timezone_basis": "site",
        },
        **{"interval_label": "start", "interval_label_basis": "default"},
    }


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        (",Inv 1,,Inv 2\ntime,P,U,P\n,[kW],V,kW", [("Inv 1 P", "kW"), ("Inv 1 U", "V"), ("Inv 2 P", "kW")]),
        ("Device,A,B,C\ntime,P,P,P", [("A P",), ("B P",), ("C P",)]),
        ("time,Inv 1,Inv 10,Met\n,Power,Power,Sun", [("Inv 1 Power",), ("Inv 10 Power",), ("Met Sun",)]),
        (",Meter,Mast,Mast\ntime,Meter kW,Sun,Wind", [("Meter kW",), ("Mast Sun",), ("Mast Wind",)]),
        ("time,P,P,P (2)", [("P",), ("P (3)",), ("P (2)",)]),
        ("time,P [kW],G (W/m²),P (avg)", [("P [kW]", "kW"), ("G (W/m²)", "W/m²"), ("P (avg)",)]),
        ("time,V,A,W", [("V",), ("A",), ("W",)]),
        ("Site,Austin,Texas,USA\nTime,V,A,W", [("V",), ("A",), ("W",)]),
        ("time,a,,c", [("a",), ("column 3",), ("c",)]),
        ("time,1,2,3", [("1",), ("2",), ("3",)]),
    ],
)
def test_header_rows_give_names_and_units(header, columns):
    table = read(f"{header}\n2024-06-13 10:00,1,2,3\n")
    assert table.columns == [Column(*column) for column in columns]
    assert table.frame.to_numpy().tolist() == [[1, 2, 3]]


def test_hobo_style_header_gives_zone_and_unit():
    table = read(
        '"Plot Title: Roof"\n"#","Date Time, GMT-05:00",'
        '"Temp, °F (LGR S/N: 1, SEN S/N: 1)","Stopped (LGR S/N: 1)"\n'
        "1,07/29/16 10:26:34 AM,72.86,\n2,07/29/16 01:26:34 PM,73.92,Logged\n"
    )
    assert times(table) == ["2016-07-29 15:26:34", "2016-07-29 18:26:34"]
    assert [column.unit for column in table.columns] == ["°F", None]


def test_format_in_a_units_row_settles_the_date_order():
    table = read("Date and time,Energy | Symo\n[MM/dd/yyyy HH:mm],[Wh]\n03/04/2024 10:00,5.5\n")
    assert (times(table), table.columns) == (["2024-03-04 10:00:00"], [Column("Energy | Symo", "Wh")])


def test_columns_aligned_with_spaces_are_read():
    table = read("date        time    p     q\n2024-06-13  10:00   1.5  -2\n2024-06-13  10:01  11.5   3\n")
    assert values(table) == {"p": [1.5, 11.5], "q": [-2, 3]}


@pytest.mark.parametrize(
    ("name", "encoding"), [("Мощность инвертора", "cp1251"), ("発電電力量と日射強度", "cp932")]
)
def test_other_code_pages_are_guessed_with_a_warning(name, encoding):
    table = read(f"time,{name}\n2024-06-13 10:00,1\n".encode(encoding))
    assert (list(table.frame), codes(table)) == ([name], ["encoding_guessed"])


def test_encoding_option_settles_a_code_page():
    table = read("time,Napětí\n2024-06-13 10:00,1\n".encode("cp1250"), encoding="cp1250")
    assert (list(table.frame), codes(table)) == (["Napětí"], [])


def test_workbook_with_two_tables_asks_which():
    book = workbook(June=SHEET, July=[["time", "p"], [MOMENTS[0], 1], [MOMENTS[1], 2]])
    assert refusal(book).code == "ambiguous_sheet"
    assert values(read(book, sheet="july")) == {"p": [1, 2]}
    assert refusal(book, sheet="May").code == "unknown_sheet"


def test_nested_json_is_flattened_and_bad_lines_are_kept():
    table = read('{"ts": 1718272800, "inv": {"p": 1.5, "on": true}, "t": [20, 21]}\n[1]\n{"ts": 17182\n')
    assert values(table) == {"inv.p": [1.5], "inv.on": [1], "t(1)": [20], "t(2)": [21]}
    assert [(row.line, row.text) for row in table.rejected] == [(2, "[1]"), (3, '{"ts": 17182')]


def test_header_without_rows_gives_its_columns():
    opened, batches = stream("Timestamp,power,poa\n,kW,W/m2\n")
    assert (batches, opened.rows) == ([], 0)
    assert opened.columns == [Column("power", "kW"), Column("poa", "W/m2")]


def test_times_of_day_take_the_date_that_the_preamble_states():
    table = read(
        "[info]\nAnlage=Roof\nDatum=240613\n\n[messung]\nUhrzeit;Intervall;G_M0\n;s;W/m²\n\n[Start]\n"
        "23:30:00;900;1,5\n23:45:00;900;2\n00:00:00;900;3\n"
    )
    assert times(table) == list(map(str, MOMENTS[:3]))
    assert (values(table)["G_M0"], table.columns[1].unit, table.rejected) == ([1.5, 2, 3], "W/m²", [])


def test_json_lines_survive_a_first_line_that_is_cut():
    table = read(FORMS["json lines"][20:])
    assert (len(table.frame), list(table.frame), [row.line for row in table.rejected]) == (
        3,
        list(TRUTH),
        [1],
    )


def test_stray_byte_does_not_garble_the_rest_of_its_line():
    assert list(read("time,Süd,".encode() + b"\xb0C\n2024-06-13,1,2\n").frame) == ["Süd", "°C"]
