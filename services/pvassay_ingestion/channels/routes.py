"""List channels and say what they measure."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query
from sqlalchemy import Connection, select, update

from pvassay import InputError
from pvassay.units import Quantity
from pvassay_ingestion.channels.schemas import Channel, ChannelChange
from pvassay_platform.series import find_channels
from pvassay_platform.series.catalog import EVERY_CHANNEL, new_revision, to_channel
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.series import channels, sources
from pvassay_platform.web.access import Db, EngineerSite, ReaderSite
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}/channels", tags=["channels"])


@router.get("")
def list_channels(
    site: ReaderSite,
    paging: Paging,
    database: Db,
    source: Annotated[str | None, Query(description="List only this source's channels.")] = None,
    quantity: Annotated[Quantity | None, Query(description="List only channels that measure this.")] = None,
) -> Page[Channel]:
    """List a site's channels, source by source in the order of their files, and then derived ones."""
    every = EVERY_CHANNEL.c
    query = select(EVERY_CHANNEL).where(every.site_id == site.id)
    if source is not None:
        query = query.where(every.source == source)
    if quantity is not None:
        query = query.where(every.quantity == quantity)
    with database.read() as connection:
        order: tuple[Any, ...] = every.source_id, every.position
        return paging.fetch(connection, query, lambda row: Channel.of(to_channel(row)), *order)


@router.patch("")
def change_channels(
    site: EngineerSite, changes: Annotated[list[ChannelChange], Body(max_length=5000)], database: Db
) -> Page[Channel]:
    """Set channels' units, quantities, aggregation rules, arrays or sentinels: all of the list or none."""
    return Page(items=database.write(lambda connection: apply_changes(connection, site, changes)), next=None)


def apply_changes(
    connection: Connection, site: StoredSite, changes: Sequence[ChannelChange]
) -> list[Channel]:
    """Change stored channels, and return them."""
    ids, arrays = [change.id for change in changes], [array.id for array in site.arrays]
    found = {channel.id: channel for channel in find_channels(connection, site.id, ids)}
    for key in sorted({channel.source_key for channel in found.values()}):
        connection.execute(update(sources).where(sources.c.id == key).values(revision=new_revision()))
    for change in changes:
        if found[change.id].formula:
            raise InputError(
                f"{change.id!r} is derived. Change it under /v1/sites/{site.id}/derived-channels."
            )
        if change.array is not None and change.array not in arrays:
            known = (
                f"Its arrays are {', '.join(map(repr, arrays[:20]))}."
                if arrays
                else "Add it to the site first."
            )
            raise InputError(f"Site {site.id!r} has no array {change.array!r}. {known}", code="unknown_array")
        given = change.model_dump(exclude_unset=True, exclude={"id"})
        if "sentinels" in given:
            given["sentinels"] = change.sentinels or ()
        if given:
            connection.execute(update(channels).where(channels.c.id == found[change.id].key).values(given))
    return [Channel.of(channel) for channel in find_channels(connection, site.id, ids)]
