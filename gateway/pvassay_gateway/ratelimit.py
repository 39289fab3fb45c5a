"""Limit the requests of each key in each minute of the clock."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from starlette.datastructures import QueryParams
from starlette.types import ASGIApp, Receive, Scope, Send

from pvassay_platform.errors import TooManyRequests
from pvassay_platform.keys import digest
from pvassay_platform.runtime import redis_url
from pvassay_platform.settings import Settings
from pvassay_platform.web.guard import presented_key

log = logging.getLogger("pvassay.ratelimit")

_BLOCKS = 1000
_REDIS_TIMEOUT_S = 1
_REDIS_REST_S = 10


@dataclass(slots=True)
class _Allowance:
    """What one replica knows of one key in this minute."""

    used: int = 0
    granted: int = 0
    spent: bool = False
    asking: asyncio.Lock = field(default_factory=asyncio.Lock)


class Limiter:
    """Replicas draw a key's allowance from Redis a thousandth at a time, so few requests wait for Redis.

    Without Redis, or while it is away, each replica grants the whole limit by itself.
    """

    def __init__(self, settings: Settings, clock: Callable[[], float] = time.time) -> None:
        self.limit, self._clock = settings.rate_limit_per_minute, clock
        self._minute = 0
        self._allowances: dict[int, _Allowance] = {}
        self._shared = _SharedCounts(redis_url(settings)) if settings.redis_url and self.limit else None

    async def admit(self, secret: str) -> None:
        """Count one request, or refuse it with 429."""
        minute, second = divmod(self._clock(), 60)
        if minute != self._minute:
            self._minute, self._allowances = int(minute), {}
        name = hash(secret)  # a made-up key can be long, and is never looked up here
        allowance = self._allowances.get(name) or self._allowances.setdefault(name, _Allowance())
        if allowance.used >= allowance.granted:
            async with allowance.asking:
                if allowance.used >= allowance.granted and not allowance.spent:
                    await self._draw(allowance, f"pvassay:requests:{int(minute)}:{digest(secret)[:32]}")
        if allowance.used >= allowance.granted:
            wait_s = math.ceil(60 - second)
            raise TooManyRequests(
                f"This key has made its {self.limit:,} requests for this minute. Send this one again in "
                f"{wait_s} s, or send more rows in each request.",
                headers={"Retry-After": str(wait_s)},
            )
        allowance.used += 1

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Close the connections to Redis when the block ends."""
        try:
            yield
        finally:
            if self._shared:
                await self._shared.redis.aclose()

    async def _draw(self, allowance: _Allowance, counter: str) -> None:
        block = max(1, self.limit // _BLOCKS)
        by_all = await self._shared.add(counter, block) if self._shared else 0
        left = self.limit - max(by_all - block, allowance.granted)
        allowance.granted += max(0, min(block, left))
        allowance.spent = left <= block


class _SharedCounts:
    def __init__(self, url: str) -> None:
        from redis.asyncio import BlockingConnectionPool, Redis

        self.redis = Redis.from_pool(BlockingConnectionPool.from_url(url, max_connections=16))
        self._away_until = 0.0

    async def add(self, counter: str, amount: int) -> int:
        """Add to a counter and return its new value, or 0 while Redis is away."""
        from redis import RedisError

        if time.monotonic() < self._away_until:
            return 0
        try:
            async with asyncio.timeout(_REDIS_TIMEOUT_S), self.redis.pipeline() as steps:
                steps.incrby(counter, amount)
                steps.expire(counter, 120)
                total, _ = await steps.execute()
        except (RedisError, OSError) as error:
            self._away_until = time.monotonic() + _REDIS_REST_S
            log.warning("Redis does not answer, so this replica counts requests alone: %r", error)
            return 0
        return int(total)


class RateLimit:
    """Middleware that counts every API request under its key or shared link, valid or not."""

    def __init__(self, app: ASGIApp, limiter: Limiter) -> None:
        self.app, self.limiter = app, limiter

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        counted = self.limiter.limit and scope["type"] == "http" and scope["path"].startswith("/v1/")
        if counted and (secret := presented_key(scope) or QueryParams(scope["query_string"]).get("link")):
            await self.limiter.admit(secret)
        await self.app(scope, receive, send)
