"""Write and read the maintenance log."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from sqlalchemy import Connection, Row, select

from pvassay_ingestion.log.schemas import Kind, LogEntry, LogEntryChange, NewLogEntry
from pvassay_ingestion.parameters import LocalTime
from pvassay_ingestion.records import Records, from_row, lock_site
from pvassay_platform.ids import now
from pvassay_platform.series import find_channels
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.monitoring import log_entries
from pvassay_platform.web.access import AnyCaller, CrewSite, Db, EngineerSite, ReaderSite
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}/log", tags=["maintenance log"])


class _Log(Records[LogEntry]):
    def show(self, row: Row[Any]) -> LogEntry:
        return from_row(LogEntry, row, channels=row.channels or ())


_RECORDS = _Log(log_entries, LogEntry, "log entry", "log", 100_000)
_c = log_entries.c


@router.post("", status_code=201)
def add_log_entry(site: CrewSite, new: NewLogEntry, caller: AnyCaller, once: Once) -> LogEntry:
    """Add an entry. Send an `Idempotency-Key`, so that a phone that tries again adds it once."""

    def store(connection: Connection) -> LogEntry:
        find_channels(connection, site.id, new.channels)
        return _RECORDS.add(connection, site.id, caller, _row(site, new))

    return once.commit(LogEntry, store)


@router.get("")
def list_log_entries(
    site: ReaderSite,
    paging: Paging,
    database: Db,
    start: Annotated[LocalTime | None, Query(description="Only entries that reach past this time.")] = None,
    end: Annotated[LocalTime | None, Query(description="Only entries that start before this time.")] = None,
    kind: Kind | None = None,
) -> Page[LogEntry]:
    """List entries, the latest start first."""
    start, end = site.period(start, end)
    query = select(log_entries).where(_c.site_id == site.id)
    if start:
        query = query.where((_c.start >= start) | (_c.end > start) | (_c.end.is_(None) & _c.exclude))
    if end:
        query = query.where(_c.start < end)
    if kind:
        query = query.where(_c.kind == kind)
    with database.read() as connection:
        return paging.fetch(connection, query, _RECORDS.show, _c.start, _c.id, descending=True)


@router.get("/{id}")
def get_log_entry(site: ReaderSite, id: str, database: Db) -> LogEntry:
    """Return an entry."""
    return _RECORDS.get(database, site.id, id)


@router.patch("/{id}")
def change_log_entry(
    site: EngineerSite, id: str, change: LogEntryChange, caller: AnyCaller, database: Db
) -> LogEntry:
    """Correct an entry, or give an outage its end."""
    given = {k: v for k, v in change.model_dump(exclude_unset=True).items() if v is not None or k == "end"}

    def store(connection: Connection) -> LogEntry:
        lock_site(connection, site.id)
        old = _RECORDS.show(_RECORDS.row(connection, site.id, id))
        find_channels(connection, site.id, change.channels or ())
        entry = NewLogEntry(**old.model_dump(include=set(NewLogEntry.model_fields)) | given)
        return _RECORDS.change(connection, site.id, id, caller, _row(site, entry))

    return database.write(store)


@router.delete("/{id}", status_code=204)
def delete_log_entry(site: EngineerSite, id: str, database: Db) -> None:
    """Delete an entry. Finished analyses keep the periods that they left out."""
    database.write(lambda connection: _RECORDS.remove(connection, site.id, id))


def _row(site: StoredSite, entry: NewLogEntry) -> dict[str, Any]:
    start, end = site.period(entry.start or now(), entry.end)
    exclude = entry.kind == "outage" if entry.exclude is None else entry.exclude
    return entry.model_dump() | {
        "start": start,
        "end": end,
        "exclude": exclude,
        "channels": entry.channels or None,
    }
