"""An analysis's row and its life: queued, running, then succeeded or failed.

``lease_until`` is set while the analysis is unfinished. It is the time after which another process may
assume that whoever had the analysis, or its message, is gone.
"""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

import orjson
from pydantic import TypeAdapter
from sqlalchemy import Connection, Row, delete, func, insert, select, update

from pvassay._base import Caveat
from pvassay_platform.analyses.kind import AnalysisKind, Finished, RequestT, ResultT
from pvassay_platform.analyses.schemas import AnalysisSummary, Provenance
from pvassay_platform.errors import Conflict, Problem, problem
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller
from pvassay_platform.sites import find
from pvassay_platform.tables.core import analyses, analysis_rows

MAX_ATTEMPTS = 3

# A caller who is still waiting takes a refused analysis back; this gives it the time to do so.
_REFUSAL_GRACE = timedelta(seconds=3)

CAVEATS = TypeAdapter(list[Caveat])

_c = analyses.c
SUMMARIES = select(
    _c.id,
    _c.kind,
    _c.site_id.label("site"),
    _c.status,
    _c.created_at,
    _c.created_by,
    _c.finished_at,
    _c.summary,
)
_DOCUMENTS = ("request", "result", "warnings", "provenance", "error")
DOCUMENTS = SUMMARIES.add_columns(*(_c[name] for name in _DOCUMENTS))


def summarize(row: Row[*tuple[Any, ...]]) -> AnalysisSummary:
    """Convert a row of ``SUMMARIES``."""
    return AnalysisSummary.model_validate(row._asdict())


def document(row: Row[Any]) -> bytes:
    """Return a row of ``DOCUMENTS`` as JSON, with its stored parts untouched."""
    fields = {str(name): value for name, value in row._asdict().items()}
    fields["warnings"] = fields["warnings"] or "[]"
    stored = {name: orjson.Fragment(fields[name] or "null") for name in _DOCUMENTS}
    return orjson.dumps(fields | stored, option=orjson.OPT_UTC_Z)


def load_finished(
    connection: Connection, kind: AnalysisKind[RequestT, ResultT], analysis_id: str, scope: Caller | str
) -> Finished[RequestT, ResultT]:
    """Return a successful analysis of a site in ``scope`` with its rows; any other is 404 or 409."""
    from pvassay_platform.frames import unpack_frame

    query = select(analyses, analysis_rows.c.data).outerjoin(analysis_rows).where(_c.kind == kind.name)
    row = find(connection, analyses, analysis_id, scope, kind.noun, query)
    if row.status != "succeeded":
        state = (
            f"failed: {row.summary}" if row.status == "failed" else f"is still {row.status}. Ask again later."
        )
        raise Conflict(f"The {kind.noun} {analysis_id!r} {state}", code="no_result")
    return Finished(
        id=row.id,
        finished_at=row.finished_at,
        request=kind.request.model_validate_json(row.request),
        result=kind.result.model_validate_json(row.result),
        warnings=CAVEATS.validate_json(row.warnings),
        provenance=Provenance.model_validate_json(row.provenance),
        details=row.details,
        data=unpack_frame(row.data),
    )


def unfinished(connection: Connection) -> int:
    """Count the analyses that are queued or running."""
    return connection.execute(select(func.count()).where(_c.lease_until.is_not(None))).scalar_one()


def enqueue(
    connection: Connection, kind: str, site_id: str, request: str, caller: Caller, lease: timedelta
) -> str:
    """Store a validated request, and return the new analysis's id."""
    analysis_id = new_id("an")
    connection.execute(
        insert(analyses).values(
            id=analysis_id,
            kind=kind,
            site_id=site_id,
            status="queued",
            created_at=now(),
            created_by=caller.name,
            attempts=0,
            lease_until=now() + lease,
            request=request,
        )
    )
    return analysis_id


def claim(connection: Connection, analysis_id: str, lease: timedelta) -> Row[Any] | None:
    """Take a queued analysis. Of several workers that were given its id, one gets the row."""
    return connection.execute(
        update(analyses)
        .where(_c.id == analysis_id, _c.status == "queued")
        .values(status="running", attempts=_c.attempts + 1, lease_until=now() + lease)
        .returning(_c.id, _c.kind, _c.site_id, _c.created_at, _c.attempts, _c.request)
    ).first()


def change(connection: Connection, claimed: Row[Any], **values: object) -> bool:
    """Update a claimed analysis, unless a later attempt has taken it over. Tell whether it was updated."""
    mine = (_c.id == claimed.id, _c.attempts == claimed.attempts, _c.lease_until.is_not(None))
    return connection.execute(update(analyses).where(*mine).values(**values)).rowcount == 1


def succeed(connection: Connection, claimed: Row[Any], rows: bytes, **values: object) -> bool:
    """End a claimed analysis with its result and its rows, on the same terms as :func:`change`."""
    if ours := change(connection, claimed, **values, **ending()):
        connection.execute(insert(analysis_rows).values(analysis_id=claimed.id, data=rows))
    return ours


def ending(error: Problem | None = None) -> dict[str, object]:
    """Return the values that end an analysis, in failure if there is an error."""
    moment = now()
    if error is None:
        return {"status": "succeeded", "lease_until": None, "finished_at": moment, "announce_at": moment}
    return {
        "status": "failed",
        "lease_until": None,
        "finished_at": moment,
        "announce_at": moment + _REFUSAL_GRACE,
        "summary": error.detail.replace("\0", ""),
        "error": error.model_dump_json(exclude_none=True),
    }


def withdraw(connection: Connection, analysis_id: str) -> None:
    """Remove a refused analysis whose caller is told the reason directly."""
    connection.execute(delete(analyses).where(_c.id == analysis_id, _c.status == "failed"))


def has_lapsed(connection: Connection, kinds: Collection[str]) -> bool:
    """Tell whether :func:`requeue` has anything to do."""
    return (
        connection.execute(select(_c.id).where(_c.kind.in_(kinds), _c.lease_until < now()).limit(1)).first()
        is not None
    )


def requeue(
    connection: Connection, kinds: Collection[str], lease: timedelta, *, everything: bool
) -> list[str]:
    """Queue again what has outlived its lease, or all that is unfinished, and return the ids."""
    lapsed = (_c.kind.in_(kinds), _c.lease_until.is_not(None) if everything else _c.lease_until < now())
    reason = f"The process that ran this analysis ended {MAX_ATTEMPTS} times before it finished. "
    given_up = ending(problem(500, "worker_lost", reason + "It may need more memory; try a shorter period."))
    connection.execute(update(analyses).where(*lapsed, _c.attempts >= MAX_ATTEMPTS).values(given_up))
    again = update(analyses).where(*lapsed).values(status="queued", lease_until=now() + lease)
    return sorted(connection.execute(again.returning(_c.id)).scalars())


def take_unannounced(connection: Connection, limit: int = 100) -> list[AnalysisSummary]:
    """Return finished analyses that no one has announced, each once, if the caller's transaction commits."""
    due = select(_c.id).where(_c.announce_at <= now()).order_by(_c.announce_at).limit(limit)
    take = update(analyses).where(_c.id.in_(due), _c.announce_at.is_not(None)).values(announce_at=None)
    ids = connection.execute(take.returning(_c.id)).scalars().all()
    return [summarize(row) for row in connection.execute(SUMMARIES.where(_c.id.in_(ids)).order_by(_c.id))]
