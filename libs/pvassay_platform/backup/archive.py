"""The file: a ZIP with ``manifest.json`` and one Arrow IPC stream for each table.

Every later release must read format 1. A change that older releases could not read takes a new number.
"""

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import IO, Any, Literal
from zipfile import BadZipFile, ZipFile

import orjson
import pyarrow as pa
from pydantic import BaseModel

from pvassay_platform.database.schema import revisions
from pvassay_platform.errors import SetupError

FORMAT: Literal["pvassay-backup"] = "pvassay-backup"
FORMAT_VERSION = 1

_MANIFEST = "manifest.json"
_UNREADABLE = (BadZipFile, KeyError, ValueError, TypeError, EOFError, OSError, RuntimeError, zlib.error)


class TableEntry(BaseModel):
    """What the manifest says of one table."""

    file: str
    rows: int
    sha256: str


class Manifest(BaseModel):
    """What a backup holds. The names and types of a table's columns are in its stream."""

    format: Literal["pvassay-backup"]
    format_version: int
    pvassay_version: str
    revision: str
    """The last migration that the database had run."""
    created_at: datetime
    tables: dict[str, TableEntry]


class _Digesting:
    """Passes bytes on, and keeps their digest."""

    closed = False

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.digest = file, hashlib.sha256()

    def write(self, data: bytes) -> int:
        self.digest.update(data)
        return self._file.write(data)


def write_table(
    zipped: ZipFile, name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch]
) -> TableEntry:
    """Add a table to an archive, a batch at a time."""
    file, rows = f"tables/{name}.arrows", 0
    with zipped.open(file, "w", force_zip64=True) as member:
        sink = _Digesting(member)
        with pa.ipc.new_stream(sink, schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as stream:
            for batch in batches:
                stream.write_batch(batch)
                rows += batch.num_rows
    return TableEntry(file=file, rows=rows, sha256=sink.digest.hexdigest())


def write_manifest(zipped: ZipFile, manifest: Manifest) -> None:
    """End an archive. One that was cut short has no manifest, so it cannot pass for a whole one."""
    zipped.writestr(_MANIFEST, manifest.model_dump_json(indent=2))


def is_archive(file: IO[bytes]) -> bool:
    """Tell whether a file is a backup of any release, without checking its tables."""
    try:
        with ZipFile(file) as zipped:
            return bool(orjson.loads(zipped.read(_MANIFEST))["format"] == FORMAT)
    except _UNREADABLE:
        return False


@dataclass(frozen=True)
class Archive:
    """A backup whose checksums have been verified."""

    manifest: Manifest
    _zipped: ZipFile

    def batches(self, table: str) -> Iterator[list[dict[str, Any]]]:
        """Yield a table's rows, in the batches that they were written in."""
        with self._zipped.open(self.manifest.tables[table].file) as member:
            for batch in pa.ipc.open_stream(member):
                yield batch.to_pylist()


@contextmanager
def open_archive(file: IO[bytes]) -> Iterator[Archive]:
    """Read a backup through once, and refuse one that is damaged or from a later release."""
    if not is_archive(file):
        raise SetupError(
            "This file is not a pvassay backup, or it is damaged or cut short. Nothing was restored."
        )
    with ZipFile(file) as zipped:
        try:
            manifest = _verify(zipped)
        except _UNREADABLE as error:
            raise SetupError(
                f"This backup is damaged ({error!s:.100}). Nothing was restored; use another copy."
            ) from error
        yield Archive(manifest, zipped)


def _verify(zipped: ZipFile) -> Manifest:
    stated = orjson.loads(zipped.read(_MANIFEST))
    if stated["format_version"] > FORMAT_VERSION or stated["revision"] not in revisions():
        raise SetupError(
            f"This backup is from a later release, pvassay {stated.get('pvassay_version')}. "
            "Restore it with that release or a newer one."
        )
    manifest = Manifest.model_validate(stated)
    for entry in manifest.tables.values():
        digest = hashlib.sha256()
        with zipped.open(entry.file) as member:
            while block := member.read(2**20):
                digest.update(block)
        if digest.hexdigest() != entry.sha256:
            raise ValueError(f"the checksum of {entry.file} is wrong")
    return manifest
