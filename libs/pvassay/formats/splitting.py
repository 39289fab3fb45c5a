"""Dividing a stretch of delimited text into cells, with Arrow's reader where the text is regular."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pvassay._base import Ints
from pvassay.formats.cells import MISSING_SPELLINGS
from pvassay.formats.chunks import ArrowChunk, Chunk, ListChunk
from pvassay.formats.layout import Layout
from pvassay.formats.options import DecimalMark
from pvassay.formats.records import SPACES, Record, split_line, split_records
from pvassay.formats.results import RejectedRow
from pvassay.formats.sections import Stretch

BULK_FROM_BYTES = 16 * 1024
"""Below this, setting up Arrow's reader costs more than it saves."""

_THREADS_FROM_BYTES = 4 * 1024**2
_MOST_MISFITS = 1000
_CELLS_PER_LIST = 1_000_000


def tokenize(
    stretch: Stretch, delimiter: str, strings: Collection[int], floats: Collection[int], mark: DecimalMark
) -> Iterator[Chunk]:
    """Yield at least one chunk with the columns at ``strings`` and ``floats``.

    ``floats`` are those expected to hold nothing but plain numbers; they come as strings if they do not.
    """
    layout = stretch.head.layout
    if len(stretch.data) >= BULK_FROM_BYTES and not layout.optional and _suits_arrow(stretch.data, delimiter):
        as_strings = dict.fromkeys(map(str, (*strings, *floats)), pa.string())
        typed = as_strings | dict.fromkeys(map(str, floats), pa.float64())
        # On several threads Arrow cannot number the rows that do not fit, so that is only the first attempt.
        attempts = [(typed, True)] if len(stretch.data) >= _THREADS_FROM_BYTES else []
        attempts += [(typed, False), (as_strings, False)] if floats else [(typed, False)]
        for types, threads in attempts:
            if chunk := _read_with_arrow(stretch, delimiter, types, mark, threads=threads):
                yield chunk
                return
    records = split_records(stretch.data.decode(), delimiter, stretch.first_line)
    count = max(1, min(_CELLS_PER_LIST // layout.width, 65_536))
    while True:
        some = list(islice(records, count))
        yield _from_records(some, layout)
        if len(some) < count:
            return


def _fault(record: Record, layout: Layout) -> str | None:
    if record.cut_off:
        return "The row ends inside quotes; it may be cut off."
    if len(record.cells) < layout.width - layout.optional:
        return f"The row has {len(record.cells)} of {layout.width} cells; it may be cut off."
    if len(record.cells) > layout.width and record.extent > layout.width:
        return f"The row has {record.extent} cells, but the header names {layout.width}."
    return None


def _from_records(records: list[Record], layout: Layout) -> Chunk:
    good, malformed = [], []
    for record in records:
        if not any(record.cells) and not record.cut_off:
            continue
        if fault := _fault(record, layout):
            malformed.append(RejectedRow(record.line, record.text, fault))
        else:
            good.append(record)
    lines = np.array([record.line for record in good], np.int64)
    texts, rows = [record.text for record in good], [record.cells for record in good]
    if layout.optional:
        rows = [cells + [""] * (layout.width - len(cells)) for cells in rows]
    if len(rows) < 200:
        return ListChunk(layout, lines, texts.__getitem__, malformed, rows)
    columns = islice(zip(*rows, strict=False), layout.width)
    table = pa.table({str(position): pa.array(cells, pa.string()) for position, cells in enumerate(columns)})
    return ArrowChunk(layout, lines, texts.__getitem__, malformed, table)


def _suits_arrow(data: bytes, delimiter: str) -> bool:
    """Arrow takes a quote after a space literally, and does not notice one left open on the last line."""
    if delimiter == SPACES:
        return False
    if b'"' not in data:
        return True
    last_line = data[data.rfind(b"\n", 0, data.rfind(b'"')) + 1 :]
    codes = np.frombuffer(data, np.uint8)
    pieces = (codes[start : start + 2**20 + 1] for start in range(0, len(codes), 2**20))
    after_space = any((piece[:-1][piece[1:] == ord('"')] == ord(" ")).any() for piece in pieces)
    return last_line.count(b'"') % 2 == 0 and not after_space


def _read_with_arrow(
    stretch: Stretch, delimiter: str, types: dict[str, pa.DataType], mark: DecimalMark, *, threads: bool
) -> Chunk | None:
    """Return None unless each line is one row, and each row fits or is plainly malformed."""
    layout, data = stretch.head.layout, stretch.data
    sample = stretch.head.sample[:20]
    width = min((len(r.cells) for r in sample if not _fault(r, layout)), default=layout.width)
    misfits: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        misfits[row.number - 1] = row.text
        return "skip" if len(misfits) <= _MOST_MISFITS else "error"

    spare = {str(position): pa.string() for position in range(layout.width, width)}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(width))), use_threads=threads, block_size=2 * 1024**2
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, invalid_row_handler=None if threads else set_aside),
            pyarrow.csv.ConvertOptions(
                column_types=types | spare,
                include_columns=[*types, *spare],
                null_values=MISSING_SPELLINGS,
                decimal_point=mark,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if any(table[name].unique().to_pylist() not in ([], [""]) for name in spare):
        return None

    @cache
    def line_starts() -> Ints:
        return np.append(0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1)

    def text_of(index: int) -> str:
        return data[line_starts()[index] : line_starts()[index + 1] - 1].decode()

    found = table.num_rows + len(misfits)
    indexes = np.arange(found) if found == stretch.line_count else np.flatnonzero(np.diff(line_starts()) > 1)
    if len(indexes) != found:
        return None
    malformed = []
    for number, text in misfits.items():
        cells = split_line(text, delimiter)
        if not 0 <= number < found or text != text_of(indexes[number]) or cells is None:
            return None
        if any(cells):
            if not (fault := _fault(Record(0, text, cells), layout)):
                return None
            malformed.append(RejectedRow(stretch.first_line + int(indexes[number]), text, fault))
    kept = np.delete(indexes, list(misfits))
    return ArrowChunk(layout, kept + stretch.first_line, lambda row: text_of(kept[row]), malformed, table)
