"""The reader of delimited text: CSV in its dialects, TOA5 and TOACI1."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, takewhile
from typing import Any

from pvassay.errors import InputError, LimitError
from pvassay.formats.campbell import is_campbell, read_campbell_head
from pvassay.formats.chunks import Chunk
from pvassay.formats.decimals import Evidence, Marks, plainly_points
from pvassay.formats.head import PVGIS_MARK, Head, read_head
from pvassay.formats.layout import Layout
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import DecimalMark, ReadLimits, ReadOptions
from pvassay.formats.records import (
    NUMBER,
    STAMP,
    WORD,
    Record,
    declared_delimiter,
    find_delimiter,
    split_line,
    split_records,
    spread,
)
from pvassay.formats.sections import Sections, Stretch, head_of
from pvassay.formats.splitting import tokenize
from pvassay.formats.text import empty_file
from pvassay.formats.vocabulary import is_summary

_HEAD_ROWS = 2000
_MAX_HEADER_CHANGES = 2000
_SECTION_MARK = re.compile(r"\[\w+\][,;\t ]*")
_STATED_DECIMAL = re.compile(r"(?i)decimal ?point (comma|dot|point)")


class DelimitedReader:
    """Analyzes the head of the text at once, and the rest as it is asked for."""

    def __init__(
        self,
        blocks: Callable[[], Iterator[bytes]],
        options: ReadOptions,
        limits: ReadLimits,
        notes: Notes,
        *,
        timed: bool,
        delimiter: str | None = None,
    ) -> None:
        self._read_blocks, self._options, self._limits, self._notes = blocks, options, limits, notes
        self._timed = timed
        first = list(islice(blocks(), 2))
        self._only_block = first if len(first) < 2 else None
        text = head_of(b"".join(first))
        self.delimiter = delimiter or find_delimiter(text)
        self.head = self._read_head(text, 1)
        self.preamble = [record.cells[: record.extent] for record in self.head.preamble]
        self._last_lines = b""
        self.marks = self._settle_marks()
        if optional := self.head.layout.optional:
            notes.warn(
                "short_rows",
                f"Most rows stop before the column {quoted(self.head.layout.names[-optional:][0])}. "
                "The cells that they lack were taken as empty.",
            )

    def facts(self) -> dict[str, Any]:
        is_pvsyst = bool(self.preamble) and self.preamble[0][0].upper().startswith("PVSYST")
        return {
            "format": "pvsyst" if is_pvsyst else "csv",
            "delimiter": self.delimiter,
            "decimal": self.marks.usual,
            "names_line": self.head.names.line if self.head.names else None,
            "first_data_line": self.head.sample[0].line if self.head.sample else self.head.data_line,
            **self.head.facts,
        }

    def chunks(self, *, survey: bool = False) -> Iterator[Chunk]:
        for stretch in self._stretches():
            layout = stretch.head.layout
            strings = set(layout.time.positions if layout.time else ())
            strings |= set() if layout.device is None else {layout.device}
            floats: set[int] = set()
            if not survey:
                floats = self._plain_columns(stretch)
                strings |= set(layout.positions) - floats
                self._last_lines = stretch.data[-32 * 1024 :]
            yield from tokenize(stretch, self.delimiter, strings, floats, self.marks.usual)

    def explains(self, line: int, text: str, layout: Layout) -> bool:
        record = Record(line, text, split_line(text, self.delimiter) or [text])
        filled = [cell for cell in record.cells if cell]
        if not filled or any(record.cells == known.cells for known in self.head.preamble[:50]):
            return True
        if NUMBER not in record.shape and any(PVGIS_MARK.match(r.text) for r in self.head.preamble[:50]):
            return True
        is_comment = filled[0].startswith("#") and NUMBER not in record.shape[1:2]
        if is_comment or is_summary(filled[0]) or _SECTION_MARK.fullmatch(text):
            self._notes.warn(
                "rows_skipped",
                f"Totals and comments are not data, and were skipped, as on line {line}: {quoted(text)}.",
            )
            return True
        names = [name.casefold() for name in layout.names]
        cells = [record.cell(position).casefold() for position in layout.positions]
        if names and cells == names:
            return True
        if self._looks_like_names(record, layout):
            raise InputError(
                f"Line {line} looks like a new header that does not fit the first, so the rows under it "
                "cannot be assigned to columns. Send the parts of the file separately.",
                code="header_changed",
                errors=[{"line": line, "message": "The columns change here."}],
            )
        return False

    def warn_if_cut_off(self) -> None:
        """Warn when a file without a final line end stops in a shorter number than the rows before."""
        lines = [line for line in self._last_lines.decode(errors="replace").split("\n")[-20:] if line]
        if len(lines) < 3 or lines[-1].count(self.delimiter) != lines[-2].count(self.delimiter):
            return
        *above, last = (line.rpartition(self.delimiter)[2].strip() for line in lines)
        if len(last) < min(map(len, above)) and not last.endswith('"') and not last[:1].isalpha():
            self._notes.warn(
                "last_value_may_be_cut_off",
                f"The file stops without a line end, and its last value, {quoted(last)}, is shorter "
                "than those above it. If the file was still being written, send it again.",
            )

    def _looks_like_names(self, record: Record, layout: Layout) -> bool:
        if layout.time is None or NUMBER in record.shape or record.shape.count(WORD) < 2:
            return False
        position = layout.time.positions[0]
        if self.head.names and record.cell(position).casefold() == self.head.names.cell(position).casefold():
            return True
        return not {name.casefold() for name in layout.names}.isdisjoint(map(str.casefold, record.cells))

    def _blocks(self) -> Iterator[bytes]:
        if self._only_block is not None:
            return iter(self._only_block)
        blocks = self._read_blocks()
        return chain([b"".join(islice(blocks, 2))], blocks)

    def _read_head(self, text: str, first_line: int) -> Head:
        rows = (record for record in split_records(text, self.delimiter, first_line) if any(record.cells))
        records = list(islice(rows, _HEAD_ROWS))
        if records and declared_delimiter(records[0].text):
            del records[0]
        if not records:
            raise empty_file()
        if is_campbell(records[0]):
            return read_campbell_head(records, self._options, self._limits)
        return read_head(records, self._options, self._limits, timed=self._timed)

    def _stretches(self) -> Iterator[Stretch]:
        changes = 0

        def read_later_head(text: str, line: int) -> Head | None:
            nonlocal changes
            if (changes := changes + 1) > _MAX_HEADER_CHANGES:
                raise LimitError(
                    f"The header changes more than {_MAX_HEADER_CHANGES:,} times. Send the file in parts.",
                    code="too_many_headers",
                )
            try:
                head = self._read_head(text, line)
            except LimitError:
                raise
            except InputError as error:
                if text.count("\n") <= 1:
                    return None
                message = f"The header that starts on line {line} cannot be used. {error}"
                raise InputError(message, code=error.code, errors=error.errors) from error
            if head.layout.time is None:
                raise InputError(
                    f"A second table without times starts on line {line}. Send one table a file.",
                    code="header_changed",
                )
            if _is_rival(self.head, head):
                raise InputError(
                    f"The table that starts on line {line} has another title, but the same columns and times "
                    "as the first, whose values it would replace. Send each table to a source of its own.",
                    code="several_tables",
                )
            return head

        return iter(Sections(self._blocks(), self.head, self.delimiter, read_later_head))

    def _plain_columns(self, stretch: Stretch) -> set[int]:
        """Return the columns that Arrow can be expected to convert by itself."""
        layout = stretch.head.layout
        shapes = [
            record.shape for record in spread(stretch.head.sample, 12) if len(record.cells) >= layout.width
        ]
        return {
            position
            for position, name in zip(layout.positions, layout.names, strict=True)
            if name not in self.marks.exceptions
            and all(shape[position] not in (WORD, STAMP) for shape in shapes)
        }

    def _settle_marks(self) -> Marks:
        if self._options.decimal:
            return Marks(self._options.decimal)
        stated: DecimalMark | None = None
        if match := _STATED_DECIMAL.search(" ".join(record.text for record in self.head.preamble[:3])):
            stated = "," if match[1].lower() == "comma" else "."
        if plainly_points(record.cells for record in self.head.sample):
            return Marks()
        if self.delimiter == "," and not any(
            b'"' in block and _has_quoted_comma(block) for block in self._blocks()
        ):
            return Marks()
        evidence = Evidence()
        for stretch in self._stretches():
            layout = stretch.head.layout
            for chunk in tokenize(stretch, self.delimiter, layout.positions or [0], (), "."):
                for name, position in zip(layout.names, layout.positions, strict=True):
                    evidence.add(name, chunk.distinct(position))
            if evidence.conclusive:
                break
        return evidence.settle(self.delimiter, stated, self._notes)


def _is_rival(first: Head, later: Head) -> bool:
    """Tell whether two tables in a file have other values for the same times, as two devices would."""
    if not first.layout.time or first.layout.names != later.layout.names:
        return False
    at = first.layout.time.positions
    pairs = takewhile(
        lambda pair: all(pair[0].cell(position) == pair[1].cell(position) for position in at),
        zip(first.sample, later.sample, strict=False),
    )
    return any(
        STAMP in one.shape and one.cell(position) != other.cell(position)
        for one, other in pairs
        for position in first.layout.positions
    )


def _has_quoted_comma(block: bytes) -> bool:
    return bool(re.search(rb'" ?[-+]?[0-9][0-9. ]*+,[0-9]', block))
