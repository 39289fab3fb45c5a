"""A service as the gateway sees it: an app in this process, or replicas reached over HTTP.

Replicas are spoken to with h11 on asyncio streams. A client like httpx reads no answer before it has sent
the whole body, so it could not pass on the early refusal of a large upload.
"""

import asyncio
import logging
import re
import socket
import ssl
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol
from urllib.parse import urlsplit

import h11
import orjson
from fastapi import FastAPI
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive, Scope, Send

from pvassay_platform.errors import SetupError, Unavailable

log = logging.getLogger("pvassay.gateway")

_HOP_BY_HOP = frozenset({b"connection", b"keep-alive", b"te", b"trailer", b"transfer-encoding", b"upgrade"})
_NOT_FORWARDED = _HOP_BY_HOP | {b"host", b"expect", b"content-length", b"x-request-id"}
_NOT_RETURNED = _HOP_BY_HOP | {b"date", b"server"}
_UPLOAD = re.compile(r"/v1/influx/|/v1/sites/[^/]+/sources/[^/]+/measurements")
_BROKEN = (OSError, h11.RemoteProtocolError)

_HELD_BYTES = 2**16  # a body up to this size is kept, so that it can be sent again
_BLOCK_BYTES = 2**18
_CONNECT_S = 3
_SILENCE_S = 900  # a large upload is answered only once it is parsed and committed
_IDLE_S = 30
_IDLE_CONNECTIONS = 256
_REVIEW_S = 5  # for this long a name's addresses are trusted, and a replica that failed is tried last
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 60_000}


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
        self._origins = [_Origin(url, f"PVASSAY_{name.upper()}_URL") for url in urls]
        self._turn = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = await _Request.begin(scope, receive)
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
            except _BROKEN as error:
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
        with suppress(*_BROKEN):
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

    async def _in_order(self) -> list["_Replica"]:
        replicas = [replica for origin in self._origins for replica in await origin.replicas()]
        if len(replicas) > 1:
            self._turn = (self._turn + 1) % len(replicas)
            recently = time.monotonic() - _REVIEW_S
            replicas = replicas[self._turn :] + replicas[: self._turn]
            replicas.sort(key=lambda replica: (replica.failed_at > recently, replica.active))
        return replicas


class _Origin:
    """One URL of the settings. While its name does not resolve, the last known addresses stand."""

    def __init__(self, url: str, setting: str) -> None:
        try:
            parts = urlsplit(url)
            self.host, self.port = parts.hostname, parts.port or {"http": 80, "https": 443}[parts.scheme]
            self.host_header = parts.netloc.encode("ascii")
            if not self.host or parts.scheme not in ("http", "https") or parts.path.strip("/"):
                raise ValueError(url)
        except (KeyError, ValueError):
            raise SetupError(f"{setting} must look like http://HOST:PORT; commas separate several.") from None
        self.tls = ssl.create_default_context() if parts.scheme == "https" else None
        self._known: dict[str, _Replica] = {}
        self._lookup: asyncio.Task[None] | None = None
        self._looked_at = 0.0

    async def replicas(self) -> list["_Replica"]:
        age = time.monotonic() - self._looked_at
        if self._lookup is None or (self._lookup.done() and (age > _REVIEW_S or not self._known)):
            self._lookup = asyncio.create_task(self._resolve())
        if not self._lookup.done() and (age > 2 * _REVIEW_S or not self._known):
            await asyncio.wait([self._lookup], timeout=_CONNECT_S)
        return list(self._known.values())

    def close(self) -> None:
        if self._lookup:
            self._lookup.cancel()
        for replica in self._known.values():
            replica.retire()

    async def _resolve(self) -> None:
        try:
            found = await asyncio.to_thread(socket.getaddrinfo, self.host, self.port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError) as error:
            log.warning("%s does not resolve: %s", self.host, error)
        else:
            addresses = sorted({str(entry[4][0]) for entry in found})
            for gone in self._known.keys() - addresses:
                self._known[gone].retire()
            self._known = {one: self._known.get(one) or _Replica(self, one) for one in addresses}
        self._looked_at = time.monotonic()


@dataclass
class _Replica:
    origin: _Origin
    address: str
    active: int = 0
    failed_at: float = float("-inf")
    retired: bool = False
    idle: list["_Connection"] = field(default_factory=list)

    async def connect(self) -> "_Connection":
        tls, name = self.origin.tls, self.origin.host if self.origin.tls else None
        async with asyncio.timeout(_CONNECT_S):
            streams = await asyncio.open_connection(
                self.address, self.origin.port, ssl=tls, server_hostname=name, limit=_BLOCK_BYTES
            )
        return _Connection(*streams)

    def take_idle(self) -> "_Connection | None":
        while self.idle:
            if (connection := self.idle.pop()).usable():
                return connection
            connection.close()
        return None

    def give_back(self, connection: "_Connection") -> None:
        if self.retired or not connection.start_next():
            connection.close()
            return
        self.idle.append(connection)
        if len(self.idle) > _IDLE_CONNECTIONS or not self.idle[0].usable():
            self.idle.pop(0).close()

    def close_idle(self) -> None:
        while self.idle:
            self.idle.pop().close()

    def retire(self) -> None:
        self.retired = True
        self.close_idle()


