"""Keep a long-running process from hoarding memory that it has freed."""

import ctypes
import os
import platform

_M_ARENA_MAX = -8  # from glibc's malloc.h


def share_one_heap() -> None:
    """Let threads and libraries reuse each other's freed memory. Call it before pyarrow is imported.

    By default glibc gives each thread an arena and Arrow has an allocator of its own, and each stays as
    large as its own busiest moment. The operator's variables win.
    """
    if platform.libc_ver()[0] == "glibc":
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        if "MALLOC_ARENA_MAX" not in os.environ:
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)
