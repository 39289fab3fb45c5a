"""Define derived channels. They are read like any other, through `series` and by analyses."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy import Connection, Row

from pvassay import InputError
from pvassay_ingestion.derived.definition import define, refresh
from pvassay_ingestion.derived.schemas import DerivedChannel, NewDerivedChannel
from pvassay_ingestion.derived.users import require_unused
from pvassay_ingestion.records import Records, from_row
from pvassay_platform.series.catalog import DERIVED_PREFIX
from pvassay_platform.tables.monitoring import derived_channels
from pvassay_platform.web.access import AnyCaller, Db, EngineerSite, ReaderSite
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}/derived-channels", tags=["channels"])


class _Derived(Records[DerivedChannel]):
    def show(self, row: Row[Any]) -> DerivedChannel:
        return from_row(DerivedChannel, row, channel=DERIVED_PREFIX + row.name)


_RECORDS = _Derived(derived_channels, DerivedChannel, "derived channel", "der", 1000)


@router.post("", status_code=201)
def add_derived_channel(
    site: EngineerSite, new: NewDerivedChannel, caller: AnyCaller, once: Once
) -> DerivedChannel:
    """Define a channel that is computed on reading, for the past as well."""
    return once.commit(DerivedChannel, lambda c: _RECORDS.add(c, site.id, caller, define(c, site, new)))


@router.get("")
def list_derived_channels(site: ReaderSite, paging: Paging, database: Db) -> Page[DerivedChannel]:
    """List derived channels with their formulas."""
    return _RECORDS.page(database, site.id, paging)


@router.get("/{id}")
def get_derived_channel(site: ReaderSite, id: str, database: Db) -> DerivedChannel:
    """Return a derived channel."""
    return _RECORDS.get(database, site.id, id)


@router.put("/{id}")
def replace_derived_channel(
    site: EngineerSite, id: str, new: NewDerivedChannel, caller: AnyCaller, database: Db
) -> DerivedChannel:
    """Change anything of a derived channel but its name."""

    def store(connection: Connection) -> DerivedChannel:
        old = _RECORDS.row(connection, site.id, id)
        if new.name != old.name:
            raise InputError(f"The name stays {old.name!r}. For another, add a new derived channel.")
        changed = _RECORDS.change(
            connection, site.id, id, caller, define(connection, site, new, old.position)
        )
        refresh(connection, site.id)
        return changed

    return database.write(store)


@router.delete("/{id}", status_code=204)
def delete_derived_channel(site: EngineerSite, id: str, database: Db) -> None:
    """Delete a derived channel that nothing else reads."""

    def store(connection: Connection) -> None:
        require_unused(connection, site.id, [DERIVED_PREFIX + _RECORDS.row(connection, site.id, id).name])
        _RECORDS.remove(connection, site.id, id)

    database.write(store)
