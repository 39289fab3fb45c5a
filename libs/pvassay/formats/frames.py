"""A stream of batches gathered into one frame."""

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Ints
from pvassay.errors import InputError
from pvassay.formats.notes import check_cells, listed
from pvassay.formats.options import ReadLimits
from pvassay.formats.results import Batch, Table, Texts
from pvassay.formats.table_stream import TableStream


def collect(stream: TableStream, limits: ReadLimits) -> Table:
    """Read a stream to its end, and close it."""
    batches, cells = [], 0
    with stream:
        for batch in stream:
            batches.append(batch)
            check_cells(cells := cells + batch.numbers.size, limits)
    detected, names = stream.detected, [column.name for column in stream.columns]
    if not (batches or detected.time_column):
        raise InputError("The file has no rows of numbers under its header.", code="no_table")
    time, places = _rows_of(batches, side_by_side=bool(detected.device_column and detected.time_column))
    check_cells(len(time) * len(names), limits)
    frame, dropped = _frame(batches, places, names, len(time))
    if detected.time_column:
        frame.index = pd.DatetimeIndex(time.astype("datetime64[us]"), tz="UTC", name="time")
    warnings = [warning for warning in stream.warnings if warning.code != "text_among_numbers"]
    if dropped:
        message = f"Some cells of {listed(dropped)} hold text among numbers, and count as missing."
        warnings.append(Caveat(code="text_among_numbers", message=message))
    return Table(
        frame, stream.columns, detected, stream.rejected, warnings, stream.preamble, stream.sentinels
    )


def _rows_of(batches: list[Batch], *, side_by_side: bool) -> tuple[Ints, list[Ints]]:
    """Return the frame's times, and for each batch the rows of the frame that it fills."""
    time = np.concatenate([np.empty(0, np.int64), *(batch.time for batch in batches)])
    rows = np.arange(len(time))
    if side_by_side and batches:
        devices = np.repeat([hash(batch.names[:1]) for batch in batches], list(map(len, batches)))
        repeat = pd.Series(rows).groupby([devices, time]).cumcount().to_numpy()
        keys, rows = np.unique(np.column_stack([time, repeat]), axis=0, return_inverse=True)
        time = keys[:, 0]
    return time, np.split(rows, np.cumsum([len(batch) for batch in batches], dtype=np.int64))[:-1]


def _frame(
    batches: list[Batch], places: list[Ints], names: list[str], length: int
) -> tuple[pd.DataFrame, list[str]]:
    """Return the frame, and the columns of numbers from which words were left out."""
    position = {name: index for index, name in enumerate(names)}
    numbers = np.full((len(names), length), np.nan)
    text: dict[str, Texts] = {}
    for batch, rows in zip(batches, places, strict=True):
        for name, cells in batch.columns.items():
            numbers[position[name], rows] = cells.numbers
            if cells.text is not None:
                if name not in text:
                    text[name] = np.full(length, None)
                text[name][rows] = cells.text
    frame = pd.DataFrame(numbers.T, columns=names, copy=False)
    mixed = [name for name in text if not np.isnan(numbers[position[name]]).all()]
    words = {name: pd.Series(cells, dtype="str") for name, cells in text.items() if name not in mixed}
    if words:
        frame = pd.DataFrame({name: words.get(name, frame[name]) for name in names})
    return frame, mixed
