"""Check the key and the body's size before any route reads the request."""

import base64
import binascii

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, QueryParams
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pvassay_platform.analyses.links import authenticate_link
from pvassay_platform.errors import ApiError, TooLarge, Unauthorized
from pvassay_platform.keys import Caller, authenticate
from pvassay_platform.runtime import Platform
from pvassay_platform.web.context import INFLUX_PREFIX, error_response

KEYLESS_PATHS = frozenset({f"{INFLUX_PREFIX}ping"})


def presented_key(scope: Scope) -> str | None:
    """Return the key of a request: ``Bearer``, or as InfluxDB clients send it."""
    scheme, _, value = Headers(scope=scope).get("authorization", "").strip().partition(" ")
    if scheme.lower() in ("bearer", "token"):
        return value.strip() or None
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(value).decode(errors="replace").partition(":")[2] or None
        except (binascii.Error, ValueError):
            return None
    if scope["path"].startswith(INFLUX_PREFIX):
        return QueryParams(scope["query_string"]).get("p")
    return None


class Guard:
    """No request under ``/v1/`` reaches a route without a valid key, whatever the route declares."""

    def __init__(self, app: ASGIApp, platform: Platform) -> None:
        self.app, self.platform = app, platform

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/v1/"):
            await self.app(scope, receive, send)
            return
        started = False

        async def send_noting_start(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        try:
            if scope["path"] not in KEYLESS_PATHS:
                if (
                    self.platform.database.embedded
                ):  # one indexed row of a local file: quicker than a thread hop
                    scope["pvassay.caller"] = self._identify(scope)
                else:
                    scope["pvassay.caller"] = await run_in_threadpool(self._identify, scope)
            scope["pvassay.body_limit"] = self.platform.settings.max_json_bytes
            _assume_json(scope)
            await self.app(scope, _limited(scope, receive), send_noting_start)
        except Exception as error:
            if started or isinstance(error, ClientDisconnect):
                raise
            await error_response(error, scope["path"])(scope, receive, send)

    def _identify(self, scope: Scope) -> Caller:
        if secret := presented_key(scope):
            with self.platform.database.read() as connection:
                return authenticate(connection, secret)
        if scope["method"] == "GET" and (token := QueryParams(scope["query_string"]).get("link")):
            with self.platform.database.read() as connection:
                return authenticate_link(connection, token, scope["path"])
        raise Unauthorized("This request has no key. Send the header `Authorization: Bearer KEY`.")


def _assume_json(scope: Scope) -> None:
    """Let a JSON body work under any content type, as curl's default; files are known by their bytes."""
    if not Headers(scope=scope).get("content-type", "").lower().startswith("multipart/form-data"):
        others = [header for header in scope["headers"] if header[0] != b"content-type"]
        scope["headers"] = [*others, (b"content-type", b"application/json")]


def _limited(scope: Scope, receive: Receive) -> Receive:
    """Count the body against the scope's limit, which a route that takes a file raises before reading."""
    length = Headers(scope=scope).get("content-length", "")
    declared, seen = int(length) if length.isdecimal() else 0, 0

    def too_large() -> ApiError:
        limit = scope["pvassay.body_limit"]
        return TooLarge(f"The body is larger than the limit of {limit:,} bytes. Send it in smaller parts.")

    async def receive_counting() -> Message:
        nonlocal seen
        if declared > scope["pvassay.body_limit"]:
            raise too_large()
        message = await receive()
        seen += len(message.get("body", b""))
        if seen > scope["pvassay.body_limit"]:
            raise too_large()
        return message

    return receive_counting
