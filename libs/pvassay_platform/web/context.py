"""The outermost middleware: a request id, one log line, metrics, and a problem document for any failure."""

import logging
import re
import secrets
import time
from collections.abc import Mapping

import orjson
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pvassay_platform import logs
from pvassay_platform.errors import describe
from pvassay_platform.metrics import count_request

log = logging.getLogger("pvassay.requests")

INFLUX_PREFIX = "/v1/influx/"
PROBLEM_TYPE = "application/problem+json"

_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")


def error_response(error: BaseException, path: str) -> Response:
    """Answer with the problem document for an exception."""
    problem = describe(error)
    body = problem.model_dump(exclude_none=True)
    if path.startswith(INFLUX_PREFIX):
        # InfluxDB clients show `message` (v2) or `error` (v1), and Telegraf drops its batch on a 429.
        body |= {"message": problem.detail, "error": problem.detail}
        if problem.status == 429:
            body |= {"status": 503, "title": "Service Unavailable"}
    retry = {"Retry-After": "5"} if body["status"] in (429, 503) else {}
    given: Mapping[str, str] = getattr(error, "headers", None) or {}
    return Response(orjson.dumps(body), body["status"], {**retry, **given}, PROBLEM_TYPE)


class RequestContext:
    """Wrap an app. A service that the gateway calls in-process leaves all this to the gateway."""

    def __init__(self, app: ASGIApp, service: str) -> None:
        self.app, self.service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or "pvassay.request_id" in scope:
            await self.app(scope, receive, send)
            return
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(12)
        scope["pvassay.request_id"], scope["pvassay.service"] = request_id, self.service
        token, began, status = logs.request_id.set(request_id), time.perf_counter(), 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                ours = {b"x-request-id": request_id.encode(), b"x-content-type-options": b"nosniff"}
                message["headers"] = [
                    *(h for h in message.get("headers", []) if h[0] not in ours),
                    *ours.items(),
                ]
            await send(message)

        try:
            await self.app(scope, receive, send_with_id)
        except ClientDisconnect:
            status = status or 499
        except Exception as error:
            if status:  # the connection must break, so that half an answer does not pass for a whole one
                raise
            await error_response(error, scope["path"])(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - began)
            logs.request_id.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        count_request(scope, status, seconds)
        level = logging.DEBUG if scope["path"].startswith(("/health/", "/metrics")) else logging.INFO
        if log.isEnabledFor(level):
            caller = scope.get("pvassay.caller")
            fields = {
                "service": self.service,
                "method": scope["method"],
                "path": scope["path"],
                "status": status,
                "duration_ms": round(seconds * 1000, 1),
                "key_id": caller and caller.id,
            }
            log.log(level, "request", extra={"fields": fields})
