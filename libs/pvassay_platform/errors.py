"""Errors that carry their HTTP status, and the RFC 9457 document that describes any failure."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import ClassVar

from fastapi.exceptions import RequestValidationError
from pydantic import Field
from sqlalchemy import exc as sql
from starlette.exceptions import HTTPException

from pvassay import InputError, LimitError, PvassayError
from pvassay._base import Frozen

log = logging.getLogger("pvassay.errors")

_MAX_LISTED = 100


class ProblemItem(Frozen):
    """One field or line at fault."""

    message: str
    field: str | None = None
    line: int | None = None


class Problem(Frozen):
    """Why a request failed, after RFC 9457."""

    type: str = "about:blank"
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    code: str = Field(examples=["unknown_channel"])
    """A stable name for the cause."""
    detail: str = Field(examples=["Site 'austin' has no channel 'das/poa'. Did you mean 'das/poa_1'?"])
    """The cause and the remedy, in words."""
    errors: list[ProblemItem] = Field(default_factory=list)


class SetupError(PvassayError):
    """The process cannot start or go on with these settings."""


class ApiError(HTTPException, PvassayError):
    """A refusal whose class gives the HTTP status."""

    status: ClassVar[int]
    code: str
    default_headers: ClassVar[Mapping[str, str]] = {}

    def __init__(
        self, detail: str, *, code: str | None = None, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(self.status, detail, {**self.default_headers, **(headers or {})})
        self.code = code or self.code

    def __str__(self) -> str:
        return self.detail


class Unauthorized(ApiError):
    status, code = 401, "unauthorized"
    default_headers: ClassVar[Mapping[str, str]] = {"WWW-Authenticate": "Bearer"}


class Forbidden(ApiError):
    status, code = 403, "forbidden"


class NotFound(ApiError):
    status, code = 404, "not_found"


class Conflict(ApiError):
    status, code = 409, "conflict"


class TooLarge(ApiError):
    status, code = 413, "limit_exceeded"


class TooManyRequests(ApiError):
    status, code = 429, "rate_limited"


class Unavailable(ApiError):
    status, code = 503, "unavailable"


class Recorded(HTTPException):
    """A failure that was described earlier, such as the end of an analysis."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.status, problem.detail)
        self.problem = problem


# Faults of the database, its connection or the disk, which may pass: the same work can be tried again.
TRANSIENT = (sql.OperationalError, sql.InterfaceError, sql.TimeoutError, OSError)


def problem(status: int, code: str, detail: str, errors: list[ProblemItem] | None = None) -> Problem:
    """Build a problem document."""
    printable = detail.encode(errors="replace").decode()
    return Problem(
        title=HTTPStatus(status).phrase, status=status, code=code, detail=printable, errors=errors or []
    )


def describe(error: BaseException) -> Problem:
    """Turn any exception into a problem document, and log those that are not the caller's fault."""
    match error:
        case Recorded():
            return error.problem
        case sql.StatementError(orig=InputError() as cause):
            return describe(cause)
        case InputError():
            items = [_item(entry) for entry in error.errors[:_MAX_LISTED]]
            return problem(413 if isinstance(error, LimitError) else 422, error.code, str(error), items)
        case RequestValidationError():
            return _invalid_request(error)
        case ApiError():
            return problem(error.status, error.code, error.detail)
        case HTTPException():
            return _framework_refusal(error)
        case sql.IntegrityError():
            log.warning("constraint refused a write: %s", type(error.orig).__name__)
            detail = (
                "Another request changed or removed what this one refers to. Nothing was stored; try again."
            )
            return problem(409, "conflict", detail)
    if isinstance(error, TRANSIENT):
        log.error("storage failed: %s", getattr(error, "orig", error))
        detail = "The database or its disk is not available. Send the same request again later."
        return problem(503, "storage_unavailable", detail)
    log.error("unexpected error", exc_info=error)
    return problem(500, "internal_error", "The server met a fault of its own. Its log has the details.")


def _item(entry: Mapping[str, object]) -> ProblemItem:
    known = {name: value for name, value in entry.items() if name in ProblemItem.model_fields}
    return ProblemItem.model_validate({"message": "", **known})


def _invalid_request(error: RequestValidationError) -> Problem:
    items = []
    for entry in error.errors()[:_MAX_LISTED]:
        place, *path = entry["loc"]
        field, message = ".".join(map(str, path)) or place, entry["msg"].removeprefix("Value error, ")
        if entry["type"] == "json_invalid":
            field, message = "body", f"not valid JSON at character {field}: {entry['ctx']['error']}"
        elif entry["type"] == "extra_forbidden":
            message = "unknown field; see /docs for the known ones"
        elif entry["type"] == "missing" and field == "body":
            message = "the body is empty; send a JSON document"
        items.append(
            ProblemItem(field=ascii(field)[1:-1][:200], message=message.encode(errors="replace").decode())
        )
    detail = "; ".join(f"{item.field}: {item.message}" for item in items[:5])
    more = f" (and {len(items) - 5} more under errors)" if len(items) > 5 else ""
    return problem(422, "invalid_request", detail + more, items)


def _framework_refusal(error: HTTPException) -> Problem:
    if error.status_code == 404:
        return problem(404, "not_found", "No route has this path. See /docs for the routes.")
    if error.status_code == 405:
        return problem(405, "method_not_allowed", "This path does not take this method. See /docs.")
    if isinstance(error.__cause__, UnicodeError | RecursionError | ValueError):
        return problem(
            422, "invalid_request", "body: not readable as JSON; it is binary or nested too deeply"
        )
    return problem(error.status_code, "bad_request", error.detail)
