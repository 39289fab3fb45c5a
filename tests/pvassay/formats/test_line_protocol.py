"""InfluxDB line protocol."""

import gzip
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from influxdb_client import Point

from pvassay import InputError, LimitError
from pvassay.formats import ReadLimits, line_protocol, line_tables, read_line_protocol

NOW = 1_718_272_800_000_000


def parse(text, *, bulk, **arguments):
    """Return each value by source, field, time and line; and the rejected lines."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(line_protocol, "_BULK_FROM_BYTES", 0 if bulk else 10**9)
        stream = read_line_protocol(text.encode() if isinstance(text, str) else text, now_us=NOW, **arguments)
        found = {}
        for source, batch in stream:
            assert batch.lines.tolist() == sorted(batch.lines)
            for name, cells in batch.columns.items():
                for row, number in enumerate(cells.numbers.tolist()):
                    text = None if cells.text is None else cells.text[row]
                    if text or not math.isnan(number):
                        found[source, name, int(batch.time[row]), int(batch.lines[row])] = text or number
    return found, stream.rejected


both_parsers = pytest.mark.parametrize("bulk", [False, True])


@both_parsers
def test_types_escapes_and_tag_order(bulk):
    text = (
        "# a comment\n"
        "weather,z=1,station=a t=-1.5e1,n=-3i,u=4u,on=T,off=false 1000\n"
        "\n"
        'my\\ plant,at=roof\\ 1\\,b a\\=b\\ c="say \\"hi\\", x=1 \\\\o/"\r\n'
        "weather,station=a,z=1 t=2,t=3,bad=NaN -2000"
    )
    weather = "weather,station=a,z=1"
    first = {"t": -15, "n": -3, "u": 4, "on": 1, "off": 0}
    assert parse(text, bulk=bulk) == (
        {
            **{(weather, name, 1, 2): value for name, value in first.items()},
            ("my plant,at=roof 1\\,b", "a=b c", NOW, 4): 'say "hi", x=1 \\o/',
            (weather, "t", -2, 5): 3,
        },
        [],
    )


@both_parsers
def test_string_can_hold_a_line_break(bulk):
    found, _ = parse('m s="a\nb" 1000\nm v=1 2000\n', bulk=bulk)
    assert found == {("m", "s", 1, 1): "a\nb", ("m", "v", 2, 3): 1}


@both_parsers
@pytest.mark.parametrize(
    ("precision", "tick_us"), [("us", 1), ("ms", 1000), ("s", 10**6), ("h", 3600 * 10**6)]
)
def test_precision_scales_times(bulk, precision, tick_us):
    found, _ = parse(gzip.compress(b"m v=1 477298"), bulk=bulk, precision=precision)
    assert found == {("m", "v", 477298 * tick_us, 1): 1}


@both_parsers
@pytest.mark.parametrize(
    "bad",
    [
        *("m", "m v", "m v=", "m =1", "m v=1,", "m v=on", "m v=1.5i", "m v=-1u", "m v=0x10", 'm v="open'),
        *("m,tag v=1", "m,a=1,a=2 v=1", ",a=1 v=1", "m v=1 1.5", "m v=1 1 2", "m v=1 99999999999999"),
    ],
)
def test_malformed_line_is_rejected_alone(bulk, bad):
    found, rejected = parse(f"m v=1 1\n{bad}\nm v=2 2\n", bulk=bulk, precision="s")
    assert sorted(found.values()) == [1, 2]
    assert [(row.line, row.text) for row in rejected] == [(2, bad)]


NAMES = st.text("ab ,=é", min_size=1, max_size=4).map("k{}x".format)
VALUES = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**62), 2**62) | st.booleans()
STRINGS = st.text('ab ,="\\', min_size=1, max_size=6)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.dictionaries(NAMES, VALUES | STRINGS, min_size=1, max_size=4), max_size=5))
def test_what_the_official_client_writes_reads_back(points):
    lines = [Point.from_dict({"measurement": "m", "fields": fields}).to_line_protocol() for fields in points]
    truth = {
        ("m", name, NOW, line): value if isinstance(value, str) else float(value)
        for line, fields in enumerate(points, 1)
        for name, value in fields.items()
    }
    for bulk in (False, True):
        assert parse("\n".join(lines), bulk=bulk) == (truth, [])


LINES = ["m,b=1,a=2 x=1.5,y=2i 1000", 'n x="a b,c=d",z=t', "m,a=2,b=1 y=-7i,x=1e3 2000", "o\\ p x\\,y=3u 5"]
NOISE = ["", " ", ",", "=", '"', "\\", "\t", "#", "i", "-", ".", "e", "9", "é", "\n", "nan", '""']


@st.composite
def damaged_lines(draw):
    line = draw(st.sampled_from(LINES))
    for _ in range(draw(st.integers(0, 2))):
        at = draw(st.integers(0, len(line)))
        line = line[:at] + draw(st.sampled_from(NOISE)) + line[at + draw(st.integers(0, 1)) :]
    return line


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(damaged_lines(), max_size=6))
def test_bulk_and_exact_parsers_agree(lines):
    assert parse("\n".join(lines), bulk=True) == parse("\n".join(lines), bulk=False)


def test_sources_span_blocks_and_sparse_fields_stay_small(small_batches, monkeypatch):
    monkeypatch.setattr(line_tables, "_SPARSE_FROM_CELLS", 10)
    monkeypatch.setattr(line_protocol, "_VALUES_PER_ROUND", 90)
    text = "".join(f"m,id={n % 2} f{n % 31}={n} {n}\n" for n in range(300))
    truth = {(f"m,id={n % 2}", f"f{n % 31}", n, n + 1): n for n in range(300)}
    assert parse(text, bulk=True, precision="us") == (truth, [])
    assert sum(batch.numbers.size for _, batch in read_line_protocol(text.encode(), now_us=0)) < 4 * 300


def test_limits_and_unknown_precision_are_refused():
    text = "".join(f"m,id={n} a=1,b=2,c=3\n" for n in range(5))
    for limit in ({"max_sources": 4}, {"max_columns": 2}, {"max_bytes": 50}):
        with pytest.raises(LimitError):
            parse(text, bulk=True, limits=ReadLimits(**limit))
    with pytest.raises(InputError, match="precision"):
        parse(text, bulk=True, precision="days")
