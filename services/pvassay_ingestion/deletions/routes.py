"""Delete a time range, a source or a site. Each is recorded in the same transaction."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select

from pvassay import InputError
from pvassay_ingestion.deletions.schemas import Deletion, Kind, Range, Why
from pvassay_ingestion.derived.users import require_unused
from pvassay_ingestion.sources.routes import load_source
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller, unknown_site
from pvassay_platform.series import find_channels
from pvassay_platform.series.compaction import Removal, Rewrite
from pvassay_platform.series.read import micros_period
from pvassay_platform.series.spool import Spool
from pvassay_platform.series.write import lock_name
from pvassay_platform.tables.core import sites
from pvassay_platform.tables.series import channels, chunks, deletions, sources
from pvassay_platform.web.access import AnyCaller, Db, EngineerSite, SiteFilter
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1", tags=["deletions"])


@router.delete("/sites/{site}/sources/{source:path}/measurements")
def delete_measurements(
    site: EngineerSite, source: str, scope: Annotated[Range, Query()], caller: AnyCaller, database: Db
) -> Deletion:
    """Delete a source's values in a period. Finished analyses keep the rows that they used."""
    start, end = site.period(scope.start, scope.end)
    with Spool() as spool, database.exclusive(lock_name(site.id, source)) as held:
        stored = load_source(held.connection, site.id, source)
        chosen = find_channels(held.connection, site.id, scope.channel)
        if foreign := [channel.id for channel in chosen if channel.source_key != stored.key]:
            raise InputError(f"{foreign[0]!r} is not a channel of {source!r}.", code="unknown_channel")
        removal = Removal(*micros_period(site, start, end), {channel.key for channel in chosen} or None)
        rewrite = Rewrite(held.connection, stored, spool, removal)

        def store(connection: Connection) -> Deletion:
            rewrite.store(connection)
            what = {"source": source, "channels": scope.channel or None, "start": start, "end": end}
            return _record(connection, caller, site.id, "range", rewrite.removed, scope, **what)

        return held.commit(store)


@router.delete("/sites/{site}/sources/{source:path}")
def delete_source(
    site: EngineerSite, source: str, why: Annotated[Why, Query()], caller: AnyCaller, database: Db
) -> Deletion:
    """Delete a source with its channels, values and history."""

    def store(connection: Connection) -> Deletion:
        own = sources.c.id == load_source(connection, site.id, source).key
        require_unused(
            connection,
            site.id,
            connection.scalars(select(channels.c.path).join(sources).where(own)).all(),
            source,
        )
        count = _count_values(connection, own)
        connection.execute(delete(sources).where(own))
        return _record(connection, caller, site.id, "source", count, why, source=source)

    with database.exclusive(lock_name(site.id, source)) as held:
        return held.commit(store)


@router.delete("/sites/{site}")
def delete_site(
    site: EngineerSite, why: Annotated[Why, Query()], caller: AnyCaller, database: Db
) -> Deletion:
    """Delete a site and all that belongs to it, analyses and reports included."""

    def store(connection: Connection) -> Deletion:
        count = _count_values(connection, sources.c.site_id == site.id)
        if not connection.execute(delete(sites).where(sites.c.id == site.id)).rowcount:
            raise unknown_site(site.id)
        return _record(connection, caller, site.id, "site", count, why)

    return database.write(store)


@router.get("/deletions")
def list_deletions(scope: SiteFilter, paging: Paging, database: Db) -> Page[Deletion]:
    """List deletions, newest first, also those of sites that are gone."""
    query = select(deletions).where(scope.covers(deletions.c.site_id))
    with database.read() as connection:
        return paging.fetch(connection, query, _deletion, deletions.c.id, descending=True)


def _count_values(connection: Connection, which_sources: ColumnElement[bool]) -> int:
    in_chunks = select(func.sum(chunks.c.points)).select_from(chunks.join(channels).join(sources))
    in_tails = select(func.sum(sources.c.tail_values))
    return sum(int(connection.scalar(query.where(which_sources)) or 0) for query in (in_chunks, in_tails))


def _record(
    connection: Connection, caller: Caller, site_id: str, kind: Kind, count: int, why: Why, **what: object
) -> Deletion:
    entry = insert(deletions).values(
        id=new_id("del"),
        site_id=site_id,
        kind=kind,
        deleted_values=count,
        reason=why.reason,
        deleted_at=now(),
        key_id=caller.id,
        key_name=caller.name,
        **what,
    )
    return _deletion(connection.execute(entry.returning(deletions)).one())


def _deletion(row: Row[Any]) -> Deletion:
    fields = row._asdict()
    return Deletion(site=fields.pop("site_id"), **fields)
