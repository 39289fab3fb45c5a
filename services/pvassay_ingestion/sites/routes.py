"""Create, list and change sites."""

from typing import Any

from fastapi import APIRouter
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from sqlalchemy import Connection, Row, select, update

from pvassay_ingestion.sites.schemas import NewSite, SiteChange
from pvassay_platform.database import upsert
from pvassay_platform.errors import Conflict
from pvassay_platform.ids import now
from pvassay_platform.series.catalog import EVERY_CHANNEL
from pvassay_platform.sites import StoredSite, load_site
from pvassay_platform.tables.core import sites
from pvassay_platform.web.access import Db, Engineer, EngineerSite, ReaderSite, SiteFilter
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites", tags=["sites"])


@router.post("", status_code=201)
def create_site(new: NewSite, caller: Engineer, once: Once) -> StoredSite:
    """Create a site. A key that has a list of sites can create only those."""
    caller.require_site(new.id)
    site = StoredSite.model_validate(new.model_dump() | {"name": new.name or new.id, "created_at": now()})

    def store(connection: Connection) -> StoredSite:
        added = upsert(connection, sites).values(site.model_dump()).on_conflict_do_nothing()
        if not connection.execute(added.returning(sites.c.id)).first():
            message = f"There is already a site {site.id!r}. Choose another id, or change it with PATCH."
            raise Conflict(message, code="site_exists")
        return site

    return once.commit(StoredSite, store)


@router.get("")
def list_sites(scope: SiteFilter, paging: Paging, database: Db) -> Page[StoredSite]:
    """List the sites that the key sees, by id."""
    with database.read() as connection:
        return paging.fetch(connection, select(sites).where(scope.covers(sites.c.id)), _site, sites.c.id)


@router.get("/{site}")
def get_site(site: ReaderSite) -> StoredSite:
    """Return a site."""
    return site


@router.patch("/{site}")
def change_site(site: EngineerSite, change: SiteChange, database: Db) -> StoredSite:
    """Change a site's name, place, zone or arrays."""
    given = change.model_dump(exclude_unset=True)

    def store(connection: Connection) -> StoredSite:
        try:
            changed = StoredSite.model_validate(load_site(connection, site.id).model_dump() | given)
        except ValidationError as error:
            faults = [entry | {"loc": ("body", *entry["loc"])} for entry in error.errors()]
            raise RequestValidationError(faults) from None
        if "arrays" in given:
            require_arrays_in_use(connection, changed)
        if given:
            connection.execute(
                update(sites).where(sites.c.id == site.id).values(changed.model_dump(include=set(given)))
            )
        return changed

    return database.write(store)


def _site(row: Row[Any]) -> StoredSite:
    return StoredSite.model_validate(row._asdict())


def require_arrays_in_use(connection: Connection, site: StoredSite) -> None:
    """Refuse with 409 a list of arrays that lacks one to which a channel belongs."""
    channels = EVERY_CHANNEL
    orphans = select(channels.c.path, channels.c.array).where(
        channels.c.site_id == site.id,
        channels.c.array.is_not(None),
        channels.c.array.not_in([array.id for array in site.arrays]),
    )
    if row := connection.execute(orphans.limit(1)).first():
        raise Conflict(
            f"The channel {row.path!r} belongs to the array {row.array!r}, which the new list lacks. "
            "Keep the array, or first change the channel's array.",
            code="array_in_use",
        )
