"""The routes of InfluxDB 1 and 2 that a writing client calls. A bucket or database is a site."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Depends, Request, Response
from starlette.datastructures import QueryParams

from pvassay import InputError
from pvassay_ingestion.history.store import Sender
from pvassay_ingestion.influx.write import LineWrite
from pvassay_ingestion.intake import permitted_site, receive_and_store
from pvassay_ingestion.measurements.upload import malformed_rows
from pvassay_ingestion.parameters import parameter
from pvassay_platform.errors import Recorded, describe, problem
from pvassay_platform.keys import Permission
from pvassay_platform.web.access import needs

router = APIRouter(prefix="/v1/influx", tags=["influx"])

_LINES = {
    "description": "InfluxDB line protocol, optionally gzipped.",
    "content": {
        "text/plain": {
            "schema": {"type": "string"},
            "example": "meter,feeder=1 power=812.4 1717261200000000000",
        }
    },
}
_PARTIAL: dict[int | str, dict[str, Any]] = {
    400: {"description": "Some lines were malformed. The others are stored."}
}


def _description(site_parameter: str) -> dict[str, Any]:
    """These routes read their own parameters, for speed."""
    parameters = [
        parameter(site_parameter, "query", "The site's id.", required=True),
        parameter("precision", "query", "The unit of the lines' times: ns, us, ms, s, m or h.", default="ns"),
    ]
    return {"requestBody": _LINES, "parameters": parameters}


@router.post("/api/v2/write", status_code=204, openapi_extra=_description("bucket"), responses=_PARTIAL)
async def write_influx_v2(request: Request) -> Response:
    """Store line protocol as InfluxDB 2 does. Each measurement with its tags is a source."""
    return await _write(request, "bucket")


@router.post("/write", status_code=204, openapi_extra=_description("db"), responses=_PARTIAL)
async def write_influx_v1(request: Request) -> Response:
    """Store line protocol as InfluxDB 1 does. The key is the password."""
    return await _write(request, "db")


async def _write(request: Request, site_parameter: str) -> Response:
    query, sender = request.query_params, Sender(request.scope["pvassay.caller"].id)
    if not query.get(site_parameter):
        raise InputError(f"The request names no site. Add ?{site_parameter}=SITE.", code="invalid_request")
    # Clients of version 2 write a database of version 1 as db/retention.
    site_id = permitted_site(request, query[site_parameter].partition("/")[0])

    as_post = partial(LineWrite, site_id, precision=query.get("precision") or "ns", sender=sender)
    if rejected := await receive_and_store(request, site_id, as_post, allow_empty=True):
        # Clients know these first words, and do not send the batch again.
        fault = describe(malformed_rows(rejected, "All well-formed lines were stored."))
        raise Recorded(problem(400, fault.code, f"partial write: {fault.detail}", fault.errors))
    return Response(status_code=204)


@router.api_route("/ping", methods=["GET", "HEAD"], status_code=204, include_in_schema=False)
async def ping_influx() -> Response:
    """Answer a client's check of the connection, which carries no key."""
    return Response(status_code=204, headers={"X-Influxdb-Version": "1.8-pvassay", "X-Influxdb-Build": "OSS"})


@router.api_route(
    "/query",
    methods=["GET", "POST"],
    include_in_schema=False,
    dependencies=[Depends(needs(Permission.INGEST))],
)
async def query_influx(request: Request) -> dict[str, list[dict[str, int]]]:
    """Accept the CREATE DATABASE with which clients of version 1 begin. It creates nothing."""
    form = QueryParams((await request.body())[:10_000].decode(errors="replace"))
    statement = request.query_params.get("q") or form.get("q") or ""
    if statement.upper().split()[:2] != ["CREATE", "DATABASE"]:
        message = "This endpoint only takes writes. Read measurements with GET /v1/sites/{site}/series."
        raise InputError(message, code="unsupported_query")
    return {"results": [{"statement_id": 0}]}
