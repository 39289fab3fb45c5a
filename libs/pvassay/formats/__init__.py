"""Readers for the files that plants, loggers and tools produce.

The names outside ``__all__`` serve the platform's streaming uploads, and may change.
"""

from pvassay.formats.line_protocol import read_line_protocol as read_line_protocol
from pvassay.formats.options import DateOrder as DateOrder
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.results import Batch as Batch
from pvassay.formats.results import Column, Detected, RejectedRow, Table
from pvassay.formats.stream import open_table as open_table
from pvassay.formats.stream import read_columns, read_table
from pvassay.formats.table_stream import TableStream as TableStream

__all__ = [
    "Column",
    "Detected",
    "ReadLimits",
    "ReadOptions",
    "RejectedRow",
    "Table",
    "read_columns",
    "read_table",
]
