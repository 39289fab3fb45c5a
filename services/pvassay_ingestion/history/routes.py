"""Read the history of uploads."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Query
from sqlalchemy import Connection, Row, select

from pvassay import InputError
from pvassay_ingestion.history.schemas import DisplacedValue, UploadDetails, UploadEntry
from pvassay_ingestion.history.store import stored_receipt
from pvassay_ingestion.measurements.schemas import RejectedRow
from pvassay_ingestion.sources.routes import load_source
from pvassay_platform.series.encoding import decode_chunk
from pvassay_platform.sites import find
from pvassay_platform.tables.columns import from_micros
from pvassay_platform.tables.series import channels, displaced_values, rejected_rows, sources, uploads
from pvassay_platform.web.access import Db, ReaderSite
from pvassay_platform.web.paging import Page, PageRequest, Paging

router = APIRouter(prefix="/v1/sites/{site}/uploads", tags=["uploads"])

_ENTRIES = select(uploads, sources.c.name.label("source")).outerjoin_from(uploads, sources)
_CURSOR = re.compile(r"([0-9]{1,18})-([0-9]{1,9})")


@router.get("")
def list_uploads(
    site: ReaderSite,
    paging: Paging,
    database: Db,
    source: Annotated[str | None, Query(description="List only this source's uploads.")] = None,
    routine: Annotated[
        bool, Query(description="False hides small posts that had no rejected row and no conflict.")
    ] = True,
) -> Page[UploadEntry]:
    """List uploads, newest first. Of a source's routine posts, the last 1,000 are kept."""
    query = _ENTRIES.where(uploads.c.site_id == site.id)
    if not routine:
        query = query.where(uploads.c.routine.is_(False))
    with database.read() as connection:
        if source is not None:
            query = query.where(uploads.c.source_id == load_source(connection, site.id, source).key)
        return paging.fetch(
            connection,
            query,
            lambda row: UploadEntry.model_validate(_fields(row), extra="ignore"),
            uploads.c.id,
            descending=True,
        )


@router.get("/{upload}")
def get_upload(site: ReaderSite, upload: str, database: Db) -> UploadDetails:
    """Return an upload with its receipt."""
    with database.read() as connection:
        row = find(connection, uploads, upload, site.id, "upload", _ENTRIES)
    return UploadDetails.model_validate(_fields(row))


@router.get("/{upload}/rejected")
def list_rejected_rows(site: ReaderSite, upload: str, paging: Paging, database: Db) -> Page[RejectedRow]:
    """List an upload's malformed rows, whole and as they were sent."""
    query = select(rejected_rows).where(rejected_rows.c.upload_id == upload)
    with database.read() as connection:
        find(connection, uploads, upload, site.id, "upload")
        return paging.fetch(
            connection,
            query,
            lambda row: RejectedRow(line=row.line, reason=row.reason, text=row.text),
            rejected_rows.c.id,
        )


@router.get("/{upload}/displaced")
def list_displaced_values(
    site: ReaderSite, upload: str, paging: Paging, database: Db
) -> Page[DisplacedValue]:
    """List the values that lost a conflict in an upload: stored ones, or its own under `on_conflict=keep`."""
    with database.read() as connection:
        find(connection, uploads, upload, site.id, "upload")
        return _displaced(connection, upload, paging)


def _fields(row: Row[Any]) -> dict[str, Any]:
    own = {name: row._mapping[name] for name in ("source", "received_at", "key_id", "file_name")}
    return stored_receipt(row.receipt) | own


def _displaced(connection: Connection, upload: str, paging: PageRequest) -> Page[DisplacedValue]:
    """The values are stored in blocks, so a cursor is a block's id and a place in it."""
    if not (cursor := _CURSOR.fullmatch(paging.cursor or "0-0")):
        message = "The cursor is not from this list. Pass the `next` of the previous page."
        raise InputError(message, code="invalid_cursor")
    block, place = map(int, cursor.groups())
    blocks = (
        select(displaced_values.c.id, displaced_values.c.data, channels.c.path)
        .join_from(displaced_values, channels)
        .where(displaced_values.c.upload_id == upload)
        .order_by(displaced_values.c.id)
        .limit(1)
    )
    items: list[DisplacedValue] = []
    while row := connection.execute(blocks.where(displaced_values.c.id >= block)).first():
        rest, room = decode_chunk(row.data)[place:], paging.limit - len(items)
        for time, value in zip(rest.time[:room].tolist(), rest[:room].cells().tolist(), strict=True):
            items.append(DisplacedValue(channel=row.path, time=from_micros(time), value=value))
        if len(rest) > room:
            return Page(items=items, next=f"{row.id}-{place + room}")
        block, place = row.id + 1, 0
    return Page(items=items, next=None)
