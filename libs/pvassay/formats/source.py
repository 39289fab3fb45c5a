"""The bytes of a file, unpacked if need be and readable more than once."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, BinaryIO, Literal, cast

from pvassay.errors import InputError, LimitError
from pvassay.formats.notes import listed
from pvassay.formats.options import ReadLimits

Readable = bytes | bytearray | memoryview | Path | BinaryIO | IO[bytes]

PIECE_BYTES = 1024**2
ZIP_MAGIC = b"PK\x03\x04"
_RATIO_APPLIES_FROM_BYTES = 32 * 1024**2
_ARCHIVE_ERRORS = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
    OverflowError,
)


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Turn the many errors of a damaged archive into an ``InputError``."""
    try:
        yield
    except InputError:
        raise
    except _ARCHIVE_ERRORS as error:
        raise InputError(
            f"The {kind} file is damaged, cut off or encrypted. Send it again, or send it unpacked.",
            code="damaged_file",
        ) from error


def check_size(size: int, most: int, what: str = "The file") -> None:
    if size > most:
        raise LimitError(
            f"{what} is larger than the limit of {most:,} bytes after decompression. Send it in parts.",
            code="file_too_large",
        )


class Source:
    """A file's content. Size and checksum of an archive are verified before anything is parsed."""

    def __init__(self, source: Readable, limits: ReadLimits) -> None:
        self.compression: Literal["gzip", "zip"] | None = None
        self._limits = limits
        self._opened = ExitStack()
        try:
            self._file = self._open(source)
            self.size = self._packed_size = self._file.seek(0, io.SEEK_END)
            check_size(self.size, limits.max_bytes)
            self.head = self._read_at(0, 4096)
            # Twice, because a client may compress the body of a file that is already compressed.
            for _ in range(2):
                if self.head.startswith(b"\x1f\x8b"):
                    self._unpack_gzip()
                elif self.head.startswith(ZIP_MAGIC):
                    self._unpack_zip()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close what was opened here. A file object that the caller passed stays open."""
        self._opened.close()

    def pieces(self) -> Iterator[bytes]:
        """Yield the content from its start. Several of these iterators can be under way at once."""
        for position in range(0, self.size, PIECE_BYTES):
            yield self._read_at(position, PIECE_BYTES)

    def whole(self, what: str) -> bytes:
        check_size(self.size, min(self._limits.max_document_bytes, self._limits.max_bytes), what)
        return self._read_at(0, self.size)

    def _open(self, source: Readable) -> IO[bytes]:
        if isinstance(source, bytes | bytearray | memoryview):
            return io.BytesIO(source)
        if not isinstance(source, Path):
            return source
        try:
            return self._opened.enter_context(source.open("rb"))
        except OSError as error:
            raise InputError(f"Cannot open {source}: {error.strerror}.", code="unreadable_file") from error

    def _read_at(self, position: int, size: int) -> bytes:
        self._file.seek(position)
        return self._file.read(size)

    def _unpack_gzip(self) -> None:
        self._file.seek(0)
        with unpacking("gzip"):
            self._adopt(cast(IO[bytes], gzip.GzipFile(fileobj=self._file, mode="rb")), "gzip")

    def _unpack_zip(self) -> None:
        with unpacking("zip"):
            archive = self._opened.enter_context(zipfile.ZipFile(self._file))
            names = [name for name in archive.namelist() if not name.endswith("/")]
            names = [name for name in names if not name.startswith(("__MACOSX/", "."))]
            if "[Content_Types].xml" in names or "mimetype" in names:
                return
            if len(names) != 1:
                raise InputError(
                    f"The zip archive holds {len(names)} files ({listed(names)}). Send them one at a time.",
                    code="unsupported_format",
                )
            self._adopt(archive.open(names[0]), "zip")

    def _adopt(self, file: IO[bytes], compression: Literal["gzip", "zip"]) -> None:
        self._file = self._opened.enter_context(file)
        self.compression, self.size = compression, 0
        ratio = self._limits.max_compression_ratio
        while piece := file.read(PIECE_BYTES):
            self.size += len(piece)
            check_size(self.size, self._limits.max_bytes)
            if self.size > max(_RATIO_APPLIES_FROM_BYTES, ratio * self._packed_size):
                raise LimitError(
                    f"After decompression the file is more than {ratio} times as large, which is the limit. "
                    "If it does hold measurements, send it uncompressed.",
                    code="file_too_large",
                )
        self.head = self._read_at(0, 4096)
