"""Store the small posts that are waiting together: one thread hop, one lock query and one commit for all.

The busier the server, the larger the groups and the cheaper each post. This is only a shortcut. A post that
needs more than appending, finds its source locked or fails in any way is handed back to take the usual path.
"""

import asyncio
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from anyio import CapacityLimiter, to_thread
from sqlalchemy import Connection

from pvassay import PvassayError
from pvassay_ingestion.history.store import Entry, record_uploads
from pvassay_platform.database import Database
from pvassay_platform.series.catalog import Target, find_targets
from pvassay_platform.series.spool import Spool
from pvassay_platform.series.write import lock_name

log = logging.getLogger("pvassay.ingestion")

MAX_BYTES = 2**15
MAX_SOURCES = 10

_GROUP = 50

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True, slots=True)
class Prepared(Generic[T_co]):
    """What to store for a post, and its answer once that is done."""

    entries: Sequence[Entry]
    answer: T_co


class Post(Protocol[T_co]):
    """A body of measurements for one site."""

    @property
    def site_id(self) -> str: ...

    def run(self, database: Database) -> T_co:
        """Take the usual path: wait for the locks, merge, and commit."""

    def express_sources(self, spool: Spool) -> Sequence[str]:
        """Name the sources that it writes to, or none to take the usual path."""

    def prepare_express(
        self, connection: Connection, spool: Spool, targets: Mapping[str, Target]
    ) -> Prepared[T_co] | None:
        """Prepare it under its sources' locks, or return None to take the usual path."""


class Express:
    """The queue of one process. Only the event loop touches it."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: list[tuple[Post[Any], asyncio.Future[Prepared[Any] | None]]] = []
        self._task: asyncio.Task[None] | None = None
        self._thread = CapacityLimiter(1)

    async def offer(self, post: Post[T]) -> Prepared[T] | None:
        """Return once the post is durable, or None if it must take the usual path."""
        outcome: asyncio.Future[Prepared[T] | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((post, outcome))
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._drain())
        return await outcome

    async def _drain(self) -> None:
        while group := self._waiting[:_GROUP]:
            del self._waiting[:_GROUP]
            stored: dict[int, Prepared[Any]] = {}
            try:
                posts = [post for post, _ in group]
                stored = await to_thread.run_sync(store_group, self._database, posts, limiter=self._thread)
            except Exception as error:
                log.warning("a group of posts failed and each is tried alone: %s", type(error).__name__)
            for place, (_, outcome) in enumerate(group):
                if not outcome.done():
                    outcome.set_result(stored.get(place))


def store_group(database: Database, posts: Sequence[Post[Any]]) -> dict[int, Prepared[Any]]:
    """Store the posts that can go together, and return them by their place in the list."""
    with Spool() as spool:
        if not (wanted := _claim_sources(posts, spool)):
            return {}
        every = [(posts[place].site_id, name) for place, names in wanted.items() for name in names]
        with database.exclusive(*(lock_name(*pair) for pair in every), wait=False) as held:
            targets = find_targets(
                held.connection, [pair for pair in every if lock_name(*pair) in held.names]
            )
            ready = {}
            for place, names in wanted.items():
                post = posts[place]
                if all((post.site_id, name) in targets for name in names):
                    own = {name: targets[post.site_id, name] for name in names}
                    with suppress(PvassayError):
                        if prepared := post.prepare_express(held.connection, spool, own):
                            ready[place] = prepared
            if entries := [entry for prepared in ready.values() for entry in prepared.entries]:
                held.commit(lambda connection: record_uploads(connection, entries))
    return ready


def _claim_sources(posts: Iterable[Post[Any]], spool: Spool) -> dict[int, Sequence[str]]:
    """A source goes to the first post that names it: a second one must see what the first stored."""
    wanted, claimed = {}, set[tuple[str, str]]()
    for place, post in enumerate(posts):
        with suppress(PvassayError):
            names = post.express_sources(spool)
            pairs = {(post.site_id, name) for name in names}
            if 0 < len(names) <= MAX_SOURCES and claimed.isdisjoint(pairs):
                wanted[place] = names
                claimed |= pairs
    return wanted
