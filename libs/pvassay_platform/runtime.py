"""What a running process holds, and its periodic work."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from urllib.parse import urlsplit

from pvassay_platform.database import Database
from pvassay_platform.errors import TRANSIENT, SetupError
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
    wake: threading.Event = field(default_factory=threading.Event)
    """Setting it ends the pause."""


@contextmanager
def repeating(chores: Iterable[Chore]) -> Iterator[None]:
    """Repeat each chore, first after one pause, until the block ends. A failed round is logged."""
    stop = threading.Event()

    def loop(chore: Chore) -> None:
        while not stop.is_set():
            chore.wake.wait(chore.every_s)
            chore.wake.clear()
            if stop.is_set():
                return
            try:
                chore.run()
            except TRANSIENT as error:
                log.warning("%s failed and will run again: %s", chore.name, getattr(error, "orig", error))
            except Exception:
                log.exception("%s failed and will run again", chore.name)

    threads = {threading.Thread(target=loop, args=[c], name=c.name, daemon=True): c for c in chores}
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread, chore in threads.items():
            chore.wake.set()
            thread.join()


def redis_url(settings: Settings) -> str:
    """Return the address of Redis, after checking its form and that its client is installed."""
    url = settings.redis_url.get_secret_value().strip() if settings.redis_url else ""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise SetupError(
            "PVASSAY_REDIS_URL must look like redis://:PASSWORD@HOST:6379/0, or rediss:// for TLS."
        )
    if not (find_spec("celery") and find_spec("redis")):
        raise SetupError("PVASSAY_REDIS_URL needs Celery. Install pvassay with its extra: pvassay[celery].")
    return url
