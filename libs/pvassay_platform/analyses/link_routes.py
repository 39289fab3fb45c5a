"""Make, list and revoke the links to a report."""

from datetime import timedelta
from typing import Any

from fastapi import APIRouter
from sqlalchemy import Connection, delete, insert, select

from pvassay import InputError
from pvassay.timing import to_utc
from pvassay_platform.analyses.kind import AnalysisKind
from pvassay_platform.analyses.schemas import IssuedLink, Link, NewLink
from pvassay_platform.errors import NotFound
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller, digest
from pvassay_platform.sites import find, load_site
from pvassay_platform.tables.core import analyses, links
from pvassay_platform.web.access import Db, Engineer, ThePlatform
from pvassay_platform.web.idempotency import Once, new_salt
from pvassay_platform.web.paging import Page, Paging

DEFAULT_LIFE, MAX_LIFE = timedelta(days=30), timedelta(days=366)


class _SaltedLink(Link):
    salt: str


def link_router(kind: AnalysisKind[Any, Any]) -> APIRouter:
    """Return the link routes of one kind of analysis."""
    router = APIRouter(prefix="/{id}/links")

    def site_of(connection: Connection, analysis_id: str, caller: Caller) -> str:
        query = select(analyses.c.site_id).where(analyses.c.kind == kind.name)
        return str(find(connection, analyses, analysis_id, caller, kind.noun, query).site_id)

    @router.post("", status_code=201, name=f"create_{kind.name}_link", summary="Share the report")
    def create(
        id: str, caller: Engineer, platform: ThePlatform, once: Once, new: NewLink | None = None
    ) -> IssuedLink:
        """Make an expiring link that opens this report, and nothing else, without a key."""
        new = new or NewLink()
        with platform.database.read() as connection:
            site = load_site(connection, site_of(connection, id, caller))
        expires_at = to_utc(new.expires_at, site.zone) if new.expires_at else now() + DEFAULT_LIFE
        if not now() < expires_at <= now() + MAX_LIFE:
            raise InputError(
                "expires_at must be in the future and at most a year away.", code="invalid_expiry"
            )

        def store(connection: Connection) -> _SaltedLink:
            fields = {"id": new_id("link"), "name": new.name, "created_at": now(), "expires_at": expires_at}
            salt = new_salt()
            connection.execute(
                insert(links).values(**fields, analysis_id=id, digest=digest(once.secret(salt)))
            )
            return _SaltedLink.model_validate(fields | {"salt": salt})

        link = once.commit(_SaltedLink, store)
        report = f"{(platform.settings.public_url or '').rstrip('/')}{kind.path}/{id}/report"
        query = f"?link={once.secret(link.salt)}"
        return IssuedLink(
            **link.model_dump(exclude={"salt"}), url=f"{report}.html{query}", pdf_url=f"{report}.pdf{query}"
        )

    @router.get("", name=f"list_{kind.name}_links", summary="List the report's links")
    def list_all(id: str, caller: Engineer, database: Db, paging: Paging) -> Page[Link]:
        """List the links that have not been revoked, newest first."""
        query = select(*(links.c[name] for name in Link.model_fields)).where(links.c.analysis_id == id)
        with database.read() as connection:
            site_of(connection, id, caller)
            return paging.fetch(
                connection, query, lambda row: Link(**row._asdict()), links.c.id, descending=True
            )

    @router.delete("/{link}", status_code=204, name=f"revoke_{kind.name}_link", summary="Revoke a link")
    def revoke(id: str, link: str, caller: Engineer, database: Db) -> None:
        """End a link at once."""

        def remove(connection: Connection) -> None:
            site_of(connection, id, caller)
            if not connection.execute(
                delete(links).where(links.c.id == link, links.c.analysis_id == id)
            ).rowcount:
                raise NotFound(f"This {kind.noun} has no link {link!r}.")

        database.write(remove)

    return router
