"""Locks by name, among the threads of one process."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from weakref import WeakValueDictionary


class NamedLocks:
    """A lock exists only while someone holds it or waits for it."""

    def __init__(self) -> None:
        self._locks: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._guard = threading.Lock()

    @contextmanager
    def holding(self, names: Iterable[str], wait: bool) -> Iterator[list[str]]:
        """Take the locks in sorted order, or without ``wait`` those that are free, and give their names."""
        with self._guard:
            locks = {name: self._locks.setdefault(name, threading.Lock()) for name in sorted(names)}
        with ExitStack() as stack:
            taken = []
            for name, lock in locks.items():
                if lock.acquire(wait):
                    stack.callback(lock.release)
                    taken.append(name)
            yield taken
