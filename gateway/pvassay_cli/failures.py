"""Say in one line why a command failed."""

from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError

from pvassay import PvassayError
from pvassay_client import ClientError


def explain(error: Exception) -> str | None:
    """Return the line, or None for a fault of our own, whose traceback is worth having."""
    match error:
        case PvassayError() | ClientError():
            return str(error)
        case ValidationError():
            first = error.errors()[0]
            field = ".".join(map(str, first["loc"]))
            name = f"PVASSAY_{field.upper()}" if error.title == "Settings" else field
            return f"{name}: {first['msg'].removeprefix('Value error, ')}".removeprefix(": ")
        case DBAPIError():
            return f"The database failed: {error.orig}"
        case OSError():
            return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return None
