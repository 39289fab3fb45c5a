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


def _as_meant(value: object) -> object:
    """Refuse 20240601, which would pass as seconds since 1970, and restore an offset's unescaped plus."""
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"[0-9]{1,8}", value):
        raise ValueError("write a date as 2024-06-01, or a time as 2024-06-01T12:00")
    return _LOST_PLUS.sub(r"\1+\2", value)


LocalTime = Annotated[datetime, BeforeValidator(_as_meant)]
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
