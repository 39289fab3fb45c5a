"""A service as the gateway sees it: an app in this process, or replicas reached over HTTP."""

import logging
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from typing import Any, Protocol

import orjson
from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.types import Message, Receive, Scope, Send

from pvassay_gateway.relay import BROKEN, Relayed
from pvassay_gateway.replicas import REVIEW_S, Origin, Replica
from pvassay_platform.errors import Unavailable

log = logging.getLogger("pvassay.gateway")


class Upstream(Protocol):
    """An ASGI app that can also describe itself."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer a request."""

    async def openapi(self) -> dict[str, Any]:
        """Return the service's OpenAPI document."""

    def running(self) -> AbstractAsyncContextManager[object]:
        """Hold whatever it needs while the gateway serves."""


class LocalService:
    """A service in the gateway's own process."""

    def __init__(self, app: FastAPI) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self.app(scope, receive, send)

    async def openapi(self) -> dict[str, Any]:
        return await run_in_threadpool(self.app.openapi)

    def running(self) -> AbstractAsyncContextManager[object]:
        return self.app.router.lifespan_context(self.app)


class RemoteService:
    """Streams each request to the least busy replica. Every address of every URL is one."""

    def __init__(self, name: str, urls: Sequence[str]) -> None:
        self.name = name
        self._origins = [Origin(url, f"PVASSAY_{name.upper()}_URL") for url in urls]
        self._turn = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = await Relayed.begin(scope, receive)
        untried = await self._in_order()
        while untried and request.may_be_sent():
            replica = untried.pop(0)
            # Only a request that can be repeated risks a connection that may have gone stale.
            connection = reused = replica.take_idle() if request.repeatable and not request.sent else None
            replica.active += 1
            try:
                connection = connection or await replica.connect()
                await connection.relay(request, replica.origin.host_header, send)
                return
            except BROKEN as error:
                if request.answering:
                    raise
                replica.close_idle()
                if reused:  # it may have restarted; but the others come first, as a dying one still accepts
                    untried.append(replica)
                else:
                    log.warning(
                        "%s at %s:%d failed: %r", self.name, replica.address, replica.origin.port, error
                    )
                    replica.failed_at = time.monotonic()
            finally:
                replica.active -= 1
                if connection:
                    replica.give_back(connection)
        raise Unavailable(
            f"The {self.name} service does not answer. Send the request again later; an upload is safe to "
            "repeat, and so is any request with an Idempotency-Key.",
            code="service_unavailable",
        )

    async def openapi(self) -> dict[str, Any]:
        messages: list[Message] = []

        async def nothing() -> Message:
            return {"type": "http.request"}

        async def keep(message: Message) -> None:
            messages.append(message)

        scope = {
            "method": "GET",
            "path": "",
            "raw_path": b"/openapi.json",
            "query_string": b"",
            "headers": [],
        }
        with suppress(*BROKEN):
            await self(scope, nothing, keep)
            if messages[0]["status"] == 200:
                return dict(orjson.loads(b"".join(message.get("body", b"") for message in messages)))
        raise Unavailable(f"The {self.name} service does not describe itself.")

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            yield
        finally:
            for origin in self._origins:
                origin.close()

    async def _in_order(self) -> list[Replica]:
        replicas = [replica for origin in self._origins for replica in await origin.replicas()]
        if len(replicas) > 1:
            self._turn = (self._turn + 1) % len(replicas)
            recently = time.monotonic() - REVIEW_S
            replicas = replicas[self._turn :] + replicas[: self._turn]
            replicas.sort(key=lambda replica: (replica.failed_at > recently, replica.active))
        return replicas
