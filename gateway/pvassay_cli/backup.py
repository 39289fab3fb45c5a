"""`pvassay backup` and `pvassay restore`."""

import shutil
import signal
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING, Annotated

import typer

from pvassay_cli.options import DataDir, load_settings

if TYPE_CHECKING:
    from pvassay_platform.backup import Manifest

_STREAM = Path("-")


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write, or - for standard output.")],
    data_dir: DataDir = None,
) -> None:
    """Copy everything to one file. The server may keep running."""
    from pvassay_platform.backup import back_up, replacing
    from pvassay_platform.database.connect import connect, sqlite_path
    from pvassay_platform.errors import SetupError

    settings = load_settings(data_dir)
    if (path := sqlite_path(settings)) and not path.exists():
        raise SetupError(f"There is no database at {path}. Give --data-dir, or set PVASSAY_DATABASE_URL.")
    if file == _STREAM and sys.stdout.isatty():
        raise SetupError("Standard output is a terminal. Redirect it to a file, or name one.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the partial file is removed
    with closing(connect(settings)) as database:
        if file == _STREAM:
            print(f"Backed up {_contents(back_up(database, sys.stdout.buffer))}.", file=sys.stderr)
            return
        with replacing(file) as stream:
            manifest = back_up(database, stream)
    print(f"Backed up {_contents(manifest)} to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `pvassay backup`, or - for standard input.")],
    data_dir: DataDir = None,
) -> None:
    """Fill a new data folder, or an empty PostgreSQL database, from a backup of either."""
    from pvassay_cli.assemble import sole_server
    from pvassay_platform import backup as backups
    from pvassay_platform.database import connect

    settings = load_settings(data_dir)
    with ExitStack() as stack:
        stream: IO[bytes]
        if file == _STREAM:
            stream = stack.enter_context(TemporaryFile())
            shutil.copyfileobj(sys.stdin.buffer, stream)
        else:
            stream = stack.enter_context(file.open("rb"))
        archive = stack.enter_context(backups.open_archive(stream))
        stack.enter_context(sole_server(settings))
        backups.restore(stack.enter_context(closing(connect(settings))), archive)
    print(f"Restored {_contents(archive.manifest)}.")


def _contents(manifest: "Manifest") -> str:
    names = {"sites": "site", "channels": "channel", "analyses": "analysis", "keys": "key"}
    rows = {table: manifest.tables[table].rows for table in names}
    counts = ", ".join(f"{count:,} {names[table] if count == 1 else table}" for table, count in rows.items())
    return f"{counts} as of {manifest.created_at:%Y-%m-%d %H:%M:%S} UTC"
