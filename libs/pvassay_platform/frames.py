"""Store a DataFrame as Parquet bytes."""

import hashlib
import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def pack_frame(frame: pd.DataFrame) -> bytes:
    """Encode a frame with its index."""
    sink = io.BytesIO()
    table = pa.Table.from_pandas(frame, nthreads=1)
    times = [field.name for field in table.schema if pa.types.is_timestamp(field.type)]
    floats = [field.name for field in table.schema if pa.types.is_floating(field.type)]
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=[name for name in table.column_names if name not in times + floats],
        column_encoding=dict.fromkeys(times, "DELTA_BINARY_PACKED"),
        write_statistics=False,
    )
    return sink.getvalue()


def unpack_frame(data: bytes) -> pd.DataFrame:
    """Decode what :func:`pack_frame` wrote."""
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False).to_pandas()


def frame_digest(frame: pd.DataFrame) -> bytes:
    """Return the SHA-256 of a frame's names and values, whatever library version encodes it."""
    digest = hashlib.sha256()
    for name, column in frame.items():
        digest.update(f"{name}\0{len(column)}\0".encode())
        if column.dtype.kind == "M":
            digest.update(pd.DatetimeIndex(column).as_unit("us").asi8.astype("<i8").tobytes())
        elif column.dtype.kind in "fiub":
            numbers = column.to_numpy(dtype="<f8", na_value=float("nan"), copy=True)
            numbers[numbers != numbers] = float("nan")  # NaN has many bit patterns
            digest.update(numbers.tobytes())
        elif isinstance(column.dtype, pd.CategoricalDtype):
            digest.update("\0".join(map(str, column.cat.categories)).encode())
            digest.update(column.cat.codes.to_numpy("<i4").tobytes())
        else:
            digest.update("\0".join(column.astype("string").fillna("").tolist()).encode())
    return digest.digest()
