"""Prometheus metrics. Every label has a few fixed values: no id, key or raw path becomes one."""

import hmac
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from fastapi import APIRouter, Request, Response
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection, func, select
from starlette.types import Scope

from pvassay_platform.errors import TRANSIENT, Forbidden, Unauthorized
from pvassay_platform.ids import now
from pvassay_platform.keys import authenticate, digest
from pvassay_platform.runtime import Platform
from pvassay_platform.tables.core import analyses
from pvassay_platform.tables.series import sources

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})

disable_created_metrics()  # type: ignore[no-untyped-call]
_registry = CollectorRegistry()
ProcessCollector(registry=_registry)

_REQUESTS = Counter(
    "pvassay_requests", "Answered requests.", ["service", "method", "route", "status"], registry=_registry
)
_REQUEST_SECONDS = Histogram(
    "pvassay_request_duration_seconds",
    "Time from a request's head to the end of its answer.",
    ["service", "method", "route"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120),
    registry=_registry,
)
ANALYSIS_SECONDS = Histogram(
    "pvassay_analysis_duration_seconds",
    "Time that this process spent on an analysis.",
    ["kind", "outcome"],
    buckets=(0.1, 0.3, 1, 3, 10, 30, 100, 300),
    registry=_registry,
)


def count_request(scope: Scope, status: int, seconds: float) -> None:
    """Record an answered request under the template of its route."""
    matched = scope.get("fastapi", {}).get("effective_route_context")  # scope["route"] lacks outer prefixes
    route = getattr(matched or scope.get("route"), "path_format", None) or "other"
    method = scope["method"] if scope["method"] in _METHODS else "other"
    answered, duration = _series(scope["pvassay.service"], method, route, status)
    answered.inc()
    duration.observe(seconds)


@cache
def _series(service: str, method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(service, method, route, status), _REQUEST_SECONDS.labels(service, method, route)


def metrics_router(platform: Platform, *, backlog: bool) -> APIRouter:
    """Return ``/metrics``. With ``backlog`` it also tells what waits in the database."""
    router = APIRouter(include_in_schema=False)

    @router.get("/metrics")
    def metrics(request: Request) -> Response:
        _authorize(platform, request.headers.get("authorization", "").partition(" ")[2].strip())
        text = generate_latest(_registry) + (generate_latest(_Backlog(platform)) if backlog else b"")
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return router


def _authorize(platform: Platform, secret: str) -> None:
    """The token needs no database, so metrics can be read during its outage."""
    remedy = "Send `Authorization: Bearer` with PVASSAY_METRICS_TOKEN or an admin's key to every site."
    token = platform.settings.metrics_token
    if not secret:
        raise Unauthorized(f"Metrics are not public. {remedy}")
    if token and hmac.compare_digest(digest(secret), digest(token.get_secret_value().strip())):
        return
    with platform.database.read() as connection:
        caller = authenticate(connection, secret)
    if caller.role != "admin" or caller.sites is not None:
        raise Forbidden(f"Metrics cover every site. {remedy}")


@dataclass(frozen=True)
class _Backlog:
    platform: Platform

    def collect(self) -> Iterable[Metric]:
        try:
            with self.platform.database.read() as connection:
                gauges = list(_waiting(connection))
        except TRANSIENT:
            gauges = []
        return [_gauge("database_up", "1 while the database answers.", bool(gauges)), *gauges]


def _waiting(connection: Connection) -> Iterator[Metric]:
    unfinished = select(func.count(), func.min(analyses.c.created_at)).where(
        analyses.c.lease_until.is_not(None)
    )
    queued, first = connection.execute(unfinished.where(analyses.c.status == "queued")).one()
    running, _ = connection.execute(unfinished.where(analyses.c.status == "running")).one()
    posts, values, oldest = connection.execute(
        select(
            func.sum(sources.c.tail_posts), func.sum(sources.c.tail_values), func.min(sources.c.tail_since)
        )
    ).one()
    waited, tail_age = ((now() - since).total_seconds() if since else 0 for since in (first, oldest))
    yield _gauge("analyses_queued", "Analyses that wait for a worker.", queued)
    yield _gauge("analyses_running", "Analyses that a worker has taken.", running)
    yield _gauge("queue_age_seconds", "Age of the oldest queued analysis.", waited)
    yield _gauge("tail_posts", "Posts that wait for compaction.", posts or 0)
    yield _gauge("tail_values", "Values that wait for compaction.", values or 0)
    yield _gauge("tail_age_seconds", "Age of the oldest post that waits for compaction.", tail_age)


def _gauge(name: str, description: str, value: float) -> Metric:
    return GaugeMetricFamily(f"pvassay_{name}", description, float(value))
