"""Reading any table as batches of rows, in bounded memory."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Self

import numpy as np

from pvassay._base import Caveat, Ints, Mask
from pvassay.formats import campbell, dates, devices
from pvassay.formats.chunks import Chunk
from pvassay.formats.layout import Layout
from pvassay.formats.notes import Notes, check_columns, listed, quoted
from pvassay.formats.options import DateOrder, ReadLimits, ReadOptions
from pvassay.formats.readers import open_reader
from pvassay.formats.results import Batch, Column, Detected, RejectedRow
from pvassay.formats.source import Readable, Source
from pvassay.formats.stated_zones import foreign_abbreviation
from pvassay.formats.timeline import Timeline
from pvassay.timing import IntervalLabel, parse_zone

SENTINELS = (-999.0, -9999.0, -99999.0)

_ZONE_MENTION = re.compile(r"time[ _]?zone|zeitzone|utc[ _]?offset|\btz\b|utc\b|gmt\b")
_STATED_LABEL = re.compile(r"(?i)(?<![a-z])(?:(start|begin|beginning)|end|ending)(?![a-z])")
_BETWEEN_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])")


class TableStream:
    """An open table. Iterate over it once; its attributes are complete when that is done.

    Iteration can still raise ``InputError``, so keep nothing from a file until it has ended.
    """

    def __init__(
        self,
        source: Readable,
        options: ReadOptions,
        limits: ReadLimits,
        site_timezone: str | None,
        fallback_date_order: DateOrder | None,
        *,
        now_us: int | None = None,
        timed: bool = True,
        refuse_long_tables: bool = False,
    ) -> None:
        self.rows = 0
        """Rows of data read, repeats included and rejected rows not."""
        self._options, self._limits = options, limits
        self._may_be_long = refuse_long_tables and not options.device_column
        self._notes = Notes(limits)
        self._columns: dict[str, Column] = {}
        self._unused: set[str] = set()
        self._layout: Layout | None = None
        self._first_stamp: str | None = None
        self._mixed: dict[str, None] = {}
        self._source = Source(source, limits)
        try:
            self._opened = open_reader(self._source, options, limits, self._notes, timed=timed)
            self._reader = self._opened.reader
            self._timeline = Timeline(
                lambda: self._reader.chunks(survey=True),
                options,
                self._notes,
                site_timezone=site_timezone,
                earlier_order=fallback_date_order,
                standard_by_default=lambda: self._format in (*campbell.FORMATS, "pvsyst"),
                now_us=now_us,
            )
        except BaseException:
            self.close()
            raise
        self._batches = self._read()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Batch]:
        return self._batches

    def close(self) -> None:
        self._source.close()

    @property
    def columns(self) -> list[Column]:
        """The value columns in file order, without those for time, record number and device."""
        return [column for name, column in self._columns.items() if name not in self._unused]

    @property
    def rejected(self) -> list[RejectedRow]:
        return self._notes.rejected

    @property
    def warnings(self) -> list[Caveat]:
        return self._notes.warnings

    @property
    def preamble(self) -> list[list[str]]:
        """The rows of cells above the header."""
        return self._reader.preamble

    @property
    def sentinels(self) -> tuple[float, ...]:
        """Values that usually mean "no reading" in this format. Batches keep them as sent."""
        return SENTINELS + campbell.SENTINELS if self._format in campbell.FORMATS else SENTINELS

    @property
    def detected(self) -> Detected:
        layout, timeline = self._layout, self._timeline
        time_format = None
        if layout and layout.time and self._first_stamp:
            stamp = (
                self._first_stamp
                if len(layout.time.positions) == 1
                else self._first_stamp.replace("T", " ", 1)
            )
            time_format = (
                dates.describe(stamp, timeline.order) if layout.time.kind == "text" else layout.time.kind
            )
        label, basis = self._label()
        fields = self._opened.facts() | {
            "compression": self._source.compression,
            "time_column": layout.time_name or None if layout else None,
            "time_format": time_format,
            "date_order": timeline.order,
            "date_order_basis": timeline.order_basis,
            "timezone": timeline.zone_name,
            "timezone_basis": timeline.zone_basis,
            "interval_label": label,
            "interval_label_basis": basis,
            "device_column": layout.device_name if layout else None,
        }
        return Detected(**fields)

    @property
    def _format(self) -> str:
        return str(self._opened.facts()["format"])

    def _label(self) -> tuple[IntervalLabel, str]:
        if self._options.interval_label:
            return self._options.interval_label, "option"
        if self._format in campbell.FORMATS:
            return "end", "format"
        if self._format == "pvsyst":
            return "start", "format"
        if self._layout and (stated := _STATED_LABEL.search(_BETWEEN_WORDS.sub(" ", self._layout.time_name))):
            return "start" if stated[1] else "end", "header"
        return "start", "default"

    def _read(self) -> Iterator[Batch]:
        for chunk in self._reader.chunks():
            self._layout = self._layout or chunk.layout
            for row in chunk.malformed:
                self._reject(row, chunk.layout)
            if chunk.layout.device is None:
                self._register(chunk.layout)
            if len(chunk.lines):
                yield from self._read_chunk(chunk)
            del chunk
        self._opened.finish()
        self._notes.sort()
        if self._timeline.zone_basis == "site":
            self._warn_of_unused_zone()
        if self._mixed:
            self._notes.warn(
                "text_among_numbers",
                f"Some cells of {listed(self._mixed)} hold text among numbers, and were kept as text.",
            )

    def _warn_of_unused_zone(self) -> None:
        if self._format in (*campbell.FORMATS, "pvsyst"):
            return
        cells = [cell for row in self.preamble[:100] for cell in row]
        found = _ZONE_MENTION.search("\n".join([*cells, *self._columns]).lower())
        mention = found[0] if found else None
        if self._layout and self._timeline.zone_name:
            zone = parse_zone(self._timeline.zone_name)
            mention = foreign_abbreviation(self._layout.time_header, zone) or mention
        if mention:
            self._notes.warn(
                "timezone_not_applied",
                f"The file mentions a zone ({quoted(mention)}), but its times were read in the site's, "
                f"{self._timeline.zone_name}. If they differ, give the option timezone.",
            )

    def _read_chunk(self, chunk: Chunk) -> Iterator[Batch]:
        layout = chunk.layout
        time, good = self._times(chunk)
        names = chunk.devices()
        if names is not None:
            for row in np.flatnonzero(good & np.array([not name for name in names])).tolist():
                self._reject(
                    RejectedRow(int(chunk.lines[row]), chunk.original(row), "The row names no device."),
                    layout,
                )
                good[row] = False
        batch = Batch(time, chunk.lines, layout.names, *chunk.values(self._reader.marks))
        if not good.all():
            batch = devices.take_rows(batch, good)
        if not len(batch):
            return
        if layout.nameless:
            batch = _without_empty(batch, layout.nameless)
        self.rows += len(batch)
        for name in batch.text:
            if not np.isnan(batch.numbers[:, batch.names.index(name)]).all():
                self._mixed[name] = None
        if names is None:
            if self._may_be_long:
                devices.refuse_undeclared_devices(batch)
            self._unused.difference_update(batch.names)
            yield batch
            return
        for prefix, own in devices.split_by_device(batch, list(compress(names, good))):
            self._register(layout, prefix)
            self._unused.difference_update(own.names)
            yield own

    def _times(self, chunk: Chunk) -> tuple[Ints, Mask]:
        """Return the rows' times and which rows are data. Rows of a table without times are all at 0."""
        layout = chunk.layout
        if layout.time is None:
            return np.zeros(len(chunk.lines), np.int64), self._untimed_rows(chunk)
        time, good = self._timeline.convert(chunk)
        if self._first_stamp is not None and good.all():
            return time, good
        stamps = chunk.stamp_texts()
        if self._first_stamp is None and good.any():
            self._first_stamp = str(stamps[int(good.argmax())])
        for row in np.flatnonzero(~good).tolist():
            if (text := chunk.original(row)).strip(",;\t"):
                self._reject(
                    RejectedRow(int(chunk.lines[row]), text, self._why_no_time(str(stamps[row]))), layout
                )
        return time, good

    def _untimed_rows(self, chunk: Chunk) -> Mask:
        """Leave out rows without any number that are empty, totals, comments or the header again."""
        good = np.ones(len(chunk.lines), np.bool_)
        if chunk.layout.positions:
            for row, cell in enumerate(chunk.texts(chunk.layout.positions[0])):
                if not cell or cell.isalpha() or cell[0] == "#" or cell == chunk.layout.names[0]:
                    good[row] = not self._reader.explains(
                        int(chunk.lines[row]), chunk.original(row), chunk.layout
                    )
        return good

    def _why_no_time(self, stamp: str) -> str:
        if not stamp.strip("T-:"):
            return "The row has no time."
        if (
            self._timeline.order
            and dates.is_stamp(stamp)
            and dates.parse_date(dates.split_stamp(stamp)[0]).text
        ):
            return f"The time {quoted(stamp)} does not fit the date order {self._timeline.order}."
        return f"The time {quoted(stamp)} is not a valid date and time in the years 1900 to 2200."

    def _reject(self, row: RejectedRow, layout: Layout) -> None:
        if not self._reader.explains(row.line, row.text, layout):
            self._notes.reject(row.line, row.text, row.reason)

    def _register(self, layout: Layout, prefix: str = "") -> None:
        self._unused |= {prefix + name for name in layout.nameless if prefix + name not in self._columns}
        for column in layout.columns:
            name = prefix + column.name
            if (known := self._columns.get(name)) is None:
                self._columns[name] = replace(column, name=name) if prefix else column
            elif column.unit and known.unit and column.unit != known.unit:
                self._notes.warn(
                    "unit_changed",
                    f"The unit of {quoted(name)} changes from {quoted(known.unit)} to {quoted(column.unit)} "
                    "inside the file. Values are kept as sent, under the first unit.",
                )
        check_columns(len(self._columns), self._limits)


def _without_empty(batch: Batch, names: frozenset[str]) -> Batch:
    empty = np.logical_and.reduce(np.isnan(batch.numbers)).tolist()
    keep = [
        not (gone and name in names) or name in batch.text
        for name, gone in zip(batch.names, empty, strict=True)
    ]
    return replace(batch, names=tuple(compress(batch.names, keep)), numbers=batch.numbers[:, keep])
