"""The routes of InfluxDB 1 and 2 that a writing client calls. A bucket or database is a site."""

from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from starlette.datastructures import QueryParams

from pvassay import InputError
from pvassay.formats import RejectedRow
from pvassay_ingestion.history.store import Sender
from pvassay_ingestion.influx.write import write_lines
from pvassay_ingestion.lanes import in_lane
from pvassay_ingestion.measurements.upload import malformed_rows
from pvassay_platform.errors import Recorded, describe, problem
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.sites import load_site
from pvassay_platform.web.access import AnyCaller, needs
from pvassay_platform.web.uploads import ReceivedFile, receiving

router = APIRouter(prefix="/v1/influx", tags=["influx"])

_LINES = {
    "requestBody": {
        "description": "InfluxDB line protocol, optionally gzipped.",
        "content": {
            "text/plain": {
                "schema": {"type": "string"},
                "example": "meter,feeder=1 power=812.4 1717261200000000000",
            }
        },
    }
}
_PARTIAL = {400: {"description": "Some lines were malformed. The others are stored."}}

Precision = Annotated[
    str, Query(max_length=10, description="The unit of the lines' times: ns, us, ms, s, m or h.")
]
Lines = Annotated[ReceivedFile, Depends(receiving(allow_empty=True))]


def _permitted(caller: Caller, bucket: str) -> str:
    site_id = bucket.partition("/")[0]  # clients of version 2 name version 1's databases as db/retention
    caller.require_site(site_id)
    caller.require(Permission.INGEST)
    return site_id


async def _bucket(caller: AnyCaller, bucket: Annotated[str, Query(description="The site's id.")]) -> str:
    return _permitted(caller, bucket)


async def _database(caller: AnyCaller, db: Annotated[str, Query(description="The site's id.")]) -> str:
    return _permitted(caller, db)


@router.post("/api/v2/write", status_code=204, openapi_extra=_LINES, responses={**_PARTIAL})
async def write_influx_v2(
    request: Request, site_id: Annotated[str, Depends(_bucket)], lines: Lines, precision: Precision = "ns"
) -> None:
    """Store line protocol as InfluxDB 2 does. Each measurement with its tags is a source."""
    await _write(request, site_id, lines, precision)


@router.post("/write", status_code=204, openapi_extra=_LINES, responses={**_PARTIAL})
async def write_influx_v1(
    request: Request, site_id: Annotated[str, Depends(_database)], lines: Lines, precision: Precision = "ns"
) -> None:
    """Store line protocol as InfluxDB 1 does. The key is the password."""
    await _write(request, site_id, lines, precision)


async def _write(request: Request, site_id: str, lines: ReceivedFile, precision: str) -> None:
    database, sender = request.app.state.platform.database, Sender(request.scope["pvassay.caller"].id)

    def store() -> Sequence[RejectedRow]:
        with database.read() as connection:
            load_site(connection, site_id)
        return write_lines(database, site_id, lines.file, precision or "ns", sender) if lines.size else ()

    if rejected := await in_lane(request, lines.size, store):
        # Clients know these first words, and do not send the batch again.
        fault = describe(malformed_rows(rejected, "All well-formed lines were stored."))
        raise Recorded(problem(400, fault.code, f"partial write: {fault.detail}", fault.errors))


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
