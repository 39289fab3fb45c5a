"""What a caller can tell the readers, and how much they will read."""

from typing import Literal

from pydantic import Field

from pvassay._base import Frozen
from pvassay.timing import IntervalLabel

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


class ReadOptions(Frozen):
    """Answers to the questions that a file can leave open. Most files need none."""

    timezone: str | None = Field(default=None, max_length=64)
    """Zone of stamps that carry no offset: an IANA name, an offset such as `-05:00`, or `standard`."""
    date_order: DateOrder | None = None
    """Whether `03/04/24` has the day (`dmy`), the month (`mdy`) or the year (`ymd`) first."""
    interval_label: IntervalLabel | None = None
    """Whether a stamp marks the start or the end of its interval, or an instant."""
    device_column: str | None = Field(default=None, max_length=500)
    """In a table with one row per device and time, the column that names the device."""
    time_column: str | None = Field(default=None, max_length=500)
    """The column that holds the time, where there are several or its name does not say so."""
    decimal: DecimalMark | None = None
    """The decimal mark, where every number could be read either way, as in `1,234`."""
    encoding: str | None = Field(default=None, max_length=40)
    """The text encoding of a file that is not Unicode, such as `cp1250`."""
    sheet: str | None = Field(default=None, max_length=100)
    """The sheet to read from a workbook that has several tables."""


class ReadLimits(Frozen):
    """Sizes past which input is refused with a ``LimitError``."""

    max_bytes: int = Field(default=2 * 1024**3, gt=0)
    """Size of a file after decompression."""
    max_document_bytes: int = Field(default=256 * 1024**2, gt=0)
    """Size after decompression of what is held in memory whole: a workbook or one JSON document."""
    max_compression_ratio: int = Field(default=500, gt=0)
    """How many times its own size a compressed file may unpack to, once that is past 32 MiB."""
    max_line_bytes: int = Field(default=1024**2, gt=0)
    """Length of one line of text."""
    max_columns: int = Field(default=5000, gt=0)
    """Columns in a file, counting those of every device in a long table."""
    max_nesting: int = Field(default=16, gt=0)
    """Depth of objects and arrays in JSON."""
    max_rejected_rows: int = Field(default=10_000, ge=0)
    """Malformed rows, past which the whole file is refused."""
    max_sources: int = Field(default=5000, gt=0)
    """Distinct combinations of measurement and tags in one body of line protocol."""
    max_cells: int = Field(default=50_000_000, gt=0)
    """Cells, empty ones included, of a table that is held in memory whole."""


DEFAULT_OPTIONS = ReadOptions()
DEFAULT_LIMITS = ReadLimits()
