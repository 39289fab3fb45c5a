"""Write the history of uploads, and keep it from outgrowing the measurements."""

import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, delete, func, insert, select

from pvassay.formats import RejectedRow
from pvassay_platform.database import Database
from pvassay_platform.ids import now
from pvassay_platform.series.overlay import insert_all
from pvassay_platform.series.write import Change, store_changes
from pvassay_platform.tables.series import rejected_rows, uploads

ROUTINE_KEPT = 1000
"""Routine posts are the small ones that had no rejected row and no conflict. All others stay for good."""

_INSERT = insert(uploads)


@dataclass(frozen=True, slots=True)
class Sender:
    """Where an upload came from."""

    key_id: str
    file_name: str | None = None


@dataclass(frozen=True, slots=True)
class Entry:
    """What one upload does to one source. Malformed lines of line protocol have no source, and no change."""

    site_id: str
    sender: Sender
    change: Change | None
    receipt: dict[str, Any]
    rejected: Sequence[RejectedRow] = ()


def record_uploads(connection: Connection, entries: Sequence[Entry]) -> None:
    """Store changes together with their entries in the history."""
    source_keys = iter(store_changes(connection, [entry.change for entry in entries if entry.change]))
    rows = [_row(entry, next(source_keys) if entry.change else None) for entry in entries]
    connection.execute(_INSERT, rows)
    for entry, row in zip(entries, rows, strict=True):
        if entry.rejected:
            lines = (asdict(line) | {"upload_id": row["id"]} for line in entry.rejected)
            insert_all(connection, insert(rejected_rows), lines)
        if entry.change:
            entry.change.store_displaced(connection, row["source_id"], row["id"])


def _row(entry: Entry, source_key: int | None) -> dict[str, Any]:
    change = entry.change
    return {
        "id": entry.receipt["id"],
        "site_id": entry.site_id,
        "source_id": source_key,
        "received_at": now(),
        "key_id": entry.sender.key_id,
        "file_name": entry.sender.file_name,
        "routine": bool(change and change.small and not change.conflicting_values and not entry.rejected),
        "receipt": zlib.compress(orjson.dumps(entry.receipt, option=orjson.OPT_UTC_Z), 1),
    }


def stored_receipt(data: bytes) -> dict[str, Any]:
    """Decode the ``receipt`` of an entry."""
    receipt: dict[str, Any] = orjson.loads(zlib.decompress(data))
    return receipt


def prune(database: Database, kept: int = ROUTINE_KEPT) -> None:
    """Drop all but the newest routine entries of each source."""
    routine = uploads.c.routine.is_(True)
    crowded = (
        select(uploads.c.source_id).where(routine).group_by(uploads.c.source_id).having(func.count() > kept)
    )
    with database.read() as connection:
        source_keys = connection.scalars(crowded).all()
    for key in source_keys:
        own = (uploads.c.source_id == key, routine)
        oldest_kept = select(uploads.c.id).where(*own).order_by(uploads.c.id.desc()).offset(kept - 1).limit(1)
        stale = delete(uploads).where(*own, uploads.c.id < oldest_kept.correlate(None).scalar_subquery())
        database.write(lambda connection, stale=stale: connection.execute(stale))  # type: ignore[misc]
