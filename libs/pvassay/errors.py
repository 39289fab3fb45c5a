"""The library's one exception tree. A message names the cause and, where there is one, the remedy."""

from collections.abc import Mapping, Sequence


class PvassayError(Exception):
    """Base of every error that pvassay raises on purpose."""


class InputError(PvassayError, ValueError):
    """The input cannot be used as it was given.

    ``code`` is a stable snake_case name for the cause. Each entry of ``errors`` has a ``message``
    and the ``field`` or ``line`` that it is about.
    """

    code = "invalid_input"

    def __init__(
        self, message: str, *, code: str | None = None, errors: Sequence[Mapping[str, str | int]] = ()
    ) -> None:
        super().__init__(message)
        self.code = code or self.code
        self.errors = [dict(entry) for entry in errors]


class LimitError(InputError):
    """The input is past a stated size limit."""

    code = "limit_exceeded"


class InsufficientDataError(InputError):
    """The input is well formed but cannot support a result."""

    code = "insufficient_data"
