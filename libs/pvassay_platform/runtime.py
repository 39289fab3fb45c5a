"""What a running process holds, and its periodic work."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pvassay_platform.database import Database
from pvassay_platform.errors import TRANSIENT
from pvassay_platform.settings import Settings

log = logging.getLogger("pvassay.chores")


@dataclass(frozen=True)
class Platform:
    """The settings and the open database."""

    settings: Settings
    database: Database


@dataclass(frozen=True)
class Chore:
    """Work that a process repeats on a thread of its own. Every replica runs it."""

    name: str
    every_s: float
    run: Callable[[], object]


@contextmanager
def repeating(chores: Iterable[Chore]) -> Iterator[None]:
    """Repeat each chore, first after one pause, until the block ends. A failed round is logged."""
    stop = threading.Event()

    def loop(chore: Chore) -> None:
        while not stop.wait(chore.every_s):
            try:
                chore.run()
            except TRANSIENT as error:
                log.warning("%s failed and will run again: %s", chore.name, getattr(error, "orig", error))
            except Exception:
                log.exception("%s failed and will run again", chore.name)

    threads = [threading.Thread(target=loop, args=[chore], name=chore.name, daemon=True) for chore in chores]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()
