"""Send each API request to the service that owns its path."""

from collections.abc import Mapping

from starlette.types import ASGIApp, Receive, Scope, Send

from pvassay_gateway.upstream import Upstream
from pvassay_platform.errors import Unavailable
from pvassay_platform.settings import SERVICES


def service_for(path: str) -> str | None:
    """Name the service for a path, or None for the gateway's own. Ingestion has what no other claims."""
    if not path.startswith("/v1/") or (segment := path.split("/")[2]) == "keys":
        return None
    return segment if segment in SERVICES else "ingestion"


class Routing:
    """Middleware that passes a request on untouched: the service checks its key."""

    def __init__(self, app: ASGIApp, upstreams: Mapping[str, Upstream]) -> None:
        self.app, self.upstreams = app, upstreams

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        name = service_for(scope["path"]) if scope["type"] == "http" else None
        if name is None:
            await self.app(scope, receive, send)
            return
        scope["pvassay.service"] = name
        if upstream := self.upstreams.get(name):
            await upstream(scope, receive, send)
        else:
            remedy = f"Set PVASSAY_{name.upper()}_URL for the gateway."
            raise Unavailable(
                f"This installation has no {name} service. {remedy}", code="service_unavailable"
            )
