"""Room for what a write has prepared and not yet committed."""

import threading
from tempfile import SpooledTemporaryFile
from typing import NamedTuple, Self

from pvassay_platform.settings import MIB


class Place(NamedTuple):
    """Where bytes are in a spool."""

    offset: int
    size: int


class Spool:
    """Bytes in memory while they are few, and in a temporary file beyond that. Threads may share it."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(16 * MIB)  # noqa: SIM115
        self._size = 0
        self._lock = threading.Lock()

    def put(self, data: bytes | memoryview) -> Place:
        with self._lock:
            self._file.seek(self._size)
            place = Place(self._size, self._file.write(data))
            self._size += place.size
        return place

    def get(self, place: Place) -> bytes:
        with self._lock:
            self._file.seek(place.offset)
            return self._file.read(place.size)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
