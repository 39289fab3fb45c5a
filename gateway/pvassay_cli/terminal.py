"""Print for people. Names from files and servers stay text: no control character reaches the terminal."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any


def printable(text: str) -> str:
    """Spell out control and direction characters, as in ``\\x1b``."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def say(*lines: str, err: bool = False) -> None:
    """Print each line as exactly one line."""
    for line in lines:
        print(printable(line), file=sys.stderr if err else sys.stdout, flush=True)


def say_json(document: object, *, indent: int | None = 2) -> None:
    """Print JSON, in ASCII."""
    print(json.dumps(document, indent=indent), flush=True)


def table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield rows with their columns aligned."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def figure(value: float | None, form: str) -> str:
    """Format a number, or a dash for a missing one."""
    return "-" if value is None else format(value, form)


def counted(count: int, noun: str) -> str:
    """Return such as "1 row" and "1,440 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def caveats(prefix: str, warnings: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Yield a line for each of the API's warnings."""
    return (f"{prefix}{warning['message']}" for warning in warnings)
