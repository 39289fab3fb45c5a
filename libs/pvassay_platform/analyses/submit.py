"""Accept a request for an analysis, and wait a while for its end."""

import asyncio
import time
from concurrent.futures import Future
from typing import Any

from fastapi import Response
from pydantic import BaseModel
from sqlalchemy import Connection, Row
from starlette.concurrency import run_in_threadpool

from pvassay._base import Frozen
from pvassay_platform.analyses import store
from pvassay_platform.analyses.kind import AnalysisKind
from pvassay_platform.analyses.runner import Runner
from pvassay_platform.errors import Problem, Recorded, Unavailable
from pvassay_platform.keys import Caller
from pvassay_platform.sites import load_site
from pvassay_platform.tables.core import analyses
from pvassay_platform.web.idempotency import Creation


class _Accepted(Frozen):
    id: str


async def submit(
    runner: Runner,
    kind: AnalysisKind[Any, Any],
    caller: Caller,
    request: BaseModel,
    once: Creation,
    *,
    wait: bool,
) -> Response:
    """Answer 201 with the result, 202 if it takes longer, or the reason why there is none."""
    database = runner.platform.database
    deadline = time.monotonic() + (runner.platform.settings.analysis_wait_s if wait else 0)
    row = None
    while row is None:  # a simultaneous twin of this request may withdraw the row that both wait for
        analysis_id = await run_in_threadpool(_accept, runner, kind, caller, request, once)
        running = await run_in_threadpool(runner.submit, analysis_id)
        row = await _wait(runner, analysis_id, running, deadline)

    if wait and row.status == "failed":
        problem = Problem.model_validate_json(row.error)
        if problem.status < 500:

            def take_back(connection: Connection) -> None:
                store.withdraw(connection, analysis_id)
                once.forget(connection)

            await run_in_threadpool(database.write, take_back)
        raise Recorded(problem)
    status = 201 if wait and row.status == "succeeded" else 202
    return Response(
        store.document(row), status, {"Location": f"{kind.path}/{analysis_id}"}, "application/json"
    )


def _accept(
    runner: Runner, kind: AnalysisKind[Any, Any], caller: Caller, request: BaseModel, once: Creation
) -> str:
    with runner.platform.database.read() as connection:
        site_id = kind.locate(connection, caller, request)
        caller.require_site(site_id)
        load_site(connection, site_id)
        if store.unfinished(connection) >= runner.platform.settings.max_queued_analyses:
            raise Unavailable("Too many analyses are waiting. Send this one again later.", code="queue_full")
    text = request.model_dump_json(exclude_unset=True)
    return once.commit(
        _Accepted, lambda c: _Accepted(id=store.enqueue(c, kind.name, site_id, text, caller, runner.lease))
    ).id


async def _wait(
    runner: Runner, analysis_id: str, running: Future[None] | None, deadline: float
) -> Row[Any] | None:
    def look() -> Row[Any] | None:
        with runner.platform.database.read() as connection:
            return connection.execute(store.DOCUMENTS.where(analyses.c.id == analysis_id)).first()

    if running and (left := deadline - time.monotonic()) > 0:
        await asyncio.wait([asyncio.wrap_future(running)], timeout=left)
    pause = 0.01
    while (row := await run_in_threadpool(look)) and not row.finished_at and time.monotonic() < deadline:
        await asyncio.sleep(pause)
        pause = min(pause * 1.3, 0.5)
    return row
