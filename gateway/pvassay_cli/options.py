"""Options that several commands share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvassay import InputError

if TYPE_CHECKING:
    from pvassay_client import Client
    from pvassay_platform.settings import Settings

Host = Annotated[str, typer.Option(help="Address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="Port to listen on; 0 takes a free one.")]
DataDir = Annotated[
    Path | None,
    typer.Option(help="Folder of the SQLite database.  [default: PVASSAY_DATA_DIR, or pvassay-data]"),
]

Url = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="The server's address.  [default: PVASSAY_URL]")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="The period's start, in ISO 8601.")]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Its end, which is excluded.")]

# How a file is read. An ambiguous file is refused with the one that settles it.
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="For dates like 03/04/24.")]
IntervalLabel = Annotated[
    Literal["start", "end", "instant"] | None, typer.Option(help="What a stamp marks of its interval.")
]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark, for numbers like 1.234.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="A code page, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
TimeColumn = Annotated[str | None, typer.Option(metavar="COLUMN", help="The column of times.")]
DeviceColumn = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="For a table with a row for each device and time.")
]


def given(**values: object) -> dict[str, Any]:
    """Return the options that were given."""
    return {name: value for name, value in values.items() if value is not None}


def address(url: str | None) -> str:
    """Return ``--url`` or PVASSAY_URL. There is no default, so that data never goes to a guess."""
    if not (url := url or os.environ.get("PVASSAY_URL")):
        raise InputError("Give the server's address with --url, or set PVASSAY_URL.")
    return url.strip().rstrip("/")


def connect(url: str | None, **settings: Any) -> "Client":
    """Open the server's client. The key is never an option, which other users could see in `ps`."""
    url = address(url)
    if not (key := os.environ.get("PVASSAY_KEY")):
        raise InputError("Set PVASSAY_KEY to your key.")

    from pvassay_client import Client

    return Client(url, key, **settings)


def load_settings(data_dir: Path | None) -> "Settings":
    """Read the settings from the environment, with ``--data-dir`` on top."""
    from pvassay_platform.settings import Settings

    return Settings() if data_dir is None else Settings(data_dir=data_dir)
