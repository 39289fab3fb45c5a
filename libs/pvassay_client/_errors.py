"""The client's exceptions."""

from collections.abc import Mapping
from typing import Any


class ClientError(Exception):
    """Base of the client's errors; raised itself when the server cannot be reached."""


class ApiError(ClientError):
    """The server refused a request or an analysis failed. The message is the server's own."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(problem["detail"])
        self.status: int = problem["status"]
        self.code: str = problem.get("code", "")
        self.errors: list[dict[str, Any]] = problem.get("errors", [])
