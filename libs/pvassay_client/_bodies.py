"""What a request carries: Python values as JSON, and files as streams that can be sent again."""

import io
import math
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from pvassay_client._errors import ClientError

FilePath = str | os.PathLike[str]
Content = bytes | FilePath | IO[bytes]
Progress = Callable[[int, int], object]
"""Called with the bytes sent and the total. The count starts again when the request does."""

_BLOCK_BYTES = 2**18


def plain(value: Any) -> Any:
    """Turn times, durations, arrays and NaN into what JSON and a query can hold."""
    match value:
        case None | str() | int():
            return value
        case float():
            return None if math.isnan(value) else float(value)
        case Mapping():
            return {key: plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case date() | time():
            return value.isoformat()
        case timedelta():
            seconds = f"{abs(value.total_seconds()):f}".rstrip("0").removesuffix(".")
            return f"{'-' if value < timedelta(0) else ''}PT{seconds}S"
    if not hasattr(value, "tolist"):
        raise ClientError(f"A {type(value).__name__} cannot be sent. Use numbers, text, times and lists.")
    return plain(_in_microseconds(value).tolist())


def _in_microseconds(array: Any) -> Any:
    """numpy lists times in nanoseconds as bare integers."""
    kind = str(getattr(array, "dtype", ""))
    return array.astype(kind.replace("[ns]", "[us]")) if kind.endswith("64[ns]") else array


@dataclass(frozen=True)
class FileBody:
    """The bytes that a file had when it was opened, however it grows afterwards."""

    file: IO[bytes]
    start: int
    size: int
    progress: Progress | None

    def __iter__(self) -> Iterator[bytes]:
        self.file.seek(self.start)
        sent = 0
        while sent < self.size:
            if not (block := self.file.read(min(_BLOCK_BYTES, self.size - sent))):
                raise ClientError("The file shrank while it was being sent. Send it again.")
            yield block
            sent += len(block)
            if self.progress:
                self.progress(sent, self.size)


@contextmanager
def file_body(content: Content, progress: Progress | None) -> Iterator[FileBody]:
    """Open bytes, a path or a binary file. A pipe is copied first, since a retry must read it again."""
    with ExitStack() as stack:
        file: IO[bytes]
        if isinstance(content, bytes | bytearray | memoryview):
            file = io.BytesIO(content)
        elif isinstance(content, str | os.PathLike):
            file = stack.enter_context(Path(content).open("rb"))
        elif isinstance(content, io.TextIOBase) or not hasattr(content, "read"):
            raise ClientError("A file is given as its path, as bytes, or opened in binary mode ('rb').")
        else:
            file = content
        if not file.seekable():
            copy = stack.enter_context(TemporaryFile())
            shutil.copyfileobj(file, copy)
            file = copy
            file.seek(0)
        start = file.tell()
        yield FileBody(file, start, file.seek(0, os.SEEK_END) - start, progress)
