"""Pass one request to a replica and its answer back, with h11 on asyncio streams.

A client like httpx reads no answer before it has sent the whole body, so it could not pass on the early
refusal of a large upload.
"""

import asyncio
import re
import socket
import time
from contextlib import suppress
from dataclasses import dataclass

import h11
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

_HOP_BY_HOP = frozenset({b"connection", b"keep-alive", b"te", b"trailer", b"transfer-encoding", b"upgrade"})
_NOT_FORWARDED = _HOP_BY_HOP | {b"host", b"expect", b"content-length", b"x-request-id"}
_NOT_RETURNED = _HOP_BY_HOP | {b"date", b"server"}
_UPLOAD = re.compile(r"/v1/influx/|/v1/sites/[^/]+/sources/[^/]+/measurements")
BROKEN = (OSError, h11.RemoteProtocolError)
_HELD_BYTES = 2**16  # a body up to this size is kept, so that it can be sent again
BLOCK_BYTES = 2**18
_SILENCE_S = 900  # a large upload is answered only once it is parsed and committed
_IDLE_S = 30
_KEEPALIVE = {"TCP_KEEPIDLE": 15, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 60_000}


@dataclass
class Relayed:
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
    async def begin(cls, scope: Scope, receive: Receive) -> "Relayed":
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


class Connection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer, self._http = reader, writer, h11.Connection(h11.CLIENT)
        self._idle_since = 0.0
        raw = writer.get_extra_info("socket")
        with suppress(OSError, AttributeError):  # they notice a vanished host; not every system has them
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                raw.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    async def relay(self, request: Relayed, host: bytes, send: Send) -> None:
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
        except BROKEN as error:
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

    async def _pump(self, request: Relayed, silence: asyncio.Timeout) -> None:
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
                self._http.receive_data(await self._reader.read(BLOCK_BYTES))
        if isinstance(event, h11.ConnectionClosed):
            raise ConnectionResetError("the service closed the connection")
        return event
