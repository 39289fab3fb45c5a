"""A local command's files and options, on their way into requests."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from pvassay import InputError
from pvassay_cli.failures import flags_for, with_flags
from pvassay_cli.receipts import READER_FLAGS

if TYPE_CHECKING:
    from pvassay_client import Analysis, Client


def file_argument(help_text: str) -> Any:
    return typer.Argument(exists=True, dir_okay=False, help=help_text)


def file_option(help_text: str) -> Any:
    return typer.Option(exists=True, dir_okay=False, metavar="FILE", help=help_text)


def request_option(route: str) -> Any:
    """Return the ``--options`` option of a command."""
    return file_option(f"More of the request, as JSON for POST {route}.")


def read_json(path: Path | None, *objects: str) -> dict[str, Any]:
    """Read a JSON object, in which the fields ``objects`` are objects too if they are there."""
    try:
        document = json.loads(path.read_bytes()) if path else {}
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}.") from None
    if not isinstance(document, dict) or not all(isinstance(document.get(n) or {}, dict) for n in objects):
        raise InputError(f"{path} must hold a JSON object, like a request's body.")
    return document


def pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    """Read options of the form COLUMN=VALUE. A column's name may hold an equals sign itself."""
    if malformed := [text for text in texts or () if "=" not in text]:
        raise InputError(f"{flag} takes COLUMN=VALUE, not {malformed[0]!r}.")
    return {name: value for name, _, value in (text.rpartition("=") for text in texts or ())}


def named_roles(texts: list[str] | None, flag: str, roles: Sequence[str]) -> dict[str, str]:
    """Read options of the form ROLE=COLUMN."""
    named = {role: name for role, _, name in (text.partition("=") for text in texts or ())}
    if not all(role in roles and name for role, name in named.items()):
        raise InputError(f"{flag} takes ROLE=COLUMN, where ROLE is one of {', '.join(roles)}.")
    return named


@contextmanager
def blaming(path: Path, flags: Mapping[str, str] = READER_FLAGS) -> Iterator[None]:
    """Put the file's name before a refusal, and the command's flags into it."""
    from pvassay_client import ClientError

    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path} is empty.")
    try:
        yield
    except (ClientError, InputError) as error:
        raise InputError(f"{path}: {with_flags(str(error), flags)}") from None


def label(path: Path) -> str:
    """Return a file's name as a report can show it."""
    return "".join(filter(str.isprintable, path.name))[:100] or "Unnamed"


def analyze(client: "Client", route: str, request: Mapping[str, Any], *flags: str) -> "Analysis":
    """Run an analysis. ``flags`` are the request's fields that have a flag of the same name."""
    from pvassay_client import ApiError

    try:
        return client.analyze(route, request)
    except ApiError as error:
        message = with_flags(str(error), flags_for(*flags))
        if "unit" in flags and re.search(r"\bunit", message):
            message += " A measured column's unit is set with --unit COLUMN=UNIT."
        raise InputError(message) from None
