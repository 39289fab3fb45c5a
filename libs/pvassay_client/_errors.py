"""The client's exceptions."""

from collections.abc import Mapping
from typing import Any, Self

from pvassay_client._types import Analysis


class ClientError(Exception):
    """Base of the client's errors; raised itself for an argument that cannot be used."""


class UnreachableError(ClientError):
    """No whole answer came from a pvassay server, after every attempt that was safe."""


class ApiError(ClientError):
    """A request was refused or an analysis failed. The message is the server's own.

    ``code`` is stable for programs. It is empty when something else answered, such as a proxy.
    """

    def __init__(self, problem: Mapping[str, Any], request_id: str | None = None) -> None:
        super().__init__(problem["detail"])
        self.status: int = problem["status"]
        self.code: str = problem.get("code", "")
        self.errors: list[dict[str, Any]] = problem.get("errors") or []
        self.request_id = request_id
        self._problem = problem

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self._problem, self.request_id)


class AnalysisTimeoutError(ClientError):
    """The wait ended, and the analysis goes on. Pass ``analysis`` to ``Client.wait`` to wait again."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(f"The analysis {analysis['id']} is still {analysis['status']}. Wait for it again.")
        self.analysis = analysis

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.analysis,)
