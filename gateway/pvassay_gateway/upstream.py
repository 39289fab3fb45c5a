"""A service as the gateway sees it: an app in this process, or replicas reached over HTTP."""

import itertools
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, Protocol

import httpx
from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.types import Receive, Scope, Send

from pvassay_platform.errors import Unavailable

_HOP_BY_HOP = frozenset({b"connection", b"keep-alive", b"te", b"trailer", b"transfer-encoding", b"upgrade"})
_NOT_FORWARDED = _HOP_BY_HOP | {b"host", b"expect", b"x-request-id"}
_NOT_RETURNED = _HOP_BY_HOP | {b"date", b"server"}

# A large upload is answered only once it is parsed and committed.
_TIMEOUT = httpx.Timeout(900, connect=3).as_dict()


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
    """Streams requests to a service's replicas in turn, passing over those that take no connection."""

    def __init__(self, name: str, urls: Sequence[str]) -> None:
        self.name = name
        self._urls = [httpx.URL(url) for url in urls]
        self._turn = itertools.count()
        # A bare transport keeps no cookies, follows no redirect and ignores proxy variables.
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=32, keepalive_expiry=30)
        self._transport = httpx.AsyncHTTPTransport(limits=limits)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        target = scope["raw_path"] + (b"?" + scope["query_string"] if scope["query_string"] else b"")
        headers = [header for header in scope["headers"] if header[0] not in _NOT_FORWARDED]
        headers.append((b"x-request-id", scope["pvassay.request_id"].encode()))
        has_body = any(name in (b"content-length", b"transfer-encoding") for name, _ in scope["headers"])
        body = Request(scope, receive).stream() if has_body else None
        response = await self._send(scope["method"], target, headers, body)
        try:
            returned = [(name.lower(), value) for name, value in response.headers.raw]
            kept = [header for header in returned if header[0] not in _NOT_RETURNED]
            await send({"type": "http.response.start", "status": response.status_code, "headers": kept})
            async for block in response.aiter_raw():
                await send({"type": "http.response.body", "body": block, "more_body": True})
            await send({"type": "http.response.body"})
        finally:
            await response.aclose()

    async def openapi(self) -> dict[str, Any]:
        response = await self._send("GET", b"/openapi.json", [], None)
        await response.aread()
        document: dict[str, Any] = response.json()
        return document

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with self._transport:
            yield

    async def _send(
        self,
        method: str,
        target: bytes,
        headers: list[tuple[bytes, bytes]],
        body: AsyncIterator[bytes] | None,
    ) -> httpx.Response:
        first = next(self._turn)
        extensions = {"timeout": _TIMEOUT, "target": target}
        for step in range(len(self._urls)):
            url = self._urls[(first + step) % len(self._urls)]
            request = httpx.Request(method, url, headers=headers, content=body, extensions=extensions)
            try:
                return await self._transport.handle_async_request(request)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue  # nothing was sent, so the next replica can have the same body
            except httpx.TransportError:
                break
        raise Unavailable(
            f"The {self.name} service does not answer. Send the request again later; an upload is safe to "
            "repeat, and so is any request with an Idempotency-Key.",
            code="service_unavailable",
        )
