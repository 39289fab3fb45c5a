"""What the readers return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from pvassay._base import Caveat, Floats, Frozen, Ints
from pvassay.formats.options import DateOrder, DecimalMark
from pvassay.timing import IntervalLabel

if TYPE_CHECKING:
    import pandas as pd

Texts = NDArray[np.object_]
Format = Literal["csv", "toa5", "toaci1", "pvsyst", "workbook", "json", "csijson", "parquet"]
DateOrderBasis = Literal["option", "data", "header", "spacing", "dots", "earlier_uploads"]
TimezoneBasis = Literal["file", "header", "option", "site"]


@dataclass(frozen=True, slots=True)
class Column:
    """A column of values. ``process`` is a Campbell logger's word for the statistic, such as ``Avg``."""

    name: str
    unit: str | None = None
    process: str | None = None


@dataclass(frozen=True, slots=True)
class RejectedRow:
    """A row that could not be read, as it was sent."""

    line: int
    text: str
    reason: str


@dataclass(frozen=True, slots=True)
class Cells:
    """One column of a batch. Each cell is a number, a text or missing."""

    numbers: Floats
    """NaN where the cell is missing or text."""
    text: Texts | None = None
    """None where the cell is not text; None as a whole when no cell is."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive rows of a file, in file order and with repeats kept."""

    time: Ints
    """Microseconds since 1970 in UTC."""
    lines: Ints
    """The line of the file on which each row starts, from 1."""
    names: tuple[str, ...]
    numbers: Floats
    """One row per time and one column per name; NaN where the cell is missing or text."""
    text: Mapping[str, Texts] = field(default_factory=dict)
    """The text cells of those columns that have any."""

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def columns(self) -> dict[str, Cells]:
        """The same values by column."""
        by_column = zip(self.names, self.numbers.T, strict=True)
        return {name: Cells(numbers, self.text.get(name)) for name, numbers in by_column}


class Detected(Frozen):
    """Every choice that was made in reading a file. What does not apply to it is null."""

    format: Format
    compression: Literal["gzip", "zip"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    names_line: int | None = None
    first_data_line: int | None = None
    time_column: str | None = None
    time_format: str | None = None
    """The first stamp's form in `strftime` codes, or `epoch_s`, `epoch_ms`, `excel_serial` and the like."""
    date_order: DateOrder | None = None
    """Null when the dates leave no doubt, as when the year comes first."""
    date_order_basis: DateOrderBasis | None = None
    """What settled the order of day and month."""
    timezone: str | None = None
    """The zone in which stamps without an offset were read; null when every stamp has its own."""
    timezone_basis: TimezoneBasis | None = None
    """Where the zone came from; `file` means that every stamp has its own offset."""
    interval_label: IntervalLabel = "start"
    interval_label_basis: Literal["option", "format", "header", "default"] = "default"
    device_column: str | None = None
    station: str | None = None
    """This and the following fields come from a Campbell logger's header."""
    logger_model: str | None = None
    logger_serial: str | None = None
    program: str | None = None
    table: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """A whole file in memory."""

    frame: "pd.DataFrame"
    """Rows in file order. A column is text if it holds words and no number; otherwise it is float."""
    columns: list[Column]
    detected: Detected
    rejected: list[RejectedRow]
    warnings: list[Caveat]
    preamble: list[list[str]] = field(default_factory=list)
    """The rows of cells above the header."""
    sentinels: tuple[float, ...] = ()
    """Values that usually mean "no reading" in this format. The frame keeps them as sent."""
