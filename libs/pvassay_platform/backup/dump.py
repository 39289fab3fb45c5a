"""Write one snapshot of the database. Tables are reflected, so an older revision is backed up as it is."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import IO
from zipfile import ZipFile

import pyarrow as pa
from sqlalchemy import Connection, Table, func, select

from pvassay_platform.backup import archive
from pvassay_platform.database import Database
from pvassay_platform.database.schema import current_revision, reflect
from pvassay_platform.errors import SetupError
from pvassay_platform.ids import now
from pvassay_platform.settings import MIB

_BATCH_BYTES = 16 * MIB
_BATCH_ROWS = 5000
_ARROW_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.large_string(),
    bytes: pa.large_binary(),
    date: pa.date32(),
}


def back_up(database: Database, file: IO[bytes]) -> archive.Manifest:
    """Write a backup to a stream. Servers go on writing meanwhile; what they commit later is not in it."""
    with database.read() as connection:
        created_at, revision = now(), current_revision(connection)
        if revision is None:
            raise SetupError("The database is empty. Check --data-dir or PVASSAY_DATABASE_URL.")
        with ZipFile(file, "w") as zipped:
            entries = {}
            for table in reflect(connection, revision):
                schema = pa.schema([(c.name, _ARROW_TYPES[c.type.python_type]) for c in table.columns])
                batches = _batches(connection, table, schema)
                entries[table.name] = archive.write_table(zipped, str(table.name), schema, batches)
            manifest = archive.Manifest(
                format=archive.FORMAT,
                format_version=archive.FORMAT_VERSION,
                pvassay_version=version("pvassay"),
                revision=revision,
                created_at=created_at,
                tables=entries,
            )
            archive.write_manifest(zipped, manifest)
    return manifest


def _batches(connection: Connection, table: Table, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    """Fetch as many rows at a time as would fit if each were the largest, such as a photograph."""
    sizes = [func.max(func.length(c)) for c in table.columns if c.type.python_type in (str, bytes)]
    largest = sum(size or 0 for size in connection.execute(select(*sizes)).one()) if sizes else 0
    at_once = max(1, min(_BATCH_ROWS, _BATCH_BYTES // (largest or 1)))
    query = select(table).order_by(*table.primary_key).execution_options(yield_per=at_once)
    with connection.execute(query) as result:
        for rows in result.partitions(at_once):
            yield pa.record_batch(list(zip(*rows, strict=True)), schema=schema)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Give a file, readable by its owner alone, that takes the name ``path`` once it is whole and on disk."""
    if not path.parent.is_dir():
        raise SetupError(f"There is no folder {path.parent}. Create it, or choose another place.")
    if path.exists() and not _replaceable(path):
        raise SetupError(f"{path} exists and is not a pvassay backup. Choose another name.")
    descriptor, partial = tempfile.mkstemp(".partial", f".{path.name}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)
    if sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replaceable(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return not path.stat().st_size or archive.is_archive(file)
