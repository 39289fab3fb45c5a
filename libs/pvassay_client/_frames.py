"""DataFrames to and from the API's formats, with every digit kept."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pvassay_client._errors import ClientError, UnreachableError
from pvassay_client._types import Analysis

_SPREADSHEET_GUARD = re.compile(r"^'(?=[\t\r\n]|\s*[=+\-@])")
_NAME_COLUMNS = ("id", "string", "region")


def to_parquet(data: pd.DataFrame | pd.Series, units: Mapping[str, str]) -> tuple[bytes, str]:
    """Return a frame as a Parquet file, and the name of its time column."""
    if isinstance(data, pd.Series) and data.name is None:
        raise ClientError("The series has no name, which its channel needs. Give it one with rename().")
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise ClientError("Two of the frame's columns have the same name. Rename one.")
    if unknown := units.keys() - set(names):
        raise ClientError(f"units names {min(unknown)!r}, which is not a column of the frame.")
    time_column = "time"
    while time_column in map(str.lower, names):
        time_column += "_"
    arrays = [pa.array(_times(frame)), *(_cells(column) for _, column in frame.items())]
    fields = [
        pa.field(name, array.type, metadata={"unit": units[name]} if units.get(name) else None)
        for name, array in zip([time_column, *names], arrays, strict=True)
    ]
    sink = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_arrays(arrays, schema=pa.schema(fields)), sink)
    return sink.getvalue().to_pybytes(), time_column


def _times(frame: pd.DataFrame) -> pd.DatetimeIndex:
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise ClientError("The frame needs a DatetimeIndex without NaT. Give it one with set_index().")
    index = index.tz_convert("UTC") if index.tz else index
    if index.unit == "ns" and index.nanosecond.any():
        raise ClientError("Times are kept to the microsecond. Round the index with round('us').")
    return index.as_unit("us")


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "fiub":
        return pa.array(column.to_numpy(dtype=float, na_value=float("nan")), from_pandas=True)
    return pa.array([_as_text(cell) for cell in column.tolist()], pa.string())


def _as_text(cell: Any) -> str | None:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return None
    is_number = pd.api.types.is_number(cell) or pd.api.types.is_bool(cell)
    return repr(float(cell)) if is_number else str(cell)


def from_parquet(content: bytes) -> pd.DataFrame:
    """Read the answer of the series route."""
    try:
        table = pq.ParquetFile(pa.BufferReader(content)).read()
    except pa.ArrowException:
        raise UnreachableError("The answer is not a Parquet file. Check the server's address.") from None

    def noted(holder: Any, name: bytes) -> str | None:
        return (holder.metadata or {}).get(name, b"").decode() or None

    frame = table.to_pandas().set_index("time")
    frame.attrs = {
        "units": {field.name: noted(field, b"unit") for field in table.schema if field.name != "time"},
        "interval_label": noted(table.schema, b"interval_label"),
    }
    return frame


def from_csv(content: bytes) -> pd.DataFrame:
    """Read an analysis's rows, without the apostrophes that keep a spreadsheet from running text."""
    if not content.strip():
        return pd.DataFrame()
    frame = pd.read_csv(
        io.BytesIO(content),
        dtype=dict.fromkeys(_NAME_COLUMNS, "str"),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    ).rename(columns=lambda name: _SPREADSHEET_GUARD.sub("", name))
    for name, column in frame.items():
        if isinstance(column.dtype, pd.StringDtype):
            stamps = column.dropna().str.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+Z?")
            if len(stamps) and stamps.all() and name not in _NAME_COLUMNS:
                frame[name] = pd.to_datetime(column, format="ISO8601")
            else:
                frame[name] = column.str.replace(_SPREADSHEET_GUARD, "", regex=True)
    return frame


def as_weather(frame: pd.DataFrame) -> dict[str, Any]:
    """Return a frame as the ``weather`` of a forecast."""
    try:
        values = {str(name): c.to_numpy(dtype=float, na_value=float("nan")) for name, c in frame.items()}
    except (TypeError, ValueError):
        raise ClientError("The weather's columns must hold numbers, and its index the times.") from None
    return values | {"time": _times(frame)}


def from_forecast(analysis: Analysis) -> pd.DataFrame:
    """Return a forecast's power and quantiles by interval start."""
    result = analysis["result"]
    bands = {f"power_q{level}_w": values for level, values in result["quantiles"].items()}
    others = {name: result[name] for name in ("clear_sky_w", "uncalibrated_w")}
    index = pd.to_datetime(result["time"], format="ISO8601", utc=True).rename("time")
    frame = pd.DataFrame({"power_w": result["power_w"], **bands, **others}, index, dtype=float)
    frame.attrs = {"id": analysis["id"], "interval_label": "start", "warnings": analysis["warnings"]}
    return frame
