"""`pvassay export`: a server's measurements as files."""

import re
import sys
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import quote

import typer

from pvassay import InputError
from pvassay_cli.options import End, Start, Url, connect, given
from pvassay_cli.terminal import say

if TYPE_CHECKING:
    from pvassay_client import Client

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".json": "json"}


def export(
    output: Annotated[
        Path, typer.Argument(help="A .csv, .parquet or .json file; - for CSV on standard output.")
    ],
    site: Annotated[str, typer.Option(metavar="ID", help="The site.")],
    channel: Annotated[list[str] | None, typer.Option(metavar="ID", help="A channel. Repeatable.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Every channel of this source.")] = None,
    start: Start = None,
    end: End = None,
    interval: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Reduce to intervals, as in PT15M or P1D.")
    ] = None,
    raw: Annotated[
        bool, typer.Option("--raw", help="Values as they were sent, not calibrated, checked or converted.")
    ] = False,
    daily: Annotated[
        Literal["toa5", "csv", "parquet"] | None,
        typer.Option(help="Write a file for each day of a source, into the folder OUTPUT."),
    ] = None,
    url: Url = None,
) -> None:
    """Write a server's measurements to a file, or to a file a day."""
    if not (channel or source):
        raise InputError("Name what to export with --channel or --source.")
    route = f"/v1/sites/{quote(site, safe='', errors='replace')}"
    if daily:
        if channel or interval or not source:
            raise InputError("--daily writes all of a --source. Leave out --channel and --interval.")
        days = _days(start, end)
        with connect(url) as client:
            _save_days(client, route, output, days, {"source": source, "format": daily, "raw": raw})
        return
    if not (form := "csv" if str(output) == "-" else _FORMATS.get(output.suffix.lower())):
        raise InputError(f"{output} must end in .csv, .parquet or .json. For a folder, give --daily.")
    query = given(
        channel=channel, source=source, start=start, end=end, interval=interval, raw=raw, format=form
    )
    with connect(url) as client:
        _save_series(client, f"{route}/series", output, query)


def _save_series(client: "Client", route: str, output: Path, query: dict[str, Any]) -> None:
    from pvassay_client import ApiError

    try:
        if str(output) == "-":
            sys.stdout.buffer.write(client.download(route, query))
        else:
            client.save(route, output, query)
            _wrote(output)
    except ApiError as error:
        if error.status != 413:
            raise
        raise InputError(f"{error} With --daily, a period of any length can be exported.") from None


def _days(start: str | None, end: str | None) -> list[date]:
    try:
        first, stop = date.fromisoformat(start or ""), date.fromisoformat(end or "")
    except ValueError:
        raise InputError("--daily needs --start and --end as dates, such as 2024-06-01.") from None
    if stop <= first:
        raise InputError("--end is excluded, so it must be at least a day after --start.")
    return [first + timedelta(days=days) for days in range((stop - first).days)]


def _save_days(client: "Client", route: str, folder: Path, days: list[date], query: dict[str, Any]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^\w-]+", "_", query["source"][:60])
    for day in days:
        file = folder / f"{stem}_{day}.{'dat' if query['format'] == 'toa5' else query['format']}"
        client.save(f"{route}/export", file, query | {"date": day})
        _wrote(file)


def _wrote(file: Path) -> None:
    say(f"Wrote {file} ({file.stat().st_size:,} bytes)")
