"""Requests to one server with one key."""

import time
from collections.abc import Mapping
from typing import Any, Self

import httpx

from pvassay_client._errors import ApiError, ClientError

Params = Mapping[str, Any] | None


class Client:
    """A connection to a pvassay server."""

    def __init__(self, url: str, key: str) -> None:
        self._http = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {key}"}, timeout=600)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def get(self, path: str, params: Params = None) -> Any:
        """GET a JSON document."""
        return self._send("GET", path, params).json()

    def post(
        self, path: str, body: Any = None, *, content: bytes | None = None, params: Params = None
    ) -> Any:
        """POST a JSON ``body`` or a file's ``content``."""
        return self._send("POST", path, params, json=body, content=content).json()

    def patch(self, path: str, body: Any) -> Any:
        """PATCH with a JSON body."""
        return self._send("PATCH", path, None, json=body).json()

    def download(self, path: str, params: Params = None) -> bytes:
        """GET a file, such as a report."""
        return self._send("GET", path, params).content

    def analyze(self, path: str, body: Any) -> Any:
        """POST an analysis and wait for its result."""
        analysis = self.post(path, body)
        while analysis["status"] in ("queued", "running"):
            time.sleep(0.5)
            analysis = self.get(f"{path}/{analysis['id']}")
        if analysis["status"] == "failed":
            raise ApiError(analysis["error"])
        return analysis

    def _send(self, method: str, path: str, params: Params, **body: Any) -> httpx.Response:
        given = {name: value for name, value in (params or {}).items() if value is not None}
        try:
            response = self._http.request(method, path, params=given or None, **body)
        except httpx.TransportError as error:
            raise ClientError(f"Cannot reach {self._http.base_url}: {error}") from error
        if response.is_error:
            raise ApiError(response.json())
        return response
