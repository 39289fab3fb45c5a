"""`pvassay upload`: send files of measurements to a server."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvassay import InputError
from pvassay_cli import options as shared
from pvassay_cli.failures import with_flags
from pvassay_cli.folders import Pattern, expand
from pvassay_cli.follow.tail import logger_table
from pvassay_cli.options import connect, given
from pvassay_cli.receipts import UPLOAD_FLAGS, describe
from pvassay_cli.terminal import counted, printable, say, say_json

if TYPE_CHECKING:
    from pvassay_client import Client


def upload(
    paths: Annotated[list[Path], typer.Argument(help="Files, or folders of files.")],
    site: Annotated[str, typer.Option(metavar="ID", help="The site.")],
    source: Annotated[str, typer.Option(metavar="NAME", help="The logger table or export that they are of.")],
    pattern: Pattern = "*",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be stored.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse a file with a malformed row.")] = False,
    on_conflict: Annotated[
        Literal["replace", "keep", "reject"] | None,
        typer.Option(help="For another value at a stored time.  [default: replace]"),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of stamps without an offset, if not the site's.")
    ] = None,
    date_order: shared.DateOrder = None,
    interval_label: shared.IntervalLabel = None,
    time_column: shared.TimeColumn = None,
    device_column: shared.DeviceColumn = None,
    decimal: shared.Decimal = None,
    encoding: shared.Encoding = None,
    sheet: shared.Sheet = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep sending a LoggerNet file as it grows.")
    ] = False,
    every_s: Annotated[
        float, typer.Option(min=0.05, max=86400, help="With --follow: how often to look.")
    ] = 5,
    once: Annotated[bool, typer.Option("--once", help="With --follow: send what is new, and stop.")] = False,
    state_dir: Annotated[
        Path | None,
        typer.Option(file_okay=False, help="With --follow: where its place and unsent lines are kept."),
    ] = None,
    url: shared.Url = None,
    as_json: shared.AsJson = False,
) -> None:
    """Send measurements to a server, and print a receipt for each file.

    Sending a file again changes nothing. The exit status is 1 if any file was refused.
    """
    options = given(
        timezone=timezone,
        date_order=date_order,
        interval_label=interval_label,
        time_column=time_column,
        device_column=device_column,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        on_conflict=on_conflict,
        strict=strict or None,
        dry_run=dry_run or None,
    )
    if follow:
        if len(paths) > 1 or paths[0].is_dir() or dry_run or as_json:
            raise InputError("--follow takes one file, and neither --dry-run nor --json.")
        from pvassay_cli.follow.follower import Target, follow_file

        target = Target(paths[0].absolute(), shared.address(url), site, source)
        follow_file(target, options, state_dir, None if once else every_s)
        return
    if once or state_dir:
        raise InputError("--once and --state-dir go with --follow.")
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(f"{absent[0]} does not exist.")
    files = expand(paths, pattern)
    _check_one_table(files)
    with connect(url) as client:
        _send_all(client, site, source, files, options, as_json)


def _check_one_table(files: list[Path]) -> None:
    """Two tables in one source would replace each other's values wherever their columns share a name."""
    tables = {found.table: file for file in files if (found := logger_table(file))}
    if len(tables) > 1:
        some = ", ".join(f"{name!r} in {file.name}" for name, file in list(tables.items())[:5])
        raise InputError(
            f"The files are of several logger tables: {some}. Send each to its own --source; see --pattern."
        )


def _send_all(
    client: "Client", site: str, source: str, files: list[Path], options: dict[str, Any], as_json: bool
) -> None:
    from pvassay_client import ApiError

    refused: list[str] = []
    for number, file in enumerate(files, 1):
        try:
            with _progress_bar(f"{number}/{len(files)} {file.name}") as progress:
                receipt = client.upload(site, source, file, progress=progress, **options)
        except (ApiError, OSError) as error:
            if isinstance(error, ApiError) and error.status not in (400, 409, 413, 422, 500):
                raise  # the key, the site or the server is at fault, for the other files too
            cause = error.strerror if isinstance(error, OSError) else with_flags(str(error), UPLOAD_FLAGS)
            refused.append(f"{file}: {cause}")
            if as_json:
                say_json({"file": str(file), "receipt": None, "error": cause}, indent=None)
            elif len(files) > 1:
                say(f"{file}: refused. {cause}")
        else:
            if as_json:
                say_json({"file": str(file), "receipt": receipt, "error": None}, indent=None)
            else:
                say(*describe(str(file), receipt))
    if refused:
        count = f"Refused {len(refused):,} of {counted(len(files), 'file')}, first " if files[1:] else ""
        raise InputError(count + refused[0])


@contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[int, int], object] | None]:
    if not sys.stderr.isatty():
        yield None
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(printable(label)[:50], total=None)
        yield lambda sent, total: bar.update(task, completed=sent, total=total)
