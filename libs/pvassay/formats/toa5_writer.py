"""Write a table as Campbell Scientific's TOA5."""

from collections.abc import Iterator, Sequence
from datetime import timezone

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pvassay.formats.results import Column
from pvassay.spreadsheet import escape_formula

_OWN_COLUMNS = ("TIMESTAMP", "RECORD")
_PIECE_CELLS = 500_000


def write_toa5(
    frame: pd.DataFrame, columns: Sequence[Column], clock: timezone, *, station: str, table: str, program: str
) -> Iterator[bytes]:
    """Yield a file in UTF-8, a piece at a time, with every digit of each value.

    ``frame`` has a zone-aware index and one column for each of ``columns``. Stamps are on ``clock``, with
    no offset, as a logger writes them. Text that a spreadsheet would run gets an apostrophe in front.
    """
    header = (
        ("TOA5", station, "pvassay", "0", str(clock), program, "0", table),
        (*_OWN_COLUMNS, *(c.name + " (2)" * (c.name.upper() in _OWN_COLUMNS) for c in columns)),
        ("TS", "RN", *(column.unit or "" for column in columns)),
        ("", "", *(column.process or "" for column in columns)),
    )
    yield "".join(",".join(map(_quoted, line)) + "\r\n" for line in header).encode(errors="replace")
    step = max(_PIECE_CELLS // (len(columns) + 2), 100)
    for first in range(0, len(frame), step):
        piece = frame.iloc[first : first + step]
        stamps = pa.array(piece.index.tz_convert(clock).tz_localize(None).as_unit("us")).cast(pa.string())
        stamps = pc.binary_join_element_wise(
            '"', pc.replace_substring_regex(stamps, r"\.?0{1,6}$", ""), '"', ""
        )
        records = pa.array(np.arange(first, first + len(piece))).cast(pa.string())
        lines = pc.binary_join_element_wise(stamps, records, *(_cells(c) for _, c in piece.items()), ",")
        yield ("\r\n".join(lines.to_pylist()) + "\r\n").encode()


def _quoted(text: str) -> str:
    one_line = escape_formula(text).replace("\r", " ").replace("\n", " ")
    return '"' + one_line.replace('"', '""') + '"'


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "f":
        cells = pa.array(column.to_numpy(), from_pandas=True).cast(pa.string())
    else:
        texts = [
            _quoted(c) if isinstance(c, str) else None if pd.isna(c) else repr(c) for c in column.tolist()
        ]
        cells = pa.array(texts, pa.string())
    return cells.fill_null('"NAN"')
