"""Numbers, text, malformed rows, recurring headers and long tables."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pvassay.formats import Column, ReadOptions, read_columns
from pvassay.formats.stream import read_rows
from tests.support.tables import all_times, codes, read, refusal, stream, times, values, workbook

pytestmark = pytest.mark.usefixtures("either_path")

ENVIRONMENT = '"TOA5","Mast","CR1000X","42","CR1000X.Std.06","CPU:met.CR1X","123","Min1"\r\n'
TOA5 = (
    ENVIRONMENT + '"TIMESTAMP","RECORD","T(1,1)","Sun"\r\n"TS","RN","Deg C","W/m^2"\r\n"","","Smp","Avg"\r\n'
)


def column(cells, delimiter=";"):
    start = pd.Timestamp("2024-06-13")
    rows = (f'{start + pd.Timedelta(minutes=row)}{delimiter}"{cell}"\n' for row, cell in enumerate(cells))
    return f"time{delimiter}p\n" + "".join(rows)


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.lists(
        st.from_regex(r"[+-]?[0-9]{1,22}(\.[0-9]{0,25})?([eE][+-]?[0-9]{1,2})?", fullmatch=True), min_size=1
    )
)
def test_numbers_are_the_same_doubles_as_float_gives(texts):
    truth = list(map(float, texts))
    assert values(read(column(texts, ",")))["p"] == truth
    assert values(read(column(text.replace(".", ",") for text in texts), decimal=","))["p"] == truth


def test_word_among_numbers_stays_in_its_cell():
    opened, (batch,) = stream(column(["1.5", "Fault 7", "NAN", "1e999", "1_000", "-9999"]))
    cells = batch.columns["p"]
    np.testing.assert_array_equal(cells.numbers, [1.5, np.nan, np.nan, np.nan, np.nan, -9999])
    assert cells.text.tolist() == [None, "Fault 7", None, None, "1_000", None]
    assert codes(opened) == ["text_among_numbers"]


@pytest.mark.parametrize(("late", "early"), [("2,5", 1234), ("2.5", 1.234), ("2.500.000", 1234)])
def test_decimal_mark_can_be_settled_by_the_last_row(late, early, small_batches):
    assert values(read(column(["1.234"] * 300 + [late])))["p"][0] == early


def test_number_that_reads_either_way_is_refused_or_flagged():
    text = column(["980", "1.020", "1.100"])
    assert refusal(text).code == "ambiguous_decimal"
    assert values(read(text, decimal=","))["p"] == [980, 1020, 1100]
    table = read(column(["92", "4,233"], ","))
    assert (values(table)["p"], codes(table)) == ([92, 4233], ["decimal_mark_inferred"])


def test_each_column_keeps_its_own_decimal_mark():
    table = read("time;a;b;c\n2024-06-13 10:00;1,5;1.5;2,5\n2024-06-13 10:01;1,234;1.234;1\n")
    assert values(table) == {"a": [1.5, 1.234], "b": [1.5, 1.234], "c": [2.5, 1]}


@pytest.mark.parametrize(
    "bad",
    [
        "2024-06-13 10:09,1",
        "2024-06-13 10:09,1,2,3",
        '2024-06-13 10:09,1,"NA',
        '"2024-06-1',
        "2024-0,1,2",
        "noise",
    ],
)
@pytest.mark.parametrize("place", [0, 2, 4])
def test_malformed_row_is_kept_with_its_line_and_spoils_no_other(bad, place):
    rows = [f'"2024-06-13 10:0{row}",{row},"ok"' for row in range(4)]
    rows.insert(place, bad)
    opened, batches = stream("time,p,state\n\n" + "\n".join(rows))
    assert [(row.line, row.text) for row in opened.rejected] == [(place + 3, bad)]
    assert batches[0].columns["p"].numbers.tolist() == [0, 1, 2, 3]
    assert batches[0].lines.tolist() == [line for line in range(3, 8) if line != place + 3]


def test_last_number_that_looks_cut_off_gets_a_warning():
    text = column(["812.25", "813.75", "815.25"]).replace('"', "")
    assert codes(read(text[:-5])) == ["last_value_may_be_cut_off"]
    assert codes(read(text[:-1])) == []


def test_line_break_in_a_cell_is_kept_across_blocks(small_batches):
    _, batches = stream(column(["first\nsecond"] * 200))
    assert {cell for batch in batches for cell in batch.columns["p"].text} == {"first\nsecond"}
    assert np.concatenate([batch.lines for batch in batches]).tolist() == list(range(2, 402, 2))


def test_toa5_is_on_standard_time_and_marks_interval_ends():
    table = read(TOA5 + '"2024-07-01 12:00:00",7,"NAN",7999\r\n', "America/Denver")
    assert table.columns == [Column("T(1,1)", "Deg C", "Smp"), Column("Sun", "W/m^2", "Avg")]
    assert (times(table), values(table)) == (["2024-07-01 19:00:00"], {"T(1,1)": [None], "Sun": [7999]})
    assert (table.detected.interval_label, table.detected.station, table.detected.table) == (
        "end",
        "Mast",
        "Min1",
    )
    assert 7999 in table.sentinels
    assert 7999 not in read(column(["1"])).sentinels


def test_csijson_reads_like_toa5():
    fields = [{"name": "Sun", "type": "xsd:float", "units": "W/m^2", "process": "Avg"}, {"name": "Door"}]
    rows = [
        {"time": "2024-07-01T12:00:00", "no": 7, "vals": ["NAN", True]},
        {"time": "2024-07-01T12:01", "vals": [1]},
    ]
    body = {"head": {"environment": {"station_name": "Mast"}, "fields": fields}, "data": rows}
    table = read(json.dumps(body), "America/Denver")
    assert table.columns == [Column("Sun", "W/m^2", "Avg"), Column("Door")]
    assert (times(table), values(table)) == (["2024-07-01 19:00:00"], {"Sun": [None], "Door": [-1]})
    assert (table.detected.format, table.detected.interval_label, len(table.rejected)) == (
        "csijson",
        "end",
        1,
    )


@pytest.mark.parametrize(
    "header",
    [
        ENVIRONMENT + '"TIMESTAMP","{}","{}"\n"TS","W","W"\n"","Avg","Avg"\n',
        "time,{},{}\n",
        "Export\n\ntime,{},{}\n,W,W\n",
        ",{},{}\n",
    ],
)
def test_recurring_headers_send_values_to_the_right_columns(header, small_batches):
    rng = np.random.default_rng(1)
    text, truth, row = "", {"a": {}, "b": {}, "c": {}}, 0
    for names in ["ab", "ab", "ba", "ac", "ac", "ca"] * 5:
        text += header.format(*names)
        for _ in range(rng.integers(1, 25)):
            moment = pd.Timestamp("2024-06-13", tz="UTC") + pd.Timedelta(minutes=(row := row + 1))
            text += f"{moment},{row},{-row}\n"
            truth[names[0]][moment], truth[names[1]][moment] = row, -row
    table = read(text)
    assert {name: cells.dropna().to_dict() for name, cells in table.frame.items()} == truth
    assert table.rejected == []


def test_new_toa5_header_can_follow_an_unfinished_row():
    table = read(
        TOA5 + '"2024-07-01 12:00:00",7,2' + TOA5.replace("Sun", "Wind") + '"2024-07-01 12:05:00",0,3,4\r\n'
    )
    assert values(table) == {"T(1,1)": [3], "Sun": [None], "Wind": [4]}
    assert [row.text for row in table.rejected] == ['"2024-07-01 12:00:00",7,2']


def test_header_that_cannot_be_followed_refuses_the_file():
    assert (
        refusal("time,a,b\n2024-06-13 10:00,1,2\nTIME,B,A\n2024-06-13 10:01,2,1\n").code == "header_changed"
    )


def test_long_table_needs_its_device_column():
    text = "time,Inverter,p\n" + "".join(f"2024-06-13 10:0{n // 2},{'AB'[n % 2]},{n}\n" for n in range(6))
    error = refusal(text)
    assert (error.code, "'Inverter'" in str(error)) == ("device_column_required", True)
    table = read(text + "2024-06-13 10:09,,9\n", device_column="inverter")
    assert values(table) == {"A/p": [0, 2, 4], "B/p": [1, 3, 5]}
    assert [row.line for row in table.rejected] == [8]
    assert refusal(text, device_column="unit").code == "unknown_column"


def test_repeats_are_kept_in_file_order():
    rows = "2024-06-13 10:01,1\n2024-06-13 10:00,2\n"
    opened, batches = stream("time,p\n" + rows + rows.replace(",1", ",5"))
    assert (opened.rows, batches[0].numbers.ravel().tolist()) == (4, [1, 2, 5, 2])
    assert np.sign(np.diff(all_times(batches))).tolist() == [-1, 1, -1]


@pytest.mark.parametrize(
    ("text", "names", "preamble"),
    [
        ("V,I\n", ["V", "I"], []),
        ("", ["column 1", "column 2"], []),
        ("Voltage,Current\nV,A\n", ["Voltage", "Current"], []),
        (
            "Irradiance,998\nDate,2024-06-13\n\nV,A\n",
            ["V", "A"],
            [["Irradiance", "998"], ["Date", "2024-06-13"]],
        ),
        ("Isc,Voc,Pmp\n8.5,37,240\nV,I\n", ["V", "I"], [["Isc", "Voc", "Pmp"], ["8.5", "37", "240"]]),
    ],
)
def test_table_without_times_keeps_its_preamble(text, names, preamble):
    table = read_columns(f"{text}0,8.5\n10,8.4\n30,7.5\n37,0\n".encode())
    assert values(table) == dict(zip(names, [[0, 10, 30, 37], [8.5, 8.4, 7.5, 0]], strict=True))
    assert (table.preamble, table.frame.index.tolist()) == (preamble, [0, 1, 2, 3])


def test_rows_come_as_cells_by_line():
    truth = [["36", "x y"], [], ["1", "2.5"]]
    assert read_rows("36; x y\r\n\r\n1;2.5".encode("utf-16")) == truth
    assert read_rows(workbook(A=[[36, "x y"], [], [1, 2.5]]), ReadOptions())[::2] == truth[::2]


def test_stacked_tables_of_devices_never_replace_one_another():
    table = "Time;Pac\n2024-06-13 10:00;{}\n2024-06-13 10:05;0\n".format
    assert refusal(f"Roof\n{table(1)}Barn\n{table(2)}").code == "several_tables"
    huawei = f"#SmartLogger ESN:1\n#INV1 ESN:21\n#{table(1)}#INV2 ESN:22\n#{table(2)}"
    assert values(read(huawei)) == {"INV1/Pac": [1, 0, None, None], "INV2/Pac": [None, None, 2, 0]}


def test_short_first_table_is_not_taken_for_a_preamble():
    text = ",a,b\n2024-06-13 10:00,1,2\n,b,a\n2024-06-13 10:01,4,3\n"
    assert values(read(text)) == {"a": [1, 3], "b": [2, 4]}


def test_key_and_value_above_bare_numbers_are_no_header():
    table = read_columns(b"Module,X\nIrradiance,998\n0,8.5\n10,8.4\n30,7.5\n37,0\n")
    assert (table.frame.shape, table.preamble) == ((4, 2), [["Module", "X"], ["Irradiance", "998"]])


def test_json_rows_with_few_keys_in_common_stay_small():
    rows = [{"time": 1718272800 + row, f"k{row}": row} for row in range(1000)]
    opened, batches = stream(json.dumps(rows))
    assert (opened.rows, sum(np.nansum(batch.numbers) for batch in batches)) == (1000, sum(range(1000)))
    assert sum(batch.numbers.size for batch in batches) < 200_000
