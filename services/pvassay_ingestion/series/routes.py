"""Read measurements."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from sqlalchemy import select

from pvassay_ingestion.series.output import FORMATS
from pvassay_ingestion.series.schemas import MAX_CHANNELS, LatestValue, Series, SeriesQuery
from pvassay_ingestion.series.select import select_series
from pvassay_platform.series import find_channels
from pvassay_platform.series.catalog import EVERY_CHANNEL, to_channel
from pvassay_platform.series.latest import read_latest
from pvassay_platform.web.access import Db, ReaderSite, ThePlatform
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}", tags=["measurements"])

_BINARY = {"schema": {"type": "string", "format": "binary"}}
_FILES = {media_type: _BINARY for name, (_, media_type) in FORMATS.items() if name != "json"}


@router.get("/series", response_model=Series, responses={200: {"content": _FILES}})
def get_series(
    site: ReaderSite, query: Annotated[SeriesQuery, Query()], platform: ThePlatform
) -> StreamingResponse:
    """Read channels side by side. They are calibrated, null where flagged, and in a quantity's base unit."""
    with platform.database.read() as connection:
        selection = select_series(connection, site, query, platform.settings.max_read_values)
    write, media_type = FORMATS[query.format]
    attachment = {"Content-Disposition": f'attachment; filename="{site.id}-series.{query.format}"'}
    return StreamingResponse(
        write(selection), 200, None if query.format == "json" else attachment, media_type
    )


@router.get("/latest")
def list_latest_values(
    site: ReaderSite,
    paging: Paging,
    database: Db,
    channel: Annotated[
        list[str] | None, Query(max_length=MAX_CHANNELS, description="Only these channels.")
    ] = None,
    source: Annotated[str | None, Query(description="Only this source's channels.")] = None,
    raw: Annotated[bool, Query(description="Values exactly as they were sent.")] = False,
) -> Page[LatestValue]:
    """List the newest value of each channel."""
    channels: Any = EVERY_CHANNEL
    query = select(channels).where(channels.c.site_id == site.id)
    if source is not None:
        query = query.where(channels.c.source == source)
    with database.read() as connection:
        if channel:
            query = query.where(
                channels.c.id.in_([c.key for c in find_channels(connection, site.id, channel)])
            )
        page = paging.fetch(connection, query, to_channel, channels.c.source_id, channels.c.position)
        items = [
            LatestValue(channel=latest.channel.id, time=latest.time, value=latest.value, unit=latest.unit)
            for latest in read_latest(connection, site, page.items, raw=raw)
        ]
    return Page(items=items, next=page.next)
