"""Find the whole lines that a Campbell file has gained.

A file is known by its bytes, not by its name or inode, and is never held open: on Windows that would
keep LoggerNet from renaming it.
"""

import csv
import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pvassay import InputError

BATCH_BYTES = 2**22

_SIGNATURE = re.compile(rb'(?:\xef\xbb\xbf)?"?(TOA5|TOACI1)"?,')
_HEADER_LINES = {b"TOA5": 4, b"TOACI1": 2}
_RECORD = re.compile(rb'"?\d{4}-\d\d-\d\d ')
_COMPARED_BYTES = 2**16


class LoggerTable(NamedTuple):
    """What a Campbell file's first line says it is of."""

    station: str
    serial: str
    table: str


@dataclass(frozen=True)
class Mark:
    """How far a file has been taken."""

    offset: int = 0
    digest: str = ""
    """Of the file's first bytes and of those just before the offset."""
    header: str = ""
    """The one in force at the offset, in Latin-1, which keeps every byte."""


@dataclass(frozen=True)
class Batch:
    """Whole lines, the header that they stand under, and the mark after them."""

    header: bytes
    lines: bytes
    mark: Mark


def logger_table(path: Path) -> LoggerTable | None:
    """Return None for anything but a readable Campbell file."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return table_of(file.readline(4096))
    except OSError:
        return None


def table_of(header: bytes) -> LoggerTable | None:
    if not (signature := _SIGNATURE.match(header)):
        return None
    cells = next(csv.reader([header.splitlines()[0].decode("latin-1")])) + [""] * 8
    return LoggerTable(cells[1], *((cells[3], cells[7]) if signature[1] == b"TOA5" else ("", cells[2])))


def resume(file: BinaryIO, marks: Iterable[Mark]) -> Mark | None:
    """Return the furthest mark that was made in this content, under whichever name."""
    furthest_first = sorted(marks, key=lambda mark: -mark.offset)
    return next((mark for mark in furthest_first if _digest(file, mark.offset) == mark.digest), None)


def batches(file: BinaryIO, mark: Mark) -> Iterator[Batch]:
    """Yield what follows the mark, up to the last line end. It stops if the file is rewritten meanwhile."""
    while True:
        header, lines, taken = _read_batch(file, mark)
        offset = mark.offset + len(taken)
        after = Mark(offset, _digest(file, offset), header.decode("latin-1"))
        file.seek(mark.offset)
        if not (taken and after.digest) or file.read(len(taken)) != taken:
            return
        if mark.offset and _digest(file, mark.offset) != mark.digest:
            return
        yield Batch(header, lines, mark := after)


def _read_batch(file: BinaryIO, mark: Mark) -> tuple[bytes, bytes, bytes]:
    """Return a header, the lines under it and all the bytes that were taken. A new header ends a batch."""
    header, lines, taken = mark.header.encode("latin-1"), bytearray(), bytearray()
    file.seek(mark.offset)
    while len(taken) < BATCH_BYTES and (line := file.readline()).endswith(b"\n"):
        if signature := _SIGNATURE.match(line):
            rest = [file.readline() for _ in range(_HEADER_LINES[signature[1]] - 1)]
            if lines or not rest[-1].endswith(b"\n"):
                break
            line = header = b"".join([line, *rest])
        elif (record := line.lstrip(b"\0")).strip():  # a truncation under a writer leaves a run of NUL
            if not header or not (mark.offset or taken or _RECORD.match(record)):
                raise InputError(
                    "--follow needs a TOA5 or TOACI1 file, as LoggerNet writes. Send any other file "
                    "again whenever it has grown: what is already stored stays as it is.",
                    code="not_campbell",
                )
            lines += record
        taken += line
    return header, bytes(lines), bytes(taken)


def _digest(file: BinaryIO, offset: int) -> str:
    """Return "" if the file is shorter than the offset."""
    size, digest = min(offset, _COMPARED_BYTES), hashlib.sha256()
    for start in (0, offset - size):
        file.seek(start)
        if len(block := file.read(size)) < size:
            return ""
        digest.update(block)
    return digest.hexdigest()