@dataclass
class _Request:
    """A caller's request, with as much of its body as has been read."""

    scope: Scope
    receive: Receive
    headers: list[tuple[bytes, bytes]]
    held: bytes = b""
    whole: bool = False
    repeatable: bool = False
    sent: int = 0
    answering: bool = False

    @classmethod
    async def begin(cls, scope: Scope, receive: Receive) -> "_Request":
        given = dict(scope["headers"])
        request = cls(scope, receive, [h for h in scope["headers"] if h[0] not in _NOT_FORWARDED])
        if request_id := scope.get("pvassay.request_id"):
            request.headers.append((b"x-request-id", request_id.encode()))
        length = given.get(b"content-length")
        if int(length) <= _HELD_BYTES if length else b"expect" not in given:
            while not request.whole and len(request.held) <= _HELD_BYTES:
                request.held += await request.read()
        if request.whole:
            request.headers.append((b"content-length", b"%d" % len(request.held)))
            repeats = given.get(b"idempotency-key") or _UPLOAD.match(scope["path"])
            method = scope["method"]
            request.repeatable = method in ("GET", "HEAD") or (method in ("POST", "PUT") and bool(repeats))
        else:
            framing = (b"content-length", length) if length else (b"transfer-encoding", b"chunked")
            request.headers += [framing, (b"expect", b"100-continue")]
        return request

    def may_be_sent(self) -> bool:
        return self.sent < (2 if self.repeatable else 1)

    async def read(self) -> bytes:
        message = await self.receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        self.whole = not message.get("more_body")
        return bytes(message.get("body", b""))

    def head(self, host: bytes) -> h11.Request:
        scope = self.scope
        target = scope["raw_path"] + (b"?" + scope["query_string"] if scope["query_string"] else b"")
        try:
            return h11.Request(
                method=scope["method"], target=target, headers=[(b"host", host), *self.headers]
            )
        except h11.LocalProtocolError:
            detail = "The address or a header holds a character that HTTP does not allow. Percent-encode it."
            raise HTTPException(400, detail) from None


class _Connection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer, self._http = reader, writer, h11.Connection(h11.CLIENT)
        self._idle_since = 0.0
        raw = writer.get_extra_info("socket")
        with suppress(OSError, AttributeError):  # they notice a vanished host; not every system has them
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                raw.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    async def relay(self, request: _Request, host: bytes, send: Send) -> None:
        """Send the request and pass its answer on. A large body is read only once the service asks for it."""
        head = request.head(host)
        if request.whole:
            request.sent += 1
            self._write(head, h11.Data(data=request.held), h11.EndOfMessage())
        else:
            self._write(head)
        pump: asyncio.Task[None] | None = None
        try:
            async with asyncio.timeout(_SILENCE_S) as silence:
                while not isinstance(answer := await self._next(), h11.Response):
                    if not (pump or request.whole):
                        request.sent += 1
                        pump = asyncio.create_task(self._pump(request, silence))
        except _BROKEN as error:
            if pump and pump.done() and isinstance(pump.exception(), ClientDisconnect):
                raise ClientDisconnect from None
            if isinstance(error, TimeoutError):
                request.repeatable = False  # the caller has waited long enough
            raise
        finally:
            if pump and not pump.cancel():
                pump.exception()
        request.answering = True
        headers = [header for header in answer.headers if header[0] not in _NOT_RETURNED]
        await send({"type": "http.response.start", "status": answer.status_code, "headers": headers})
        while isinstance(part := await self._next(_SILENCE_S), h11.Data):
            await send({"type": "http.response.body", "body": bytes(part.data), "more_body": True})
        await send({"type": "http.response.body"})

    def start_next(self) -> bool:
        """Get ready for another request, if the last one ended cleanly in both directions."""
        if self._http.our_state is not h11.DONE or self._http.their_state is not h11.DONE:
            return False
        self._http.start_next_cycle()
        self._idle_since = time.monotonic()
        return True

    def usable(self) -> bool:
        fresh = time.monotonic() - self._idle_since < _IDLE_S
        return fresh and not (self._reader.at_eof() or self._writer.is_closing())

    def close(self) -> None:
        self._writer.transport.abort()

    async def _pump(self, request: _Request, silence: asyncio.Timeout) -> None:
        try:
            self._write(h11.Data(data=request.held))
            while not request.whole:
                self._write(h11.Data(data=await request.read()))
                await self._writer.drain()
                silence.reschedule(asyncio.get_running_loop().time() + _SILENCE_S)
            self._write(h11.EndOfMessage())
        except ClientDisconnect:
            self.close()  # the service must not take half a file for a whole one
            raise

    def _write(self, *events: h11.Event) -> None:
        if self._writer.is_closing():
            raise ConnectionResetError("the service closed the connection")
        # An empty block would read as the end of a chunked body.
        filled = [event for event in events if not isinstance(event, h11.Data) or event.data]
        self._writer.write(b"".join(self._http.send(event) or b"" for event in filled))

    async def _next(self, timeout_s: float | None = None) -> object:
        while (event := self._http.next_event()) is h11.NEED_DATA:
            async with asyncio.timeout(timeout_s):
                self._http.receive_data(await self._reader.read(_BLOCK_BYTES))
        if isinstance(event, h11.ConnectionClosed):
            raise ConnectionResetError("the service closed the connection")
        return event
