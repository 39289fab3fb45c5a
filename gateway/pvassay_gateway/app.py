"""Assemble the gateway."""

from collections.abc import Mapping

from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware

from pvassay_gateway import keys, pages
from pvassay_gateway.docs import docs_router
from pvassay_gateway.ratelimit import Limiter, RateLimit
from pvassay_gateway.routing import Routing
from pvassay_gateway.upstream import LocalService, RemoteService, Upstream
from pvassay_platform.runtime import Chore, Platform
from pvassay_platform.settings import SERVICES
from pvassay_platform.web import idempotency
from pvassay_platform.web.app import create_service


def create_app(platform: Platform, local: Mapping[str, FastAPI]) -> FastAPI:
    """Return a gateway to the ``local`` apps, and to the other services at their URLs in the settings."""
    upstreams: dict[str, Upstream] = {}
    for name in SERVICES:
        if name in local:
            upstreams[name] = LocalService(local[name])
        elif urls := getattr(platform.settings, f"{name}_url"):
            upstreams[name] = RemoteService(name, urls)

    limiter = Limiter(platform.settings)
    middleware = [Middleware(RateLimit, limiter=limiter), Middleware(Routing, upstreams=upstreams)]
    if origins := platform.settings.cors_origins:
        exposed = ["Location", "Retry-After", "X-Request-ID", "Content-Disposition"]
        cors = Middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=exposed,
        )
        middleware.insert(0, cors)

    return create_service(
        "gateway",
        platform,
        routers=[keys.router, pages.router, docs_router(upstreams)],
        chores=[Chore("idempotency pruning", 3600, lambda: idempotency.prune(platform.database))],
        middleware=middleware,
        resources=[limiter.running, *(upstream.running for upstream in upstreams.values())],
    )
