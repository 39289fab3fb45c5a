"""Input that cannot be read gets an ``InputError`` that names the cause, and never any other error."""

import contextlib
import gzip
import json
import random
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pvassay import InputError, LimitError
from pvassay.formats import ReadOptions, read_columns, read_line_protocol, read_table
from pvassay.formats.stream import read_rows
from tests.support.tables import read, refusal, stream, values, workbook

CSV = b"time,a,b\n2024-06-13 10:00,1,2\n2024-06-13 10:01,3,4\n"


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        (b"", "empty_file", "empty"),
        (b"\xef\xbb\xbf \r\n,,\n", "empty_file", "empty"),
        (gzip.compress(b""), "empty_file", "empty"),
        (random.Random(0).randbytes(3000), "binary_file", "binary"),
        (bytes(500), "binary_file", "binary"),
        (b"%PDF-1.7\n", "unsupported_format", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged_file", "xlsx"),
        (gzip.compress(CSV)[:-9], "damaged_file", "gzip"),
        (workbook(A=[[1]])[:-40], "damaged_file", "zip"),
        (b"Dear all, the plant is fine.\nRegards", "no_time_column", "time column"),
        (b"a,b\n1,2\n", "no_time_column", "'a', 'b'"),
        (b"time,p\n10:00,2\n", "no_time_column", "'10:00'"),
        (CSV[9:], "no_header", "column names"),
        (b'"TOA5","Mast"\n', "no_header", "TOA5"),
        (b'[{"time": "2024-06-13", "p": 1', "invalid_json", "cut off"),
        (b"[]", "no_table", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal_names_the_cause(data, code, words):
    error = refusal(data)
    assert (error.code, words in str(error)) == (code, True)


def test_missing_file_and_unknown_options_are_named():
    with pytest.raises(InputError, match=r"absent\.csv"):
        read_table(Path("absent.csv"))
    for encoding in ("klingon", "hex", "unicode_escape", "idna", "a\0"):
        assert refusal(CSV, encoding=encoding).code == "unknown_encoding"
    assert refusal(CSV, timezone="Mars").code == "unknown_timezone"


@pytest.mark.parametrize(
    ("data", "limits", "code"),
    [
        (CSV, {"max_bytes": 20}, "file_too_large"),
        (gzip.compress(CSV * 100), {"max_bytes": 1000}, "file_too_large"),
        (gzip.compress(b"\n" * 2**20) * 40, {}, "file_too_large"),
        (workbook(A=[["x" * 30_000]]), {"max_document_bytes": 20_000}, "file_too_large"),
        (workbook(A=[{"A": 1}, *[[]] * 20_000, {"EZZ": 1}]), {}, "too_many_cells"),
        (CSV, {"max_columns": 1}, "too_many_columns"),
        (CSV + b"9" * 300, {"max_line_bytes": 100}, "line_too_long"),
        (CSV + b"x\n" * 4, {"max_rejected_rows": 3}, "too_many_rejected_rows"),
        (b"[" * 100_000, {}, "nesting_too_deep"),
        (b'{"a":' * 20 + b"1" + b"}" * 20, {}, "nesting_too_deep"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_input_past_a_limit_is_refused(data, limits, code):
    error = refusal(data, limits=limits)
    assert (type(error), error.code) == (LimitError, code)


def test_text_that_a_database_would_refuse_is_replaced():
    assert values(read(CSV + b"2024-06-13 10:02,5,6\n" * 5 + b"2024-06-13 10:03,a\0b,7\n"))["b"][-1] == 7
    table = read('[{"time": "2024-06-13", "a\\u0000": "x\\u0000\\ud800"}]')
    assert values(table) == {"a\ufffd": ["x\ufffd\ufffd"]}


SAMPLES = [
    CSV,
    b"sep=;\r\nReport\r\n;A;B\r\nDatum;P;P\r\n;kW;kW\r\n"
    b"27.10.2024 02:30;1,5;1.234\r\n27.10.2024 02:00;2;x\r\nSumme;3;",
    b'"TOA5","S"\n"TIMESTAMP","RECORD","a"\n"TS","RN","W"\n"","","Avg"\n"2024-06-13 10:00:00",1,"NAN"\n' * 2,
    b"Date,Time,id,p\n6/13/24,1:00 PM,a,1\n6/13/24,1:00 PM,b,2\nDate,Time,id,q\n6/14/24,1:00 PM,a,1\n",
    b"Irradiance,998\n\nV,I\n0,8.5\n30,7\n",
    b'{"ts": 1718272800, "id": "a", "x": {"y": [1, null]}}\n{"ts": 1718272801.5, "p": "1"}\n',
    b'{"time": ["2024-06-13T10:00Z"], "values": {"a": [1]}}',
    json.dumps({"head": {"fields": [{"name": "a"}]}, "data": [{"time": "2024-06-13", "vals": [1]}]}).encode(),
    b'm,a=1 x=1i,s="a b" 1718272800000000000\n',
    pd.DataFrame({"time": pd.to_datetime(["2024-06-13"], utc=True), "a": [1.5], "id": ["x"]}).to_parquet(),
    workbook(A=[["time", "p"], ["2024-06-13", 1]]),
]
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;:.-/\\[]{}09T#\xff'),
    *(
        b"",
        b"time",
        b"TOA5",
        b"null",
        b"9" * 25,
        b"1e999",
        b"\xef\xbb\xbf",
        "²٣".encode(),
        b"UTC+99",
        b"[[]]",
    ),
]
OPTIONS = [
    {},
    {},
    {"device_column": "id"},
    {"time_column": "p"},
    {"date_order": "mdy", "timezone": "standard"},
]


@st.composite
def damaged_files(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data = (
            data[:at] + draw(st.sampled_from(PIECES)) + data[at + draw(st.sampled_from([0, 1, 3, 12, 999])) :]
        )
    return data


def read_every_way(data, options):
    """Return the stream's row count and its batches' total, which must agree, after trying every reader."""
    with contextlib.suppress(InputError):
        read_columns(data, ReadOptions(**options), site_timezone="Europe/Berlin")
    with contextlib.suppress(InputError):
        read_rows(data)
    with contextlib.suppress(InputError):
        list(read_line_protocol(data, now_us=0))
    try:
        opened, batches = stream(data, site="Europe/Berlin", **options)
    except InputError:
        return 0, 0
    opened.detected.model_dump_json()
    assert {name for batch in batches for name in batch.names} <= {column.name for column in opened.columns}
    return opened.rows, sum(map(len, batches))


@settings(max_examples=300, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(damaged_files(), st.sampled_from(OPTIONS))
def test_damaged_files_raise_only_input_errors(either_path, data, options):
    rows, in_batches = read_every_way(data, options)
    assert rows == in_batches
