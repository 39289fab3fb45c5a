"""Readers for the files that plants, loggers and tools produce."""

from pvassay.formats.options import DateOrder, ReadLimits, ReadOptions
from pvassay.formats.results import Batch, Cells, Column, Detected, RejectedRow, Table
from pvassay.formats.stream import TableStream, open_table, read_table

__all__ = [
    "Batch",
    "Cells",
    "Column",
    "DateOrder",
    "Detected",
    "ReadLimits",
    "ReadOptions",
    "RejectedRow",
    "Table",
    "TableStream",
    "open_table",
    "read_table",
]
