"""Send a request, and send it again only where that cannot do anything twice."""

import json
import random
import re
import ssl
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import IO, Any

import httpx

from pvassay_client._bodies import FileBody, plain
from pvassay_client._errors import ApiError, ClientError, UnreachableError

Params = Mapping[str, Any] | None

_IGNORES_IDEMPOTENCY_KEY = re.compile(r"^/v1/influx/|/(acknowledge|apply)/?$")
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_PASSING_STATUSES = (408, 429, 502, 503, 504)
_FIRST_PAUSE_S, _LONGEST_PAUSE_S, _LONGEST_RETRY_AFTER_S = 0.5, 30, 120
_NEVER_BY_PROXY = ("all://localhost", "all://127.0.0.1", "all://[::1]")


def is_repeatable(method: str, path: str) -> bool:
    """Tell whether a request may be sent again when it is unknown what became of it."""
    keyed = method == "POST" and not _IGNORES_IDEMPOTENCY_KEY.search(path.partition("?")[0])
    return keyed or method == "GET"


class Transport:
    """The connections to one server."""

    def __init__(
        self, url: str, key: str, timeout_s: float, retries: int, tls: ssl.SSLContext | None
    ) -> None:
        if not re.fullmatch(r"[!-~]+", key := key.strip()):
            raise ClientError("The key is empty or holds characters that no key has. Copy it again.")
        self._url, self._retries = _base_url(url), max(retries, 0)
        self._http = httpx.Client(
            base_url=self._url,
            headers={"Authorization": f"Bearer {key}"},
            timeout=httpx.Timeout(timeout_s, connect=min(timeout_s, 10)),
            verify=tls or True,
            mounts=dict.fromkeys(_NEVER_BY_PROXY),
        )

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, params: Params = None, **more: Any) -> Any:
        """Return the answer's JSON, or None if it has no content."""
        response = self.send(method, path, params, **more)
        try:
            return None if response.status_code == 204 else response.json()
        except ValueError:
            raise UnreachableError(
                f"The answer to {method} {path} is not JSON. Check that {self._url} is a pvassay server."
            ) from None

    def send(
        self,
        method: str,
        path: str,
        params: Params = None,
        *,
        body: Any = None,
        headers: Mapping[str, str] | None = None,
        into: IO[bytes] | None = None,
    ) -> httpx.Response:
        """Return a successful answer. With ``into``, its content goes to that file."""
        request, repeatable = self._build(method, path, params, body, headers), is_repeatable(method, path)
        attempt = 0
        while True:
            pause = min(_FIRST_PAUSE_S * 2 ** min(attempt, 10), _LONGEST_PAUSE_S) * random.uniform(0.5, 1)
            last = attempt == self._retries
            try:
                response = self._exchange(request, into)
            except httpx.RequestError as error:
                safe = repeatable or isinstance(error, _NEVER_SENT)
                if last or not safe:
                    doubt = (
                        "" if safe else " The request may have been carried out: look before repeating it."
                    )
                    cause = str(error).rstrip(".") or type(error).__name__
                    raise UnreachableError(f"No answer from {self._url}: {cause}.{doubt}") from error
            else:
                if response.is_success:
                    return response
                status, asked = response.status_code, _retry_after_s(response)
                safe = status == 429 or (repeatable and status in _PASSING_STATUSES)
                if last or not safe or asked > _LONGEST_RETRY_AFTER_S:
                    raise _refusal(response)
                pause = max(pause, asked)
            time.sleep(pause)
            attempt += 1

    def _build(
        self, method: str, path: str, params: Params, body: Any, more: Mapping[str, str] | None
    ) -> httpx.Request:
        if not re.match(r"/(?!/)", path):  # a whole address would take the key to another host
            raise ClientError(f"Give a path on the server, such as /v1/sites, not {path!r}.")
        headers = ({"Idempotency-Key": uuid.uuid4().hex} if method == "POST" else {}) | dict(more or {})
        given = {name: value for name, value in plain(params or {}).items() if value is not None}
        try:
            if isinstance(body, FileBody):
                headers |= {"Content-Type": "application/octet-stream", "Content-Length": str(body.size)}
            elif body is not None:
                headers["Content-Type"] = "application/json"
                body = json.dumps(plain(body), allow_nan=False, separators=(",", ":")).encode()
            url = httpx.URL(path).copy_merge_params(given) if given else path
            return self._http.build_request(method, url, content=body, headers=headers)
        except (ValueError, httpx.InvalidURL) as error:
            raise ClientError(f"The request cannot be sent: {error}") from None

    def _exchange(self, request: httpx.Request, into: IO[bytes] | None) -> httpx.Response:
        response = self._http.send(request, stream=True)
        try:
            if into and response.is_success:
                into.seek(0)
                into.truncate()
                into.writelines(response.iter_bytes())
            else:
                response.read()
        finally:
            response.close()
        return response


def _base_url(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, ValueError):
        parsed = httpx.URL(url.strip())
        usable = parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16
        if usable and not (parsed.userinfo or parsed.query or parsed.fragment):
            return parsed
    raise ClientError("The server's address must look like https://host or http://host:8000.")


def _retry_after_s(response: httpx.Response) -> float:
    text = response.headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    try:
        return (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0


def _refusal(response: httpx.Response) -> ApiError:
    problem: Any = None
    with suppress(ValueError):
        problem = response.json()
    said = (problem.get("detail") or problem.get("message")) if isinstance(problem, dict) else None
    if isinstance(said, str) and isinstance(problem.get("code"), str):
        problem |= {"detail": said}
    else:
        heading = f"{response.url.host} answered {response.status_code} {response.reason_phrase}".strip()
        if target := response.headers.get("location"):
            problem = {"detail": f"{heading}, pointing to {target}. Use the server's final address."}
        else:
            problem = {"detail": f"{heading}, not as pvassay does. Check the address and any proxy."}
    return ApiError(problem | {"status": response.status_code}, response.headers.get("x-request-id"))
