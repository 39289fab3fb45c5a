"""Take in a body of measurements: check the key's rights, receive it, and store it off the event loop."""

from collections.abc import Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from pvassay_ingestion import express
from pvassay_ingestion.express import Post
from pvassay_platform.database import Database
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.sites import load_site
from pvassay_platform.web.uploads import ReceivedFile, receiving

_LARGE_BYTES = 2**20
_LARGE_AT_ONCE = 2
_SMALL_AT_ONCE = 32

_RECEIVERS = {empty: asynccontextmanager(receiving(allow_empty=empty)) for empty in (False, True)}

T = TypeVar("T")


class Lanes:
    """Separate threads for large and small bodies, so that a backfill cannot hold up live posts.

    Requests past a lane's width wait their turn without taking a thread, which also bounds memory.
    """

    def __init__(self, database: Database) -> None:
        self.express = express.Express(database)
        self.large = CapacityLimiter(_LARGE_AT_ONCE)
        self.small = CapacityLimiter(_SMALL_AT_ONCE)


def permitted_site(request: Request, site_id: str) -> str:
    """Refuse a key that may not post to the site. Whether the site exists is checked with the write."""
    caller: Caller = request.scope["pvassay.caller"]
    caller.require_site(site_id)
    caller.require(Permission.INGEST)
    return site_id


async def receive_and_store(
    request: Request, site_id: str, as_post: Callable[[ReceivedFile], Post[T]], *, allow_empty: bool = False
) -> T:
    """Receive the body and store it. A large one is not read for a site that does not exist."""
    database: Database = request.app.state.platform.database
    lanes: Lanes = request.app.state.lanes
    length = request.headers.get("content-length", "")
    if not (length.isdecimal() and 0 < int(length) < _LARGE_BYTES):
        await to_thread.run_sync(_require_site, database, site_id)
    async with _RECEIVERS[allow_empty](request) as file:
        post, size = as_post(file), _unpacked_size(file)
        if size <= express.MAX_BYTES and (stored := await lanes.express.offer(post)):
            return stored.answer
        lane = lanes.large if size >= _LARGE_BYTES else lanes.small
        return await to_thread.run_sync(post.run, database, limiter=lane)


def _require_site(database: Database, site_id: str) -> None:
    with database.read() as connection:
        load_site(connection, site_id)


def _unpacked_size(file: ReceivedFile) -> int:
    """Estimate it: gzip ends with the size, and a workbook or Parquet file grows about tenfold."""
    magic, size = file.file.read(2), file.size
    if magic == b"\x1f\x8b" and size > 4:
        file.file.seek(-4, 2)
        size = max(size, int.from_bytes(file.file.read(4), "little"))
    file.file.seek(0)
    return 10 * size if magic in (b"PK", b"PA") else size
