"""Lines that wait for the server, on disk, so that what happens to their file meanwhile cannot lose them."""

import os
from collections.abc import Iterator
from pathlib import Path

from pvassay_cli.follow.tail import BATCH_BYTES


def write_durably(path: Path, content: bytes) -> None:
    """Write a file that, after a power cut, is whole or as it was."""
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class Outbox:
    """Files named by their order and their header's length. Each is a logger file of its own."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        for path in self.refused():  # the cause may have been mended since
            path.replace(path.with_suffix(".dat"))
        self._number = max((int(path.name[:12]) for path in self.waiting()), default=0)

    def waiting(self) -> list[Path]:
        return self._files(".dat")

    def refused(self) -> list[Path]:
        return self._files(".refused")

    def add(self, header: bytes, lines: bytes) -> None:
        self._number += 1
        write_durably(self.folder / f"{self._number:012}-{len(header)}.dat", header + lines)

    def parcels(self) -> Iterator[tuple[list[Path], bytes]]:
        """Yield the waiting files in order, those with one header joined into few requests."""
        paths: list[Path] = []
        header, joined = b"", bytearray()
        for path in self.waiting():
            content, length = path.read_bytes(), int(path.stem[13:])
            if paths and (content[:length] != header or len(joined) >= BATCH_BYTES):
                yield paths, bytes(joined)
                paths, joined = [], bytearray()
            header = content[:length]
            joined += content[length:] if paths else content
            paths.append(path)
        if paths:
            yield paths, bytes(joined)

    def set_aside(self, path: Path) -> Path:
        return path.replace(path.with_suffix(".refused"))

    def _files(self, suffix: str) -> list[Path]:
        return sorted(self.folder.glob(f"{'[0-9]' * 12}-[0-9]*{suffix}"))
