"""Write the history of uploads, and keep it from outgrowing the measurements."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, delete, func, insert, select

from pvassay.formats import RejectedRow
from pvassay_platform.database import Database
from pvassay_platform.ids import now
from pvassay_platform.series.overlay import insert_all
from pvassay_platform.series.write import Change
from pvassay_platform.tables.series import rejected_rows, uploads

ROUTINE_KEPT = 1000
"""Routine posts are the small ones that had no rejected row and no conflict. All others stay for good."""

_INSERT = insert(uploads)


@dataclass(frozen=True, slots=True)
class Sender:
    """Where an upload came from."""

    key_id: str
    file_name: str | None = None


def record_upload(
    connection: Connection,
    site_id: str,
    sender: Sender,
    change: Change | None,
    receipt: dict[str, Any],
    rejected: Sequence[RejectedRow] = (),
) -> None:
    """Store a change together with its entry in the history."""
    source_key = change.store(connection) if change else None
    entry = {
        "id": receipt["id"],
        "site_id": site_id,
        "source_id": source_key,
        "received_at": now(),
        "key_id": sender.key_id,
        "file_name": sender.file_name,
        "routine": bool(change and change.small and not change.conflicting_values and not rejected),
        "receipt": zlib.compress(orjson.dumps(receipt, option=orjson.OPT_UTC_Z), 1),
    }
    connection.execute(_INSERT, entry)
    if rejected:
        rows = (
            {"upload_id": receipt["id"], "line": row.line, "reason": row.reason, "text": row.text}
            for row in rejected
        )
        insert_all(connection, insert(rejected_rows), rows)
    if change and source_key is not None:
        change.store_displaced(connection, source_key, receipt["id"])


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
