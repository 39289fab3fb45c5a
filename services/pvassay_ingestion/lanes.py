"""Separate threads for large and small uploads, so that a backfill cannot hold up live posts."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Request

LARGE_BYTES = 2**20

_LARGE_AT_ONCE = 2
_SMALL_AT_ONCE = 32

T = TypeVar("T")


class Lanes:
    """Requests past a lane's width wait their turn without taking a thread. This also bounds memory."""

    def __init__(self) -> None:
        self.large = CapacityLimiter(_LARGE_AT_ONCE)
        self.small = CapacityLimiter(_SMALL_AT_ONCE)


async def in_lane(request: Request, size: int, work: Callable[[], T]) -> T:
    """Do the work for a body of ``size`` bytes off the event loop."""
    lanes: Lanes = request.app.state.lanes
    return await to_thread.run_sync(work, limiter=lanes.large if size >= LARGE_BYTES else lanes.small)
