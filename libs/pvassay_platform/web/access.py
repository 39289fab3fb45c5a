"""Route dependencies that check the caller's role and site.

They run before a body is validated or a file is read. ``site`` comes from the path where the route has
one there, and otherwise from the query.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Query, Request
from sqlalchemy import ColumnElement

from pvassay_platform.database import Database
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.runtime import Platform
from pvassay_platform.sites import StoredSite, load_site


async def _platform(request: Request) -> Platform:
    platform: Platform = request.app.state.platform
    return platform


async def _database(request: Request) -> Database:
    return (await _platform(request)).database


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope["pvassay.caller"]
    return caller


def needs(permission: Permission) -> Callable[[Request], Awaitable[Caller]]:
    """Make a dependency that gives the caller, if its role has the permission."""

    async def permitted(request: Request) -> Caller:
        caller = await _caller(request)
        caller.require(permission)
        return caller

    return permitted


def _site_for(permission: Permission) -> Callable[[Request, str], StoredSite]:
    def permitted_site(request: Request, site: str) -> StoredSite:
        caller: Caller = request.scope["pvassay.caller"]
        caller.require_site(site)
        caller.require(permission)
        with request.app.state.platform.database.read() as connection:
            return load_site(connection, site)

    return permitted_site


ThePlatform = Annotated[Platform, Depends(_platform)]
Db = Annotated[Database, Depends(_database)]

AnyCaller = Annotated[Caller, Depends(_caller)]
Reader = Annotated[Caller, Depends(needs(Permission.READ))]
Crew = Annotated[Caller, Depends(needs(Permission.FIELD))]
Engineer = Annotated[Caller, Depends(needs(Permission.ENGINEER))]
Admin = Annotated[Caller, Depends(needs(Permission.ADMIN))]

ReaderSite = Annotated[StoredSite, Depends(_site_for(Permission.READ))]
IngestSite = Annotated[StoredSite, Depends(_site_for(Permission.INGEST))]
CrewSite = Annotated[StoredSite, Depends(_site_for(Permission.FIELD))]
EngineerSite = Annotated[StoredSite, Depends(_site_for(Permission.ENGINEER))]
AdminSite = Annotated[StoredSite, Depends(_site_for(Permission.ADMIN))]


@dataclass(frozen=True)
class SiteScope:
    """The sites that a list may show."""

    caller: Caller
    site: str | None

    def covers(self, site_column: ColumnElement[str]) -> ColumnElement[bool]:
        """Return the condition for the list's query."""
        return self.caller.visible(site_column) if self.site is None else site_column == self.site


async def _site_scope(
    caller: Reader, site: Annotated[str | None, Query(description="List only this site's items.")] = None
) -> SiteScope:
    if site is not None:
        caller.require_site(site)
    return SiteScope(caller, site)


SiteFilter = Annotated[SiteScope, Depends(_site_scope)]
