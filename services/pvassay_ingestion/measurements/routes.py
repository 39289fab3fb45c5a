"""Receive measurements.

Loggers call this route hundreds of times a second, and FastAPI's dependencies would take a third of that
time. So it reads its own parameters, and describes them for OpenAPI itself.
"""

import re
from functools import lru_cache
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import QueryParams

from pvassay import InputError
from pvassay_ingestion.history.store import Sender
from pvassay_ingestion.intake import permitted_site, receive_and_store
from pvassay_ingestion.measurements.schemas import MinimalReceipt, Receipt, UploadOptions
from pvassay_ingestion.measurements.upload import FileUpload
from pvassay_ingestion.parameters import parameter
from pvassay_platform.web.idempotency import Creation
from pvassay_platform.web.uploads import FILE_BODY, ReceivedFile

router = APIRouter(tags=["measurements"])

_PATH = "/v1/sites/{site}/sources/{source}/measurements"
_SOURCE_NAME = re.compile(r"^[^\x00-\x1f/]{1,200}$")
_MINIMAL = re.compile(r'\breturn\s*=\s*"?minimal\b', re.IGNORECASE)
_LONGEST_KEY = 255


async def upload_measurements(request: Request) -> Response:
    """Store a table of measurements: CSV as vendors write it, TOA5, CSIJSON, JSON, xlsx or Parquet.

    The answer comes once everything is on disk. Sending the same file again changes nothing.
    A file name may follow the path, as Campbell loggers append one.
    """
    scope, path = request.scope, request.scope["path_params"]
    site_id, source = permitted_site(request, path["site"]), path["source"]
    options, key = _options(scope["query_string"]), request.headers.get("idempotency-key") or None
    if not _SOURCE_NAME.fullmatch(source):
        raise InputError(
            "A source's name has at most 200 characters and no control character. Choose another."
        )
    if key and len(key) > _LONGEST_KEY:
        raise InputError(f"An Idempotency-Key has at most {_LONGEST_KEY} characters. Send a shorter one.")

    def as_post(file: ReceivedFile) -> FileUpload:
        name = path.get("file_name", "").lstrip("/") or file.name
        sender = Sender(scope["pvassay.caller"].id, name and "".join(filter(str.isprintable, name[:200])))
        return FileUpload(site_id, source, file, options, sender, Creation(request, key, b""))

    receipt, headers = await receive_and_store(request, site_id, as_post), None
    if not options.dry_run and _MINIMAL.search(",".join(request.headers.getlist("prefer"))):
        receipt = {name: receipt[name] for name in MinimalReceipt.model_fields}
        headers = {"Preference-Applied": "return=minimal"}
    return Response(orjson.dumps(receipt, option=orjson.OPT_UTC_Z), 200, headers, "application/json")


@lru_cache(maxsize=256)
def _options(query: bytes) -> UploadOptions:
    given = {name: value for name, value in QueryParams(query).items() if value}
    try:
        return UploadOptions.model_validate(given)
    except ValidationError as error:
        raise RequestValidationError(
            [entry | {"loc": ("query", *entry["loc"])} for entry in error.errors()]
        ) from None


def _parameters() -> list[dict[str, Any]]:
    options = []
    for name, schema in UploadOptions.model_json_schema()["properties"].items():
        description = schema.pop("description")
        options.append(parameter(name, "query", description, **schema.get("anyOf", [schema])[0]))
    return [
        parameter("site", "path", "The site's id."),
        parameter(
            "source",
            "path",
            "One logger table or recurring export. It appears on first use.",
            pattern=_SOURCE_NAME.pattern,
            examples=["das"],
        ),
        *options,
        parameter(
            "idempotency-key",
            "header",
            "A repeat with this value gets the first receipt.",
            maxLength=_LONGEST_KEY,
        ),
        parameter("prefer", "header", "`return=minimal` for a short answer."),
    ]


for method, operation in (("POST", "upload_measurements"), ("PUT", "put_measurements")):
    router.add_api_route(
        _PATH,
        upload_measurements,
        methods=[method],
        name=operation,
        response_model=Receipt | MinimalReceipt,
        openapi_extra=FILE_BODY | {"parameters": _parameters()},
    )
router.add_api_route(
    _PATH + "{file_name:path}", upload_measurements, methods=["POST", "PUT"], include_in_schema=False
)
