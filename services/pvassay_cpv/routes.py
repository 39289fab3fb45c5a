"""Routes for scans and their plans. Those for characterizations come with the kind of analysis."""

from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Depends, Query, Response
from pydantic import Field

from pvassay.cpv import PlanOptions, ScanColumns, plan_scan, read_scan
from pvassay.cpv.plan import ScanPlan
from pvassay.formats import DateOrder, ReadOptions
from pvassay.formats.options import DecimalMark
from pvassay.spreadsheet import to_csv
from pvassay_cpv import scans
from pvassay_cpv.schemas import CpvScan
from pvassay_platform.frames import pack_frame
from pvassay_platform.settings import MIB
from pvassay_platform.tables.cpv import cpv_scans
from pvassay_platform.web.access import CrewSite, Db, Reader, ReaderSite, SiteFilter
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging
from pvassay_platform.web.uploads import FILE_BODY, ReceivedFile, receiving

router = APIRouter(prefix="/v1/cpv", tags=["cpv"])

_CSV: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
}


class _ScanQuery(ScanColumns):
    site: str
    name: str | None = Field(default=None, min_length=1, max_length=200)
    """For lists and reports."""
    time_column: str | None = Field(default=None, max_length=500)
    """Only where the file leaves it open."""
    timezone: str | None = Field(default=None, max_length=64)
    """Only for stamps that have no offset and are not on the site's clock."""
    date_order: DateOrder | None = None
    """Only where the dates leave it open."""
    decimal: DecimalMark | None = None
    """Only where the numbers leave it open."""
    encoding: str | None = Field(default=None, max_length=40)
    """Only for a legacy code page that is not recognized."""
    sheet: str | None = Field(default=None, max_length=100)
    """Only for a workbook with several tables."""


class _PlanQuery(PlanOptions):
    site: str


@router.post("/scans", status_code=201, summary="Upload a scan", openapi_extra=FILE_BODY)
def upload_cpv_scan(
    site: CrewSite,
    upload: Annotated[ReceivedFile, Depends(receiving(64 * MIB))],
    once: Once,
    query: Annotated[_ScanQuery, Query()],
) -> CpvScan:
    """Store a table of at most 500,000 samples and 64 MiB.

    Its columns are `time`, `tracker_azimuth_deg` and `tracker_elevation_deg` (or `x_deg` and `y_deg`),
    `power_w` (or `current_a`), and if measured `dni_w_m2` and `module_temp_c`.
    """
    if earlier := once.earlier(CpvScan):
        return earlier
    sha256 = upload.sha256
    options = ReadOptions(**query.model_dump(include=set(ReadOptions.model_fields)))
    scan = read_scan(upload.file, query, options, site_timezone=site.timezone)
    described = scans.describe_new(
        scan, site.id, query.name or (upload.name or "")[:200] or "Unnamed scan", sha256
    )
    data = pack_frame(scan.frame)
    return once.commit(CpvScan, lambda connection: scans.store(connection, described, data))


@router.get("/scans", summary="List scans")
def list_cpv_scans(sites: SiteFilter, database: Db, paging: Paging) -> Page[CpvScan]:
    """Newest first."""
    query = scans.DESCRIPTIONS.where(sites.covers(cpv_scans.c.site_id))
    with database.read() as connection:
        return paging.fetch(connection, query, scans.describe_stored, cpv_scans.c.id, descending=True)


@router.get("/scans/{id}", summary="Get a scan")
def get_cpv_scan(id: str, caller: Reader, database: Db) -> CpvScan:
    """Its period, and the columns that were read."""
    with database.read() as connection:
        return scans.find_scan(connection, id, caller)


@router.get("/scans/{id}/data.csv", summary="Get a scan's samples", **_CSV)
def get_cpv_scan_data_csv(id: str, caller: Reader, database: Db) -> Response:
    """Uncorrected, under the usual names and in their units."""
    with database.read() as connection:
        frame = scans.load_samples(connection, id, caller)
    return Response(to_csv(frame), media_type="text/csv")


@router.get("/plan", summary="Plan a scan")
def get_cpv_plan(site: ReaderSite, query: Annotated[_PlanQuery, Query()]) -> ScanPlan:
    """The tracker's positions and their times, for a raster that follows the sun. Nothing is stored."""
    return plan_scan(site, query)


@router.get("/plan.csv", summary="Plan a scan, as a table", **_CSV)
def get_cpv_plan_csv(site: ReaderSite, query: Annotated[_PlanQuery, Query()]) -> Response:
    """With a column of power added, the table can be uploaded as a scan."""
    frame = pd.DataFrame([position.model_dump() for position in plan_scan(site, query).positions])
    columns = ["time", "tracker_azimuth_deg", "tracker_elevation_deg", "x_deg", "y_deg"]
    return Response(to_csv(frame[columns]), media_type="text/csv")
