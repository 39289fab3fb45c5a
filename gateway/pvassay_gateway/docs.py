"""Serve the merged OpenAPI document, and Swagger UI on it with nothing loaded from outside."""

from collections.abc import Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool

from pvassay_gateway.openapi import Document, merge
from pvassay_gateway.upstream import Upstream
from pvassay_platform.errors import NotFound, Unavailable

_OURS = Path(__file__).parent / "swagger"
_SWAGGER = Path(str(files("fastapi_offline") / "static"))
_ASSETS = {"start.js": _OURS, "swagger-ui-bundle.js": _SWAGGER, "swagger-ui.css": _SWAGGER}
_POLICY = (
    "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
)


def docs_router(upstreams: Mapping[str, Upstream]) -> APIRouter:
    """Return ``/openapi.json`` and ``/docs``. A service that is down keeps the routes that it last had."""
    router = APIRouter(include_in_schema=False)
    known: dict[str, Document] = {}

    @router.get("/openapi.json")
    async def openapi(request: Request) -> Response:
        for name, upstream in upstreams.items():
            with suppress(Unavailable):
                known[name] = await upstream.openapi()
        services = {name: known[name] for name in upstreams if name in known}
        document = await run_in_threadpool(lambda: merge(request.app.openapi(), services))
        return Response(orjson.dumps(document), media_type="application/json")

    @router.get("/docs")
    async def docs() -> FileResponse:
        return FileResponse(_OURS / "index.html", headers={"Content-Security-Policy": _POLICY})

    @router.get("/docs/{name}")
    async def asset(name: str) -> FileResponse:
        if name not in _ASSETS:
            raise NotFound("The documentation page has no such file.")
        return FileResponse(_ASSETS[name] / name)

    return router
