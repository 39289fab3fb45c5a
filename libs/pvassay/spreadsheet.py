"""CSV files that keep every digit and are safe to open in a spreadsheet."""

import re
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

__all__ = ["escape_formula", "to_csv"]

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_BATCH_CELLS = 500_000


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def to_csv(frame: pd.DataFrame, *, header: bool = True, index: bool | None = None) -> bytes:
    """Write a frame as UTF-8 CSV, with floats that read back exactly and empty cells for what is missing.

    Zone-aware times are RFC 3339 in UTC; naive ones have no offset. Names and text pass through
    ``escape_formula``, and numbers stay numbers. By default the index is written when it holds
    times, under its name or "time". To stream, write later pieces with ``header=False``.
    """
    names = [str(name) for name in frame.columns]
    columns = [column for _, column in frame.items()]
    if isinstance(frame.index, pd.DatetimeIndex) if index is None else index:
        names.insert(0, str(frame.index.name or "time"))
        columns.insert(0, frame.index.to_series())
    if not columns:
        return b""
    pieces = [(",".join(map(_quoted, names)) + "\n").encode()] if header else []
    blank = '""' if len(columns) == 1 else ""  # readers skip an empty line
    comma, newline, nothing = (pa.scalar(text, pa.large_string()) for text in (",", "\n", ""))
    step = max(_BATCH_CELLS // len(columns), 1000)
    for start in range(0, len(frame), step):
        cells = [_cells(column.iloc[start : start + step]).cast(pa.large_string()) for column in columns]
        lines = pc.binary_join_element_wise(*cells, comma, null_handling="replace", null_replacement=blank)
        lines = pc.binary_join_element_wise(lines, nothing, newline)
        pieces.append(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()].to_pybytes())
    return b"".join(pieces)


def _quoted(text: str) -> str:
    text = escape_formula(text).encode(errors="replace").decode()
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: pd.Series) -> pa.Array:
    kind = column.dtype.kind
    if kind == "f":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        return pa.array(values, mask=~np.isfinite(values))
    if kind in "iub":
        cells = pa.array(column)
        return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    if kind == "M":
        return _times(pd.DatetimeIndex(column))
    return pa.array([_cell(value) for value in column.tolist()], pa.large_string())


def _times(times: pd.DatetimeIndex) -> pa.Array:
    stamps = pa.array((times.tz_convert(None) if times.tz else times).to_numpy(), from_pandas=True)
    if np.all(times.asi8[~times.isna()] % (np.timedelta64(1, "s") // np.timedelta64(1, times.unit)) == 0):
        text = stamps.cast(pa.timestamp("s")).cast(pa.string())
    else:
        text = pc.replace_substring_regex(stamps.cast(pa.string()), r"\.0+$", "")
    text = pc.binary_replace_slice(text, 10, 11, "T")
    return pc.binary_join_element_wise(text, "Z", "") if times.tz else text


def _cell(value: object) -> str | None:
    if isinstance(value, str):
        return _quoted(value) or None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0") if np.isfinite(value) else None
    if isinstance(value, datetime):
        return str(_times(pd.DatetimeIndex([value]))[0])
    return _quoted(str(value))
