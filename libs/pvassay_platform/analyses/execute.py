"""Run one analysis to its end. A local thread and a Celery worker do this alike."""

import hashlib
import logging
import platform as python
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import cache
from importlib.metadata import version
from typing import Any

from sqlalchemy import Connection, Row

from pvassay_platform.analyses import store
from pvassay_platform.analyses.kind import AnalysisKind, Context, Outcome
from pvassay_platform.analyses.schemas import Provenance
from pvassay_platform.errors import TRANSIENT, describe
from pvassay_platform.ids import now
from pvassay_platform.metrics import ANALYSIS_SECONDS
from pvassay_platform.runtime import Chore, Platform, repeating
from pvassay_platform.sites import StoredSite, load_site

log = logging.getLogger("pvassay.analyses")

Kinds = Mapping[str, AnalysisKind[Any, Any]]


def execute(platform: Platform, kinds: Kinds, analysis_id: str) -> None:
    """Claim the analysis, compute it and store the result or the reason. Do nothing if it is taken."""
    database, lease = platform.database, timedelta(seconds=platform.settings.analysis_lease_s)
    try:
        claimed = database.write(lambda connection: store.claim(connection, analysis_id, lease))
        if claimed is None:
            return

        def renew() -> None:
            database.write(lambda c: store.change(c, claimed, status="running", lease_until=now() + lease))

        began, outcome = time.perf_counter(), "interrupted"
        try:
            with repeating([Chore("analysis lease", lease.total_seconds() / 4, renew)]):
                _run(platform, kinds[claimed.kind], claimed)
            outcome = "succeeded"
        except TRANSIENT:
            raise
        except Exception as error:
            failure = store.ending(describe(error))
            database.write(lambda connection: store.change(connection, claimed, **failure))
            outcome = "failed"
        finally:
            ANALYSIS_SECONDS.labels(claimed.kind, outcome).observe(time.perf_counter() - began)
    except TRANSIENT as error:
        log.warning(
            "analysis %s will run again after its lease: %s", analysis_id, getattr(error, "orig", error)
        )


def _run(platform: Platform, kind: AnalysisKind[Any, Any], claimed: Row[Any]) -> None:
    with platform.database.read() as connection:
        site = load_site(connection, claimed.site_id)
    context = Context(claimed.id, site, platform.database, platform.settings, claimed.created_at)
    outcome = kind.run(context, kind.request.model_validate_json(claimed.request))
    rows, values = _encode(outcome, site)

    def finish(connection: Connection) -> None:
        if store.succeed(connection, claimed, rows, **values) and outcome.record:
            outcome.record(connection)

    platform.database.write(finish)


def _encode(outcome: Outcome[Any, Any], site: StoredSite) -> tuple[bytes, dict[str, object]]:
    from pvassay_platform.frames import frame_digest, pack_frame

    request, data = outcome.request.model_dump_json(), outcome.data.reset_index(drop=True)
    with ThreadPoolExecutor(1) as beside:  # neither holds the interpreter's lock for long
        hashing = beside.submit(frame_digest, data)
        rows = pack_frame(data)
    digest = hashlib.sha256(request.encode() + hashing.result()).hexdigest()
    provenance = Provenance(inputs_sha256=digest, rows=len(data), versions=_versions(), site=site)
    return rows, {
        "request": request,
        "result": outcome.result.model_dump_json(),
        "warnings": store.CAVEATS.dump_json(list(outcome.warnings)).decode(),
        "provenance": provenance.model_dump_json(),
        "summary": outcome.summary,
        "details": dict(outcome.details),
    }


@cache
def _versions() -> dict[str, str]:
    names = ("pvassay", "numpy", "scipy", "pandas", "pyarrow", "pvlib")
    return {name: version(name) for name in names} | {"python": python.python_version()}
