"""The bytes of a chunk: one channel's points as a Parquet file, without loss.

Loggers round to a few decimals and move little from one reading to the next. Where every value comes
back exactly from a whole number of its last decimal place, the chunk holds the steps between those
whole numbers, which compress to about half of what the floats do.
"""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from pvassay._base import Floats
from pvassay_platform.series.points import Points

_STEPS = "steps_e"  # followed by the number of decimals
_SCALES = 10.0 ** np.arange(8)
_SAMPLE = 200


def encode_chunk(points: Points) -> bytes:
    """Encode points in the order given."""
    columns, encodings = {"time": pa.array(points.time)}, {"time": "DELTA_BINARY_PACKED"}
    if points.text is not None and np.isnan(points.value).any():
        columns |= {"value": pa.array(points.value), "text": pa.array(points.text, pa.large_string())}
    elif packed := _to_steps(points.value):
        name = f"{_STEPS}{packed[0]}"
        columns[name], encodings[name] = pa.array(packed[1]), "BYTE_STREAM_SPLIT"
    else:
        columns["value"] = pa.array(points.value)
    schema = pa.schema([pa.field(name, array.type, name == "text") for name, array in columns.items()])
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd",
        use_dictionary=[name for name in columns if name not in encodings],
        column_encoding=encodings,
        write_statistics=False,
        store_schema=False,
        write_batch_size=len(points),
        max_rows_per_page=len(points),
    ) as writer:
        writer.write_table(pa.Table.from_arrays(list(columns.values()), schema=schema))
    return bytes(sink.getvalue())


def decode_chunk(data: bytes) -> Points:
    """Decode what :func:`encode_chunk` wrote."""
    table = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False).read(use_threads=False)
    time, value, *text = (column.to_numpy() for column in table.columns)
    if (name := table.column_names[1]).startswith(_STEPS):
        steps = value >> 1
        steps ^= -(value & 1)
        value = np.cumsum(steps, dtype=np.int32, out=steps) / _SCALES[int(name.removeprefix(_STEPS))]
    return Points(time, value, *text)


def _to_steps(values: Floats) -> tuple[int, NDArray[np.int32]] | None:
    """Return the decimals and the zigzag-coded steps, or None if they would not give the values back."""
    largest = max(values.max(), -values.min())
    scales = _SCALES[largest < 2**29 / _SCALES]  # so that twice a step fits 31 bits
    if not len(scales):
        return None
    sample = values[:: len(values) // _SAMPLE + 1]
    while True:
        exact = (np.rint(sample[:, None] * scales) / scales == sample[:, None]).all(axis=0)
        if not exact.any():
            return None
        decimals = int(exact.argmax())
        whole = np.rint(values * scales[decimals])
        missed = whole / scales[decimals] != values
        if not missed.any():
            break
        sample = np.concatenate((sample, values[missed][:_SAMPLE]))
    steps = np.diff(whole.astype(np.int32), prepend=np.int32(0))
    return decimals, (steps << 1) ^ (steps >> 31)
