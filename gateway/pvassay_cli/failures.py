"""Say in one line why a command failed."""

import re
from collections.abc import Mapping

import typer

from pvassay import PvassayError


def explain(error: Exception) -> str | None:
    """Return the line, or None for a fault of our own, whose traceback is worth having."""
    match error:
        case typer.TyperException():
            message, context = error.format_message(), getattr(error, "ctx", None)
            stop = "" if message.endswith((".", "?", "?)")) else "."
            return f"{message}{stop} See `{context.command_path if context else 'pvassay'} --help`."
        case typer.Abort():
            return "The input ended too early."
        case PvassayError():
            return str(error)
        case OSError():
            return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return _explain_with_imports(error)


def _explain_with_imports(error: Exception) -> str | None:
    from pvassay_client import ClientError

    if isinstance(error, ClientError):
        return str(error)

    from pydantic import ValidationError
    from sqlalchemy.exc import DBAPIError

    match error:
        case ValidationError():
            first = error.errors()[0]
            field = ".".join(map(str, first["loc"]))
            name = f"PVASSAY_{field.upper()}" if error.title == "Settings" else field
            return f"{name}: {first['msg'].removeprefix('Value error, ')}".removeprefix(": ")
        case DBAPIError():
            return f"The database failed: {error.orig}"
    return None


def flags_for(*names: str, prefix: str = "") -> dict[str, str]:
    """Return the flag of each of the API's options."""
    return {name: f"--{prefix}{name.replace('_', '-')}" for name in names}


def with_flags(message: str, flags: Mapping[str, str]) -> str:
    """Where the API's message names one of its options, name the command's flag.

    Quoted text is the user's own. A plain word, such as "sheet", counts only when written as an option.
    A name that ``flags`` has in backticks counts only in those.
    """

    def replace(found: re.Match[str]) -> str:
        name = found["name"]
        marked = name and ("_" in name or name == "timezone" or found["tick"] or found["equals"])
        if marked and name in flags:
            return flags[name] + (" " if found["equals"] else "")
        return flags.get(found[0], found[0]) if found["tick"] else found[0]

    quoted = r"""(?<!\w)'[^']*'|"[^"]*\""""
    return re.sub(
        rf"{quoted}|(?<![\w/.-])(?P<tick>`)?(?P<name>\w+)(?(tick)`)(?P<equals>=)?", replace, message
    )
