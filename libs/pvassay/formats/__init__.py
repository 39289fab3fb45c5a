"""Readers for the files that plants, loggers and tools produce."""

from pvassay.formats.line_protocol import LineProtocolStream, read_line_protocol
from pvassay.formats.options import DateOrder, ReadLimits, ReadOptions
from pvassay.formats.results import Batch, Cells, Column, Detected, RejectedRow, Table
from pvassay.formats.stream import open_table, read_columns, read_table
from pvassay.formats.stream import read_rows as read_rows
from pvassay.formats.table_stream import TableStream

__all__ = [
    "Batch",
    "Cells",
    "Column",
    "DateOrder",
    "Detected",
    "LineProtocolStream",
    "ReadLimits",
    "ReadOptions",
    "RejectedRow",
    "Table",
    "TableStream",
    "open_table",
    "read_columns",
    "read_line_protocol",
    "read_table",
]
