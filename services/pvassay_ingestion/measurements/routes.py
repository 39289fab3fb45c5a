"""Receive measurements."""

import re
from typing import Annotated

import orjson
from fastapi import APIRouter, Path, Query, Request, Response

from pvassay_ingestion.history.store import Sender
from pvassay_ingestion.lanes import in_lane
from pvassay_ingestion.measurements.schemas import MinimalReceipt, Receipt, UploadOptions
from pvassay_ingestion.measurements.upload import FileUpload
from pvassay_platform.web.access import IngestSite
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.uploads import FILE_BODY, Upload

router = APIRouter(tags=["measurements"])

_PATH = "/v1/sites/{site}/sources/{source}/measurements"
_MINIMAL = re.compile(r'\breturn\s*=\s*"?minimal\b', re.IGNORECASE)
_PREFER = {
    "name": "Prefer",
    "in": "header",
    "description": "`return=minimal` for a short answer.",
    "schema": {"type": "string"},
}

SourceName = Annotated[
    str,
    Path(
        max_length=200,
        pattern=r"^[^\x00-\x1f]+$",
        examples=["das"],
        description="One logger table or recurring export. It appears on first use.",
    ),
]


async def upload_measurements(
    request: Request,
    site: IngestSite,
    source: SourceName,
    options: Annotated[UploadOptions, Query()],
    upload: Upload,
    once: Once,
) -> Response:
    """Store a table of measurements: CSV as vendors write it, TOA5, CSIJSON, JSON, xlsx or Parquet.

    The answer comes once everything is on disk. Sending the same file again changes nothing.
    A file name may follow the path, as Campbell loggers append one.
    """
    scope = request.scope
    name = scope["path_params"].get("file_name") or upload.name
    sender = Sender(scope["pvassay.caller"].id, name and "".join(filter(str.isprintable, name[:200])))
    job, database = (
        FileUpload(site, source, upload, options, sender, once),
        request.app.state.platform.database,
    )
    receipt, headers = await in_lane(request, upload.size, lambda: job.run(database)), None
    if not options.dry_run and _MINIMAL.search(",".join(request.headers.getlist("prefer"))):
        receipt = {name: receipt[name] for name in MinimalReceipt.model_fields}
        headers = {"Preference-Applied": "return=minimal"}
    return Response(orjson.dumps(receipt, option=orjson.OPT_UTC_Z), 200, headers, "application/json")


for method, name in (("POST", "upload_measurements"), ("PUT", "put_measurements")):
    router.add_api_route(
        _PATH,
        upload_measurements,
        methods=[method],
        name=name,
        response_model=Receipt | MinimalReceipt,
        openapi_extra=FILE_BODY | {"parameters": [_PREFER]},
    )
router.add_api_route(
    _PATH + "/{file_name:path}", upload_measurements, methods=["POST", "PUT"], include_in_schema=False
)
