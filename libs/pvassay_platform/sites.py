"""Read stored sites, and the rows that belong to one."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import Connection, Row, Select, Table, bindparam, select

from pvassay import InputError
from pvassay.site import Site
from pvassay.timing import to_utc
from pvassay_platform.errors import NotFound
from pvassay_platform.keys import Caller, unknown_site
from pvassay_platform.tables.core import sites

SiteId = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$", examples=["demo"])]

_BY_ID = select(sites).where(sites.c.id == bindparam("id"))


class StoredSite(Site):
    """A site with its id and name."""

    id: SiteId
    name: str
    created_at: datetime

    def period(self, start: datetime | None, end: datetime | None) -> tuple[datetime | None, datetime | None]:
        """Convert a request's period to UTC; a time without an offset is on the site's clock."""
        first, last = (moment and to_utc(moment, self.zone) for moment in (start, end))
        if first and last and first >= last:
            raise InputError("The period is empty: end must come after start.", code="empty_period")
        return first, last


def load_site(connection: Connection, site_id: str) -> StoredSite:
    """Return a site, or refuse with 404. The caller's right to it is checked elsewhere."""
    row = connection.execute(_BY_ID, {"id": site_id}).first()
    if row is None:
        raise unknown_site(site_id)
    return StoredSite.model_validate(row._asdict())


def find(
    connection: Connection,
    table: Table,
    row_id: str,
    scope: Caller | str,
    noun: str,
    query: Select[Any] | None = None,
) -> Row[Any]:
    """Return a row by id if it belongs to a site in ``scope``: the caller's sites, or one site's id.

    Another site's row is refused exactly as one that does not exist. ``query`` narrows the columns.
    """
    allowed = table.c.site_id == scope if isinstance(scope, str) else scope.visible(table.c.site_id)
    query = select(table) if query is None else query
    row = connection.execute(query.where(table.c.id == row_id, allowed)).first()
    if row is None:
        where = f"at site {scope!r}" if isinstance(scope, str) else "for this key"
        raise NotFound(f"There is no {noun} {row_id!r} {where}.")
    return row
