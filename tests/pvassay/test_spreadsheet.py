import csv
import io

import numpy as np
import pandas as pd
import pytest

from pvassay.spreadsheet import escape_formula, to_csv


def rows(data):
    return list(csv.reader(io.StringIO(data.decode(), newline="")))


def test_any_float_reads_back_exactly():
    values = np.frombuffer(np.random.default_rng(0).bytes(80_000))
    values = values[np.isfinite(values)]
    assert [float(cell) for (cell,) in rows(to_csv(pd.DataFrame({"x": values})))[1:]] == list(values)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\tx", "\rx", " =1", '=A("b,c")'])
def test_formulas_become_text_and_numbers_stay_numbers(text):
    frame = pd.DataFrame({text: [text, "a=b"], "mixed": [-1.5, text], "f": [-2.5, np.nan], "i": [-3, 4]})
    safe = f"'{text}"
    assert escape_formula(text) == safe
    assert rows(to_csv(frame)) == [
        [safe, "mixed", "f", "i"],
        [safe, "-1.5", "-2.5", "-3"],
        ["a=b", safe, "", "4"],
    ]


def test_times_are_rfc_3339_in_utc_and_pieces_join_up():
    times = pd.DatetimeIndex(["2024-06-01 07:00:00", "2024-06-01 07:00:00.25"], tz="America/Chicago")
    frame = pd.DataFrame({"kept": [True, False], "local": [pd.Timestamp("1990-01-01"), pd.NaT]}, index=times)
    whole = b"time,kept,local\n2024-06-01T12:00:00Z,true,1990-01-01T00:00:00\n"
    whole += b"2024-06-01T12:00:00.250000Z,false,\n"
    assert to_csv(frame) == whole
    assert to_csv(frame[:0]) + to_csv(frame[:1], header=False) + to_csv(frame[1:], header=False) == whole


def test_a_missing_value_in_a_lone_column_keeps_its_row():
    assert rows(to_csv(pd.DataFrame({"x": [np.nan, 1]}))) == [["x"], [""], ["1"]]


def test_a_frame_larger_than_one_batch_is_complete():
    frame = pd.DataFrame(np.arange(600_000).reshape(-1, 3), columns=["a", "b", "c"])
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(to_csv(frame))), frame)
