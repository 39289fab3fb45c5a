"""Parameters of requests: times, intervals, and those that a route reads itself."""

import re
from datetime import datetime, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter, ValidationError

from pvassay import InputError
from pvassay_platform.series import Months

_LOST_PLUS = re.compile(r"(?<=[T ]\d\d:\d\d)((?::\d\d(?:\.\d+)?)?) (\d\d:?\d\d)$")
_MONTHS = re.compile(r"P(?:([0-9]{1,2})Y)?(?:([0-9]{1,3})M)?")
_DURATION = TypeAdapter(timedelta)


def _restore_plus(value: object) -> object:
    """An offset's plus sign arrives as a space unless the sender escapes it."""
    return _LOST_PLUS.sub(r"\1+\2", value) if isinstance(value, str) else value


LocalTime = Annotated[datetime, BeforeValidator(_restore_plus)]
"""A time that is on the site's clock unless it has an offset."""


def parameter(
    name: str, place: str, description: str, *, required: bool = False, **schema: Any
) -> dict[str, Any]:
    """Describe a parameter for OpenAPI. It is text unless ``schema`` says otherwise."""
    fields = {"name": name, "in": place, "required": required or place == "path", "description": description}
    return fields | {"schema": {"type": "string"} | schema}


def parse_interval(text: str) -> timedelta | Months:
    """Read an ISO 8601 duration. Months and years are those of the calendar."""
    text = text.strip().upper()
    if match := _MONTHS.fullmatch(text):
        if 1 <= (count := 12 * int(match[1] or 0) + int(match[2] or 0)) <= 120:
            return Months(count)
    elif text.startswith("P") and not re.search("[YM]", text.partition("T")[0]):
        try:
            return _DURATION.validate_python(text)
        except ValidationError:
            pass
    raise InputError(
        f"The interval {text!r} is not understood. Give an ISO 8601 duration of up to ten years, "
        "such as PT15M, PT1H, P1D or P1M (a calendar month).",
        code="invalid_interval",
    )
