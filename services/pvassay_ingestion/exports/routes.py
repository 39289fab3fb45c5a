"""Export one day of a source."""

import datetime as dt
import re
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import Field

from pvassay._base import MICROSECOND, Frozen
from pvassay.formats import Column
from pvassay.formats.toa5_writer import write_toa5
from pvassay.timing import standard_zone, to_utc
from pvassay_ingestion.series.output import FORMATS
from pvassay_ingestion.series.schemas import SeriesQuery
from pvassay_ingestion.series.select import Selection, select_series
from pvassay_ingestion.sources.routes import load_source
from pvassay_platform.series.catalog import source_channels
from pvassay_platform.web.access import ReaderSite, ThePlatform

router = APIRouter(prefix="/v1/sites/{site}", tags=["measurements"])

_MEDIA_TYPES = ("text/plain", FORMATS["csv"][1], FORMATS["parquet"][1])
_FILES = {media_type: {"schema": {"type": "string", "format": "binary"}} for media_type in _MEDIA_TYPES}


class ExportQuery(Frozen):
    """Which file to make."""

    source: str = Field(examples=["das"])
    date: dt.date = Field(ge=dt.date(1900, 1, 1), le=dt.date(2199, 12, 31), examples=["2024-06-01"])
    """A day of the site's calendar. A stamp that marks an end at midnight belongs to the day before."""
    format: Literal["toa5", "csv", "parquet"] = "toa5"
    raw: bool = True
    """Values as they were sent. With false they are calibrated and checked, as `series` gives them."""


@router.get("/export", response_class=StreamingResponse, responses={200: {"content": _FILES}})
def export_day(
    site: ReaderSite, query: Annotated[ExportQuery, Query()], platform: ThePlatform
) -> StreamingResponse:
    """Return every channel of a source for one day. TOA5 stamps are in the site's standard time."""
    midnight = dt.datetime.combine(query.date, dt.time())
    with platform.database.read() as connection:
        source = load_source(connection, site.id, query.source)
        shift = MICROSECOND * (source.interval_label == "end")
        start, end = (to_utc(midnight + dt.timedelta(days=days), site.zone) + shift for days in (0, 1))
        wanted = SeriesQuery(source=source.name, start=start, end=end, raw=query.raw)
        read = select_series(connection, site, wanted, platform.settings.max_read_values)
        channels = source_channels(connection, source)
    if query.format == "toa5":
        columns = [Column(channel.name, read.units[channel.id], channel.process) for channel in channels]
        clock, program = standard_zone(site.zone, query.date.year), f"interval_label={source.interval_label}"
        content = write_toa5(read.frame, columns, clock, station=site.id, table=source.name, program=program)
        media_type, suffix = "text/plain", "dat"
    else:
        names = {channel.id: channel.name for channel in channels if channel.name != "time"}
        units = {names.get(name, name): unit for name, unit in read.units.items()}
        (write, media_type), suffix = FORMATS[query.format], query.format
        content = write(Selection(read.frame.rename(columns=names), units, read.interval_label))
    name = re.sub(r"[^A-Za-z0-9._-]+", "_", f"{site.id}_{source.name[:100]}_{query.date}.{suffix}")
    return StreamingResponse(
        content, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, media_type
    )
