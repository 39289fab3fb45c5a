"""The lock between processes that SQLite's writer takes for every commit."""

import os
import sys
from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock

if sys.platform != "win32":
    import fcntl

    class _Flock:
        """A bare ``flock``. FileLock's bookkeeping costs as much as the commit of a small post."""

        def __init__(self, path: Path) -> None:
            self._path = path

        def __enter__(self) -> None:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            except BaseException:
                os.close(descriptor)
                raise
            self._descriptor = descriptor

        def __exit__(self, *_: object) -> None:
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)  # a forked child may still hold the descriptor
            os.close(self._descriptor)


def writer_lock(path: Path) -> AbstractContextManager[object]:
    """Return an exclusive lock on ``path`` that can be taken again and again."""
    if sys.platform == "win32":
        return FileLock(path)
    return _Flock(path)
