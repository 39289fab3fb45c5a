"""The reader of Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pvassay.errors import InputError
from pvassay.formats.chunks import ArrowChunk, Chunk, as_text, rows_per_batch
from pvassay.formats.decimals import Marks
from pvassay.formats.layout import Layout, make_header, make_layout
from pvassay.formats.notes import check_columns, quoted
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.records import Record
from pvassay.formats.results import Column
from pvassay.formats.source import Source, check_size
from pvassay.formats.time_column import TimeColumns, find_time, no_time_column

MAGIC = b"PAR1"
_MAX_TEXT_BYTES_PER_ROW = 2000


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(
            "The Parquet file is damaged or cut off. Send it again.", code="damaged_file"
        ) from error


class ParquetReader:
    """Reads flat columns. A row's line is its place among the rows, from 1."""

    def __init__(self, source: Source, options: ReadOptions, limits: ReadLimits, *, timed: bool) -> None:
        self.marks = Marks(options.decimal or ".")
        self.preamble: list[list[str]] = []
        self._data = source.whole("A Parquet file")
        with _damage():
            file = self._open()
            schema, metadata = file.schema_arrow, file.metadata
            check_columns(len(schema) - 1, limits)
            stored = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
            check_size(max(stored, 2 * metadata.num_rows * len(schema)), limits.max_bytes)
            header = make_header([_describe(field) for field in schema])
            first = next(file.iter_batches(24, use_threads=False), None)
            columns = [_as_strings(column).to_pylist() for column in first.columns] if first else []
        probes = [Record(0, "", list(map(as_text, row))) for row in zip(*columns, strict=True)]
        time = find_time(header.names, probes, options.time_column)
        stamped = [index for index, field in enumerate(schema) if pa.types.is_timestamp(field.type)]
        time = time or (TimeColumns((stamped[0],)) if stamped else None)
        if timed and time is None:
            raise no_time_column(header.names, probes)
        self._layout = make_layout(header, time, options.device_column)

    def _open(self) -> pq.ParquetFile:
        """Open with text as dictionaries, so that its size can be checked before it is spelled out."""
        schema = pq.ParquetFile(pa.BufferReader(self._data)).schema
        text = [column.path for column in schema if column.physical_type == "BYTE_ARRAY"]
        return pq.ParquetFile(pa.BufferReader(self._data), read_dictionary=text)

    def facts(self) -> dict[str, Any]:
        return {"format": "parquet"}

    def explains(self, line: int, text: str, layout: Layout) -> bool:
        return False

    def chunks(self, *, survey: bool = False) -> Iterator[Chunk]:
        line = 1
        with _damage():
            file = self._open()
            for batch in file.iter_batches(rows_per_batch(self._layout.width), use_threads=False):
                yield self._chunk(batch.columns, line)
                line += len(batch)
            if line == 1:
                yield self._chunk([pa.array([], pa.string())] * self._layout.width, line)

    def _chunk(self, columns: list[pa.Array], line: int) -> Chunk:
        values = set(self._layout.positions)
        table = pa.table(
            {
                str(position): column.cast(pa.float64(), safe=False)
                if position in values and _is_numeric(column.type)
                else _as_strings(column)
                for position, column in enumerate(columns)
            }
        )

        def original(row: int) -> str:
            return ",".join(as_text(column[row].as_py()) for column in table.columns)

        return ArrowChunk(self._layout, np.arange(len(table)) + line, original, [], table)


def _describe(field: pa.Field) -> Column:
    if pa.types.is_nested(field.type):
        raise InputError(
            f"The Parquet column {quoted(field.name)} is nested. Send flat columns.",
            code="unsupported_format",
        )
    unit = (field.metadata or {}).get(b"unit", b"").decode(errors="replace")
    return Column("" if field.name == "__index_level_0__" else field.name, unit or None)


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_boolean(kind))


def _as_strings(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        words = _as_strings(column.dictionary)
        size = pc.sum(pc.binary_length(words).take(column.indices)).as_py() or 0
        check_size(size, _MAX_TEXT_BYTES_PER_ROW * len(column), "The text of a Parquet column")
        return words.take(column.indices)
    if pa.types.is_timestamp(column.type):
        zone = column.type.tz
        text = (
            column.cast(pa.timestamp(column.type.unit)).cast(pa.timestamp("us"), safe=False).cast(pa.string())
        )
        return pc.binary_join_element_wise(text, "Z", "") if zone else text
    if pa.types.is_floating(column.type):
        return pa.array(map(as_text, column.to_pylist()), pa.string())
    text = column.cast(pa.string())
    text.validate(full=True)
    return pc.replace_substring(text, "\0", "\ufffd")
