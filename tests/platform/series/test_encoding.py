import io

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvassay_platform.series.encoding import decode_chunk, encode_chunk
from pvassay_platform.series.points import Points

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
ROUNDED = st.builds(
    lambda whole, places: float(f"{whole}e-{places}"), st.integers(-(2**31), 2**31), st.integers(0, 9)
)


def points(values):
    return Points(np.arange(len(values)) * 1_000_000, np.array(values, float))


@given(st.lists(FLOATS, min_size=1) | st.lists(ROUNDED, min_size=1, max_size=4), st.randoms())
def test_numbers_and_times_come_back_exactly(values, random):
    times = np.sort(random.sample(range(-(2**52), 2**52), len(values)))
    back = decode_chunk(encode_chunk(Points(times, np.array(values))))
    assert (back.time.tolist(), back.value.tolist(), back.text) == (times.tolist(), values, None)


@given(st.lists(FLOATS | st.text(), min_size=1))
def test_a_chunk_holds_text_among_numbers(cells):
    values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells])
    text = np.array([cell if isinstance(cell, str) else None for cell in cells], object)
    assert decode_chunk(encode_chunk(Points(np.arange(len(cells)), values, text))).cells().tolist() == cells


@pytest.mark.parametrize("odd", [0.123, 1 / 3, 2.0**29 - 1, -(2.0**29) + 1, -2147483648.0, 5e-324, 1e308])
def test_one_odd_value_that_no_sample_meets_survives(odd):
    values = np.arange(50_000.0)
    values[12_347:12_349] = odd, -odd
    assert decode_chunk(encode_chunk(points(values))).value.tolist() == values.tolist()


def test_a_rounded_noisy_signal_takes_little_more_than_its_noise():
    noise = np.random.default_rng(1).normal(0, 0.5, 40_000)
    data = encode_chunk(points((np.linspace(0, 1000, 40_000) + noise).round(1)))
    entropy_bytes = np.log2(5 * np.sqrt(2) * np.sqrt(2 * np.pi * np.e)) / 8  # of the steps, in tenths
    assert len(data) / 40_000 < 1.15 * entropy_bytes


def test_a_chunk_is_a_parquet_file_as_the_docs_describe():
    read = pq.read_table(io.BytesIO(encode_chunk(points([1.25, 1.27, 1.26]))))
    assert read.to_pydict() == {"time": [0, 1_000_000, 2_000_000], "steps_e2": [250, 4, 1]}
