"""A text file as stretches of lines, divided wherever a header recurs with other columns."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from pvassay.formats.chunks import rows_per_batch
from pvassay.formats.head import Head
from pvassay.formats.records import NUMBER, STAMP, WORD, Record, kind_of, split_line
from pvassay.formats.text import count_byte

HEAD_BYTES = 128 * 1024
_HEAD_LINES = 30
_MAX_STRETCH_BYTES = 48 * 1024**2
_MAX_LINES_ABOVE_NAMES = 30


class Stretch(NamedTuple):
    """Whole lines under one header. Repeats of that header are blanked, so that line numbers hold."""

    head: Head
    data: bytes
    first_line: int
    line_count: int


def head_of(data: bytes, start: int = 0, size: int = HEAD_BYTES) -> str:
    """Return enough whole lines from ``start`` to analyze a header."""
    end = max(data.find(b"\n", start + size) + 1 or len(data), _skip_lines(data, start, _HEAD_LINES))
    return data[start:end].decode()


def _skip_lines(data: bytes, position: int, count: int) -> int:
    for _ in range(count):
        position = data.find(b"\n", position) + 1
        if not position:
            return len(data)
    return position


class Sections:
    """Walks through blocks of text once. ``analyze`` reads a header from text that starts at a line."""

    def __init__(
        self, blocks: Iterator[bytes], head: Head, delimiter: str, analyze: Callable[[str, int], Head | None]
    ) -> None:
        self._blocks, self._delimiter, self._analyze = blocks, delimiter, analyze
        self._data, self._position, self._line = next(blocks, b""), 0, 1
        self._ahead = next(blocks, None)
        self._pending: list[bytes] = []
        self._pending_bytes = 0
        self._marker = b""
        self._enter(head)

    def __iter__(self) -> Iterator[Stretch]:
        while True:
            # The last lines wait for the next block, in case a header straddles the two.
            end = len(self._data) if self._ahead is None else self._start_of_last_lines()
            while (start := self._next_header(end)) is not None:
                self._take(start)
                if self._data.startswith(self._header_text, start):
                    self._blank(start + len(self._header_text))
                elif head := self._analyze(head_of(self._data, start, 2048), self._line):
                    yield self._flush()
                    self._enter(head)
                else:
                    self._take(_skip_lines(self._data, start, self._lines_above_names + 1))
            self._take(max(end, self._position))
            if self._ahead is None:
                yield self._flush()
                return
            full = self._line - self._first_line >= 0.95 * rows_per_batch(self._head.layout.width)
            if full or self._pending_bytes >= _MAX_STRETCH_BYTES:
                yield self._flush()
            self._data, self._position = self._data[self._position :] + self._ahead, 0
            self._ahead = next(self._blocks, None)

    def _enter(self, head: Head) -> None:
        """Step over the header that starts at the current position."""
        self._head = head
        end = _skip_lines(self._data, self._position, head.data_line - self._line)
        self._header_text = self._data[self._position : end]
        self._is_campbell = "format" in head.facts
        self._lines_above_names = 0
        if self._is_campbell:
            self._marker = head.preamble[0].cell(0).encode()
        elif head.names and head.layout.time:
            # The name by which the next header is found: that of the time, or else one that has lasted.
            cells = [head.names.cell(head.layout.time.positions[0]), self._marker.decode(), *head.names.cells]
            words = (cell for cell in cells if kind_of(cell) == WORD and cell in head.names.cells)
            self._marker = next(words, "").encode()
            self._lines_above_names = min(head.names.line - self._line, _MAX_LINES_ABOVE_NAMES)
        self._position = end
        self._line = self._first_line = head.data_line

    def _start_of_last_lines(self) -> int:
        end = len(self._data)
        for _ in range(2 * _MAX_LINES_ABOVE_NAMES):
            end = self._data.rfind(b"\n", self._position, max(end - 1, 0)) + 1
            if end <= self._position or len(self._data) - end > 8 * 1024**2:
                break
        return max(end, self._position)

    def _next_header(self, end: int) -> int | None:
        """Return where the next header starts, if that is before ``end``."""
        data, at = self._data, self._position
        # Looking for one byte is many times faster, and rows of numbers have few letters.
        if not self._marker or any(data.find(byte, at) < 0 for byte in self._marker[:4]):
            return None
        while (hit := data.find(self._marker, at)) >= 0:
            start, at = data.rfind(b"\n", 0, hit) + 1, data.find(b"\n", hit) + 1
            if self._is_campbell:
                # A logger that lost power in mid-row appends its new header to the unfinished line.
                if data.startswith(b'"' + self._marker + b'",', hit - 1):
                    return hit - 1 if hit - 1 < end else None
                if self._record(start).cell(0).encode() == self._marker:
                    return start if start < end else None
            elif self._is_names(self._record(start)):
                start = self._top_of_header(start)
                return start if start < end else None
        return None

    def _record(self, start: int) -> Record:
        text = self._data[start : self._data.find(b"\n", start)].decode()
        return Record(0, text, split_line(text, self._delimiter) or [])

    def _is_names(self, record: Record) -> bool:
        if self._marker.decode() not in record.cells or record.extent < 2 or STAMP in record.shape:
            return False
        assert self._head.names
        return NUMBER not in record.shape or NUMBER in self._head.names.shape

    def _top_of_header(self, start: int) -> int:
        for _ in range(self._lines_above_names):
            above = self._data.rfind(b"\n", 0, max(start - 1, 0)) + 1
            if start <= self._position:
                break
            record = self._record(above)
            if record.cell(0)[:1].isdigit() or (record.is_numeric and record.cell(0)):
                break
            if STAMP in record.shape and NUMBER in record.shape:
                break
            start = above
        return start

    def _take(self, end: int) -> None:
        self._add(self._data[self._position : end], end)

    def _blank(self, end: int) -> None:
        self._add(b"\n" * self._data.count(b"\n", self._position, end), end)

    def _add(self, piece: bytes, end: int) -> None:
        self._pending.append(piece)
        self._pending_bytes += len(piece)
        self._line += count_byte(piece, b"\n")
        self._position = end

    def _flush(self) -> Stretch:
        data, count = b"".join(self._pending), self._line - self._first_line
        if data and not data.endswith(b"\n"):
            data, count = data + b"\n", count + 1
        stretch = Stretch(self._head, data, self._first_line, count)
        self._pending, self._pending_bytes, self._first_line = [], 0, self._line
        return stretch
