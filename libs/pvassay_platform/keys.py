"""Keys, their roles, and what each role may do."""

import hashlib
import secrets
from dataclasses import dataclass
from enum import Enum
from typing import Literal

from sqlalchemy import ColumnElement, Connection, bindparam, select, true

from pvassay_platform.errors import Forbidden, NotFound, Unauthorized
from pvassay_platform.ids import now
from pvassay_platform.tables.core import keys

Role = Literal["ingest", "viewer", "field", "engineer", "admin"]

_BY_DIGEST = select(keys).where(keys.c.digest == bindparam("digest"))


class Permission(Enum):
    """A kind of action; the value lists the roles that have it."""

    READ = ("viewer", "field", "engineer", "admin")
    INGEST = ("ingest", "engineer", "admin")
    FIELD = ("field", "engineer", "admin")
    ENGINEER = ("engineer", "admin")
    ADMIN = ("admin",)


@dataclass(frozen=True)
class Caller:
    """Whoever holds the key of a request. ``sites`` is None for a key to every site."""

    id: str
    name: str
    role: Role
    sites: frozenset[str] | None

    def require(self, permission: Permission) -> None:
        """Refuse with 403 unless the role has the permission."""
        if self.role not in permission.value:
            allowed = " or ".join(permission.value)
            raise Forbidden(f"A key with the role {self.role} may not do this. It takes the role {allowed}.")

    def sees(self, site_id: str) -> bool:
        """Tell whether the site is on the key's list."""
        return self.sites is None or site_id in self.sites

    def require_site(self, site_id: str) -> None:
        """Refuse a site outside the key's list exactly as one that does not exist."""
        if not self.sees(site_id):
            raise unknown_site(site_id)

    def visible(self, site_column: ColumnElement[str]) -> ColumnElement[bool]:
        """Return the condition that keeps other sites' rows out of a list."""
        return true() if self.sites is None else site_column.in_(self.sites)


def unknown_site(site_id: str) -> NotFound:
    """Return the error for a site that is absent or hidden."""
    return NotFound(
        f"There is no site {site_id!r} for this key. GET /v1/sites lists them.", code="unknown_site"
    )


def new_secret() -> str:
    """Return a key with 256 random bits."""
    return f"pva_{secrets.token_urlsafe(32)}"


def digest(secret: str) -> str:
    """Return what is stored in place of a secret. Random keys need no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def authenticate(connection: Connection, secret: str) -> Caller:
    """Find the holder of a key, or refuse with 401."""
    row = connection.execute(_BY_DIGEST, {"digest": digest(secret)}).first()
    if row is None:
        raise Unauthorized("This key is not known. Check that it was copied whole.")
    if row.revoked_at:
        raise Unauthorized("This key was revoked. Ask an admin for a new one.", code="key_revoked")
    if row.expires_at and row.expires_at <= now():
        raise Unauthorized("This key has expired. Ask an admin for a new one.", code="key_expired")
    return Caller(row.id, row.name, row.role, None if row.sites is None else frozenset(row.sites))
