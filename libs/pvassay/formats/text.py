"""Text in any encoding and with any line ends, as blocks of whole UTF-8 lines that end in LF."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from pvassay.errors import InputError, LimitError
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import ReadLimits
from pvassay.formats.source import Source

MAX_LINES_IN_CELL = 50

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TABLES = (
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a binary PNG image"),
    (b"\xff\xd8\xff", "a binary JPEG image"),
    (b"\xd0\xcf\x11\xe0", "a binary .xls workbook, or one with a password"),
    (b'"TOB', "a binary Campbell TOB file, which CardConvert turns into TOA5"),
    (b"<!doctype html", "a web page"),
    (b"<!DOCTYPE html", "a web page"),
    (b"<html", "a web page"),
    (b"<?xml", "an XML document"),
)
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\x0c\x1a\x1b"))
_PADDING = re.compile(rb"(?m)^[\0\x1a]+|(?<![\0\x1a])[\0\x1a]++$")
_FOREIGN_WORD = re.compile(rb"[\xc0-\xff]{4}|(?:[\x81-\xfe][\x80-\xfe]){2}")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


class Text:
    """Decodes a source. ``encoding`` and ``ends_in_newline`` are final once the blocks are read."""

    def __init__(self, source: Source, encoding: str | None, limits: ReadLimits, notes: Notes) -> None:
        self._source, self._limits, self._notes = source, limits, notes
        self._code_page = _known_encoding(encoding) if encoding else None
        self.encoding = _unicode_encoding(source.head) or "utf-8"
        if self._code_page and self._code_page.startswith(("utf-16", "utf-32")):
            self._code_page = None
        self._wide = self.encoding if self.encoding != "utf-8" else None
        self.ends_in_newline = True
        self.head = next(self._pieces(head_only=True), b"").removeprefix(codecs.BOM_UTF8)
        _refuse_binary(self.head)

    def blocks(self, max_line_bytes: int | None = None) -> Iterator[bytes]:
        """Yield the text in blocks of about a megabyte, never cut inside a line or a quoted cell."""
        most = max_line_bytes or self._limits.max_line_bytes
        waiting: list[bytes] = []
        pieces = self._pieces()
        piece = next(pieces, b"")
        for following in pieces:
            # A CR at the very end may be the first half of a CRLF.
            cut = piece.rfind(b"\n") + 1 or piece.rstrip(b"\r").rfind(b"\r") + 1
            if cut:
                block = b"".join([*waiting, memoryview(piece)[:cut]])
                _check_lines(block, most)
                end = _outside_quotes(block)
                yield self._clean(block[:end])
                waiting = [block[end:], piece[cut:]]
            else:
                waiting.append(piece)
                if sum(map(len, waiting[1:])) > most:
                    raise _line_too_long(most)
            piece = following
        block = b"".join([*waiting, piece])
        _check_lines(block, most)
        if block := self._clean(block):
            self.ends_in_newline = block.endswith(b"\n")
            yield block if self.ends_in_newline else block + b"\n"

    def _pieces(self, *, head_only: bool = False) -> Iterator[bytes]:
        pieces = iter([self._source.head]) if head_only else self._source.pieces()
        if not self._wide:
            return pieces
        decoder = codecs.getincrementaldecoder(self._wide)("replace")
        return (decoder.decode(piece).encode() for piece in pieces)

    def _clean(self, block: bytes) -> bytes:
        if b"\r" in block:
            block = _unix_lines(block)
        if not block.isascii():
            block = self._to_utf8(block.replace(codecs.BOM_UTF8, b""))
        if b"\0" in block or b"\x1a" in block:
            # Loggers pad with NUL after a power cut, and DOS programs end a file with Ctrl-Z.
            block = _PADDING.sub(b"", block).replace(b"\0", "\ufffd".encode())
        return block

    def _to_utf8(self, block: bytes) -> bytes:
        if _is_utf8(block):
            return block
        # Line by line, because files get appended to by programs that disagree on the encoding.
        lines = block.split(b"\n")
        legacy = [index for index, line in enumerate(lines) if not _is_utf8(line)]
        if not self._code_page:
            self._code_page = self._guess_code_page(b"\n".join(lines[index] for index in legacy[:50]))
        self.encoding = self._code_page
        for index in legacy:
            lines[index] = _decode_line(lines[index], self._code_page).encode(errors="replace")
        return b"\n".join(lines)

    def _guess_code_page(self, sample: bytes) -> str:
        code_page, sample = "cp1252", sample[:20_000]
        if _FOREIGN_WORD.search(sample):
            from charset_normalizer import from_bytes

            words = b" ".join(re.findall(rb"[^,;\t\n\d]+", sample))
            best = from_bytes(words, cp_isolation=_CODE_PAGES, preemptive_behaviour=False).best()
            code_page = best.encoding if best else code_page
        words_read = re.findall(r"[^\s,;\"]+", sample.decode(code_page, "replace"))
        if doubtful := [word for word in words_read if re.search(r"[^\0-\x7f°²³µ]", word)]:
            self._notes.warn(
                "encoding_guessed",
                f"The file is not Unicode and was read as {code_page}. If {quoted(doubtful[0])} is "
                "misspelled, give the option encoding, such as cp1250.",
            )
        return code_page


def empty_file() -> InputError:
    return InputError("The file is empty. Send a table with a header and rows.", code="empty_file")


def count_byte(data: bytes, byte: bytes) -> int:
    """Count like ``bytes.count``, which is several times slower than NumPy on long data."""
    if len(data) < 16_384:
        return data.count(byte)
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == byte[0]))


def _unix_lines(block: bytes) -> bytes:
    codes = np.frombuffer(block, np.uint8)
    if codes[-1] != ord("\r") and (codes[1:][codes[:-1] == ord("\r")] == ord("\n")).all():
        return block.replace(b"\r", b"")
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _decode_line(line: bytes, code_page: str) -> str:
    if code_page != "cp1252":
        return line.decode(code_page, "replace")
    # Western text is almost never valid UTF-8 by chance, so what is valid was meant that way.
    return line.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _known_encoding(name: str) -> str:
    try:
        if b"1,a\n".decode(name, "replace") == "1,a\n" or name.lower().startswith("utf"):
            b"\xff\\".decode(name, "replace")
            if "escape" not in (known := codecs.lookup(name).name):
                return known
    except (LookupError, ValueError):
        pass
    raise InputError(
        f"Unknown encoding {quoted(name)}. Give a name such as cp1252 or shift_jis.", code="unknown_encoding"
    )


def _unicode_encoding(head: bytes) -> str | None:
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.02 * len(head):
            return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(head: bytes) -> None:
    remedy = "Send CSV, TOA5, JSON, Parquet or an xlsx workbook."
    for magic, what in _NOT_TABLES:
        if head.startswith(magic):
            raise InputError(f"The file is {what}. {remedy}", code="unsupported_format")
    text = re.sub(rb"\n\0+", b"\n", head) if b"\0" in head else head
    controls = len(text) - len(text.translate(None, _CONTROLS))
    if controls > 1 + 0.02 * len(text) or (controls and b"\n" not in text and b"\r" not in text):
        raise InputError(f"The file is binary, not a table. {remedy}", code="binary_file")


def _outside_quotes(block: bytes) -> int:
    """Return the end of the last line after which no quoted cell is open."""
    end = len(block)
    if b'"' not in block or count_byte(block, b'"') % 2 == 0:
        return end
    for _ in range(MAX_LINES_IN_CELL):
        start = block.rfind(b"\n", 0, end - 1) + 1
        if not start:
            break
        if block.count(b'"', start, end) % 2:
            return start
        end = start
    return len(block)


def _check_lines(block: bytes, most: int) -> None:
    start = 0
    while len(block) - start > most:
        stop = start + most + 1
        start = block.rfind(b"\n", start, stop) + 1 or block.rfind(b"\r", start, stop) + 1
        if not start:
            raise _line_too_long(most)


def _line_too_long(most: int) -> LimitError:
    return LimitError(
        f"A line is longer than the limit of {most:,} bytes. Send one row a line, with fewer columns.",
        code="line_too_long",
    )
