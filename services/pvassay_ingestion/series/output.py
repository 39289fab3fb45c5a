"""Write a selection as JSON, CSV or Parquet, a piece at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from pvassay.spreadsheet import to_csv
from pvassay_ingestion.series.select import Selection

_PIECE_CELLS = 1_000_000
_PIECE_BYTES = 2**20
_JSON = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NAIVE_UTC | orjson.OPT_UTC_Z


def as_json(selection: Selection) -> Iterator[bytes]:
    """Yield the document that ``Series`` describes, in few pieces: each costs a thread hop."""
    waiting: list[bytes] = []
    size = 0
    for part in _json_parts(selection):
        if len(part) >= _PIECE_BYTES or size >= _PIECE_BYTES:
            yield b"".join(waiting)
            waiting, size = [], 0
        waiting.append(part)
        size += len(part)
    yield b"".join(waiting)


def _json_parts(selection: Selection) -> Iterator[bytes]:
    frame = selection.frame
    yield b'{"time":'
    yield from _json_array(frame.index.asi8.view("M8[us]"))
    yield b',"values":{'
    for number, (name, column) in enumerate(frame.items()):
        yield (b"," if number else b"") + orjson.dumps(name) + b":"
        yield from _json_array(column.to_numpy())
    yield b"}," + orjson.dumps({"units": selection.units, "interval_label": selection.interval_label})[1:]


def _json_array(cells: NDArray[Any]) -> Iterator[bytes]:
    for first in range(0, len(cells) or 1, _PIECE_CELLS):
        some = cells[first : first + _PIECE_CELLS]
        text = orjson.dumps(
            some.tolist() if some.dtype == object else np.ascontiguousarray(some), option=_JSON
        )
        text = b"," + text[1:] if first else text
        yield text[:-1] if first + _PIECE_CELLS < len(cells) else text


def as_csv(selection: Selection) -> Iterator[bytes]:
    """Yield a table with the time and one column for each channel."""
    frame = selection.frame
    rows = max(1000, _PIECE_CELLS // (frame.shape[1] + 1))
    for first in range(0, len(frame) or 1, rows):
        yield to_csv(frame.iloc[first : first + rows], header=not first)


def as_parquet(selection: Selection) -> Iterator[bytes]:
    """Yield a file whose columns carry their unit as metadata. A column that holds any text is all text."""
    arrays = [pa.array(selection.frame.index), *(_arrow(column) for _, column in selection.frame.items())]
    names, units = ["time", *selection.frame.columns], selection.units
    fields = [
        pa.field(name, array.type, metadata={"unit": units[name]} if units.get(name) else None)
        for name, array in zip(names, arrays, strict=True)
    ]
    label = {"interval_label": selection.interval_label} if selection.interval_label else None
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_arrays(arrays, schema=pa.schema(fields, label)),
        sink,
        use_dictionary=names[1:],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_statistics=["time"],
    )
    yield bytes(sink.getvalue())


def _arrow(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "f":
        return pa.array(column.to_numpy(), from_pandas=True)
    cells = [None if pd.isna(cell) else cell if isinstance(cell, str) else repr(cell) for cell in column]
    return pa.array(cells, pa.large_string())


FORMATS: dict[str, tuple[Callable[[Selection], Iterator[bytes]], str]] = {
    "json": (as_json, "application/json"),
    "csv": (as_csv, "text/csv"),
    "parquet": (as_parquet, "application/vnd.apache.parquet"),
}
"""Each format's writer and media type."""
