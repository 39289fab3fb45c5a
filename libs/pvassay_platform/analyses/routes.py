"""The routes that every kind of analysis has."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Response
from pydantic import create_model

from pvassay_platform.analyses import store
from pvassay_platform.analyses.kind import AnalysisKind, Finished
from pvassay_platform.analyses.link_routes import link_router
from pvassay_platform.analyses.runner import Runner
from pvassay_platform.analyses.schemas import Analysis, AnalysisSummary
from pvassay_platform.analyses.submit import submit
from pvassay_platform.keys import Caller
from pvassay_platform.sites import find
from pvassay_platform.tables.core import analyses
from pvassay_platform.web.access import Db, Reader, SiteFilter, needs
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging

_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
)

_LinkToken = Annotated[str | None, Query(description="The secret of a shared link, in place of a key.")]


def analysis_router(kind: AnalysisKind[Any, Any], runner: Runner) -> APIRouter:
    """Return POST, list, GET, the three files and the links for one kind."""
    router = APIRouter(prefix=kind.path, tags=[kind.path.split("/")[2]])
    shape: Any = Analysis.__class_getitem__((kind.request, kind.result))
    model = create_model(kind.name.title().replace("_", ""), __base__=shape, __doc__=Analysis.__doc__)

    async def create(
        body: Any,
        caller: Annotated[Caller, Depends(needs(kind.permission))],
        once: Once,
        prefer: Annotated[str, Header(description="`respond-async` answers 202 at once.")] = "",
    ) -> Response:
        return await submit(runner, kind, caller, body, once, wait="respond-async" not in prefer.lower())

    create.__annotations__["body"] = kind.request
    router.post(
        "",
        name=f"create_{kind.name}",
        summary=f"Create a {kind.noun}",
        description=kind.description,
        status_code=201,
        response_model=model,
        responses={
            202: {"model": model, "description": "Accepted. Ask at `Location` until it has finished."}
        },
    )(create)

    @router.get("", name=f"list_{kind.name}s", summary=f"List {kind.noun}s")
    def list_all(sites: SiteFilter, database: Db, paging: Paging) -> Page[AnalysisSummary]:
        """Newest first."""
        query = store.SUMMARIES.where(analyses.c.kind == kind.name, sites.covers(analyses.c.site_id))
        with database.read() as connection:
            return paging.fetch(connection, query, store.summarize, analyses.c.id, descending=True)

    _add_files(router, kind)
    router.include_router(link_router(kind))

    @router.get("/{id}", name=f"get_{kind.name}", summary=f"Get a {kind.noun}", response_model=model)
    def get(id: str, caller: Reader, database: Db) -> Response:
        """Its status and, once finished, its result or the reason why there is none."""
        with database.read() as connection:
            row = find(
                connection,
                analyses,
                id,
                caller,
                kind.noun,
                store.DOCUMENTS.where(analyses.c.kind == kind.name),
            )
        return Response(store.document(row), media_type="application/json")

    return router


def _add_files(router: APIRouter, kind: AnalysisKind[Any, Any]) -> None:
    def load(id: str, caller: Reader, database: Db) -> Finished[Any, Any]:
        with database.read() as connection:
            return store.load_finished(connection, kind, id, caller)

    def route(file: str, media_type: str, summary: str) -> Any:
        return router.get(
            f"/{{id}}/{file}",
            name=f"get_{kind.name}_{file.replace('.', '_')}",
            summary=summary,
            response_class=Response,
            responses={200: {"content": {media_type: {"schema": {"type": "string"}}}}},
        )

    def file(content: str | bytes, media_type: str, analysis_id: str, ending: str) -> Response:
        disposition = "attachment" if ending == "csv" else "inline"
        headers = {
            "Content-Disposition": f'{disposition}; filename="{kind.name}_{analysis_id}.{ending}"',
            "Referrer-Policy": "no-referrer",
            "Cache-Control": "private, no-store",
        }
        if ending == "html":
            headers["Content-Security-Policy"] = _REPORT_POLICY
        return Response(content, headers=headers, media_type=media_type)

    def html(finished: Annotated[Any, Depends(load)], link: _LinkToken = None) -> Response:
        """One self-contained page."""
        from pvassay_platform.analyses.report import full_report
        from pvassay_platform.reports import render_html

        return file(render_html(full_report(kind, finished)), "text/html", finished.id, "html")

    def pdf(finished: Annotated[Any, Depends(load)], link: _LinkToken = None) -> Response:
        """The same report, for a contract file."""
        from pvassay_platform.analyses.report import full_report
        from pvassay_platform.reports import render_pdf

        return file(render_pdf(full_report(kind, finished)), "application/pdf", finished.id, "pdf")

    def data(finished: Annotated[Any, Depends(load)]) -> Response:
        """Every row that the analysis read, as it was then."""
        from pvassay.spreadsheet import to_csv

        return file(to_csv(finished.data), "text/csv", finished.id, "csv")

    route("report.html", "text/html", "Get the report as HTML")(html)
    route("report.pdf", "application/pdf", "Get the report as PDF")(pdf)
    route("data.csv", "text/csv", "Get the rows used")(data)
