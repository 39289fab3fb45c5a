"""Routes for models. Those for tests come with the kind of analysis."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from pvassay.formats import DateOrder, ReadOptions
from pvassay.formats.options import DecimalMark
from pvassay.formats.pvsyst import read_model
from pvassay.spreadsheet import to_csv
from pvassay.timing import IntervalLabel
from pvassay_capacity import models
from pvassay_capacity.schemas import CapacityModel
from pvassay_platform.frames import pack_frame
from pvassay_platform.settings import MIB
from pvassay_platform.tables.capacity import capacity_models
from pvassay_platform.web.access import Db, EngineerSite, Reader, SiteFilter
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging
from pvassay_platform.web.uploads import FILE_BODY, ReceivedFile, receiving

router = APIRouter(prefix="/v1/capacity/models", tags=["capacity"])


@router.post("", status_code=201, summary="Upload a model", openapi_extra=FILE_BODY)
def upload_capacity_model(
    site: EngineerSite,
    upload: Annotated[ReceivedFile, Depends(receiving(64 * MIB))],
    once: Once,
    name: Annotated[
        str | None, Query(min_length=1, max_length=200, description="For lists and reports.")
    ] = None,
    date_order: Annotated[DateOrder | None, Query(description="Only where the dates leave it open.")] = None,
    decimal: Annotated[DecimalMark | None, Query(description="Only where the numbers leave it open.")] = None,
    interval_label: Annotated[IntervalLabel | None, Query(description="`start` unless given.")] = None,
    timezone: Annotated[
        str | None,
        Query(max_length=64, description="Only for stamps that are not in the site's standard time."),
    ] = None,
) -> CapacityModel:
    """Store a PVsyst hourly export, or a plain table of times and values, of at most 64 MiB."""
    if earlier := once.earlier(CapacityModel):
        return earlier
    sha256 = upload.sha256
    options = ReadOptions(
        date_order=date_order, decimal=decimal, interval_label=interval_label, timezone=timezone
    )
    model = read_model(upload.file, options, site_timezone=site.timezone)
    title = name or (upload.name or "")[:200] or model.origin.variant or "Model"
    described, data = models.describe_new(model, site.id, title, sha256), pack_frame(model.frame)
    return once.commit(CapacityModel, lambda connection: models.store(connection, described, data))


@router.get("", summary="List models")
def list_capacity_models(sites: SiteFilter, database: Db, paging: Paging) -> Page[CapacityModel]:
    """Newest first."""
    query = models.DESCRIPTIONS.where(sites.covers(capacity_models.c.site_id))
    with database.read() as connection:
        return paging.fetch(connection, query, models.describe_stored, capacity_models.c.id, descending=True)


@router.get("/{id}", summary="Get a model")
def get_capacity_model(id: str, caller: Reader, database: Db) -> CapacityModel:
    """Its columns, their sums and its origin."""
    with database.read() as connection:
        return models.find_model(connection, id, caller)


@router.get(
    "/{id}/data.csv",
    summary="Get a model's rows",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def get_capacity_model_data_csv(id: str, caller: Reader, database: Db) -> Response:
    """In base units, with interval starts on the model's own clock."""
    with database.read() as connection:
        frame = models.load_rows(connection, id, caller)
    frame.index = frame.index.strftime("%Y-%m-%dT%H:%M:%S")
    table = frame.reset_index(names="interval_start" if "time" in frame else "time", allow_duplicates=True)
    return Response(to_csv(table), media_type="text/csv")
