"""Build a FastAPI app with everything that the gateway and the services have in common."""

import gc
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    AsyncExitStack,
    asynccontextmanager,
)
from importlib.metadata import version
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from sqlalchemy import select
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware

from pvassay._base import Frozen
from pvassay_platform.analyses.kind import AnalysisKind
from pvassay_platform.analyses.routes import analysis_router
from pvassay_platform.analyses.runner import create_runner
from pvassay_platform.metrics import metrics_router
from pvassay_platform.runtime import Chore, Platform, repeating
from pvassay_platform.web.access import Db
from pvassay_platform.web.context import RequestContext, error_response
from pvassay_platform.web.guard import Guard

health = APIRouter(prefix="/health", tags=["health"])


class Health(Frozen):
    """The answer of a process that is well."""

    status: Literal["ok"] = "ok"


@health.get("/live")
async def live(request: Request) -> Health:
    """Answer while the process runs."""
    request.app.state.check_alive()
    return Health()


@health.get("/ready")
def ready(database: Db) -> Health:
    """Answer 200 once the process can serve, and 503 while it cannot reach the database."""
    with database.read() as connection:
        connection.execute(select(1))
    return Health()


def create_service(
    name: str,
    platform: Platform,
    *,
    routers: Sequence[APIRouter] = (),
    analyses: Sequence[AnalysisKind[Any, Any]] = (),
    chores: Sequence[Chore] = (),
    middleware: Sequence[Middleware] = (),
    resources: Sequence[Callable[[], AbstractAsyncContextManager[object]]] = (),
    check_alive: Callable[[], None] = lambda: None,
) -> FastAPI:
    """Assemble one app.

    ``middleware`` runs before the key is checked, ``resources`` last as long as the app, and
    ``check_alive`` raises when the process should be restarted.
    """
    runner = create_runner(platform, analyses)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        background: list[AbstractContextManager[None]] = [repeating(chores), runner.running()]
        async with AsyncExitStack() as stack:
            for resource in resources:
                await stack.enter_async_context(resource())
            for work in background:
                await stack.enter_async_context(contextmanager_in_threadpool(work))
            # Under load, scanning the imported libraries for garbage again and again stalls every request.
            gc.freeze()
            stack.callback(gc.unfreeze)
            yield

    app = FastAPI(
        title=f"pvassay {name}",
        version=version("pvassay"),
        docs_url=None,
        redoc_url=None,
        openapi_url=None if name == "gateway" else "/openapi.json",
        separate_input_output_schemas=False,  # an analysis shows its request in the form that it was sent
        redirect_slashes=False,  # loggers do not follow redirects
        generate_unique_id_function=_operation_id,
        exception_handlers={HTTPException: _refuse, RequestValidationError: _refuse},
        middleware=[
            Middleware(RequestContext, service=name),
            *middleware,
            Middleware(Guard, platform=platform),
        ],
        lifespan=lifespan,
    )
    app.state.platform, app.state.check_alive = platform, check_alive
    metrics = metrics_router(platform, backlog=name == "gateway")
    for router in (*routers, *(analysis_router(kind, runner) for kind in analyses), health, metrics):
        app.include_router(router)
    return app


def _operation_id(route: APIRoute) -> str:
    return route.name


async def _refuse(request: Request, error: Exception) -> Response:
    return error_response(error, request.scope["path"])
