"""Links that open one report, and nothing else, without a key."""

import re

from sqlalchemy import Connection, select

from pvassay_platform.errors import Unauthorized
from pvassay_platform.ids import now
from pvassay_platform.keys import Caller, digest
from pvassay_platform.tables.core import analyses, links

_REPORT_PATH = re.compile(r"/v1/(?!sites/|influx/)[a-z]+/[a-z]+/([^/]+)/report\.(?:html|pdf)")


def authenticate_link(connection: Connection, token: str, path: str) -> Caller:
    """Return a viewer for this one request, if ``path`` is the report that the link was made for."""
    query = select(links, analyses.c.site_id).join(analyses).where(links.c.digest == digest(token))
    row = connection.execute(query.where(links.c.expires_at > now())).first()
    asked = _REPORT_PATH.fullmatch(path)
    if row is None or asked is None or asked[1] != row.analysis_id:
        message = "This link has expired, was revoked or is for another page. Ask for a new one."
        raise Unauthorized(message, code="invalid_link")
    return Caller(row.id, row.name, "viewer", frozenset({row.site_id}))
