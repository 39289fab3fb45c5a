"""List sources and correct what they remember. A name from line protocol may hold slashes."""

from fastapi import APIRouter
from sqlalchemy import Connection, select, update

from pvassay.timing import parse_zone
from pvassay_ingestion.derived.definition import refresh
from pvassay_ingestion.sources.schemas import Source, SourceChange
from pvassay_platform import series
from pvassay_platform.errors import NotFound
from pvassay_platform.series.catalog import find_source, new_revision, to_source
from pvassay_platform.series.write import lock_name
from pvassay_platform.tables.series import sources
from pvassay_platform.web.access import Db, EngineerSite, ReaderSite
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}/sources", tags=["sources"])


def load_source(connection: Connection, site_id: str, name: str) -> series.Source:
    """Return a source, or refuse with 404."""
    if (source := find_source(connection, site_id, name)) is None:
        message = f"Site {site_id!r} has no source {name!r}. GET /v1/sites/{site_id}/sources lists them."
        raise NotFound(message, code="unknown_source")
    return source


@router.get("")
def list_sources(site: ReaderSite, paging: Paging, database: Db) -> Page[Source]:
    """List a site's sources by name, with the time that each last sent."""
    query = select(sources).where(sources.c.site_id == site.id)
    with database.read() as connection:
        return paging.fetch(connection, query, lambda row: Source.of(to_source(row)), sources.c.name)


@router.get("/{source:path}")
def get_source(site: ReaderSite, source: str, database: Db) -> Source:
    """Return a source."""
    with database.read() as connection:
        return Source.of(load_source(connection, site.id, source))


@router.patch("/{source:path}")
def change_source(site: EngineerSite, source: str, change: SourceChange, database: Db) -> Source:
    """Correct a source's interval label, or the zone and date order that it remembers."""
    given = change.model_dump(
        exclude_unset=True, exclude=set() if change.interval_label else {"interval_label"}
    )
    if change.timezone is not None and change.timezone.lower() != "standard":
        parse_zone(change.timezone)

    def store(connection: Connection) -> Source:
        key = load_source(connection, site.id, source).key
        connection.execute(
            update(sources).where(sources.c.id == key).values(revision=new_revision(), **given)
        )
        if "interval_label" in given:
            refresh(connection, site.id)
        return Source.of(load_source(connection, site.id, source))

    with database.exclusive(lock_name(site.id, source)) as held:
        return held.commit(store)
