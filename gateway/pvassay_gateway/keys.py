"""Issue, list and revoke keys."""

from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter
from pydantic import Field
from sqlalchemy import Connection, Row, insert, or_, select, update

from pvassay import InputError
from pvassay._base import Frozen
from pvassay.timing import to_utc
from pvassay_platform.database import upsert
from pvassay_platform.errors import Forbidden, NotFound
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller, Role, digest, new_secret
from pvassay_platform.runtime import Platform
from pvassay_platform.sites import SiteId
from pvassay_platform.tables.core import keys
from pvassay_platform.web.access import Admin, AnyCaller, Db
from pvassay_platform.web.idempotency import Once, new_salt
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/keys", tags=["keys"])

_FROM_SETTINGS = "envkey"


class NewKey(Frozen):
    """Who a key is for and what it may do."""

    name: str = Field(min_length=1, max_length=200, examples=["Control room logger"])
    role: Role
    sites: list[SiteId] | None = Field(default=None, max_length=10_000, examples=[["demo"]])
    """The only sites that it sees. Leave it out for every site; an empty list gives none."""
    expires_at: datetime | None = Field(default=None, examples=[None])
    """In UTC unless it has an offset."""


class Key(NewKey):
    """A key, without its secret."""

    id: str
    created_at: datetime
    revoked_at: datetime | None = None


class IssuedKey(Key):
    """A new key."""

    key: str
    """The secret. It is stored hashed, so this is the only time that it is shown."""


class _SaltedKey(Key):
    salt: str


@router.post("", status_code=201)
def create_key(new: NewKey, caller: Admin, once: Once) -> IssuedKey:
    """Issue a key. An admin whose own key lists sites can issue keys for those sites only."""
    if new.sites is None and caller.sites is not None:
        raise Forbidden("This key is limited to some sites, so it cannot issue a key to all. Give `sites`.")
    for site in new.sites or ():
        caller.require_site(site)
    expires_at = new.expires_at and to_utc(new.expires_at, UTC)
    if expires_at and expires_at <= now():
        raise InputError(
            "expires_at is in the past. Give a future time or leave it out.", code="invalid_expiry"
        )

    def store(connection: Connection) -> _SaltedKey:
        fields = new.model_dump() | {"id": new_id("key"), "created_at": now(), "expires_at": expires_at}
        salt = new_salt()
        connection.execute(insert(keys).values(**fields, digest=digest(once.secret(salt))))
        return _SaltedKey(**fields, salt=salt)

    made = once.commit(_SaltedKey, store)
    return IssuedKey(**made.model_dump(exclude={"salt"}), key=once.secret(made.salt))


@router.get("")
def list_keys(caller: Admin, database: Db, paging: Paging, site: str | None = None) -> Page[Key]:
    """List keys, revoked ones too; with `site`, those that reach it. A filtered page can be short."""
    if site is not None:
        caller.require_site(site)
    with database.read() as connection:
        page = paging.fetch(connection, select(keys), _shown, keys.c.id)
    items = [key for key in page.items if _manages(caller, key)]
    return Page(
        items=[k for k in items if site is None or k.sites is None or site in k.sites], next=page.next
    )


@router.get("/me")
def get_own_key(caller: AnyCaller, database: Db) -> Key:
    """Describe the key of this request, whatever its role."""
    with database.read() as connection:
        return _shown(connection.execute(select(keys).where(keys.c.id == caller.id)).one())


@router.delete("/{id}", status_code=204)
def revoke_key(id: str, caller: Admin, database: Db) -> None:
    """Revoke a key, at once and for good."""

    def revoke(connection: Connection) -> None:
        row = connection.execute(select(keys).where(keys.c.id == id)).first()
        if row is None or not _manages(caller, _shown(row)):
            raise NotFound(f"There is no key with the id {id[:12]!r}… GET /v1/keys lists the ids.")
        connection.execute(update(keys).where(keys.c.id == id).values(revoked_at=row.revoked_at or now()))

    database.write(revoke)


def ensure_admin_key(platform: Platform) -> str | None:
    """Make sure that someone can administer the platform; return the secret if one had to be generated.

    ``PVASSAY_ADMIN_KEY`` replaces the key that an earlier value of that setting made.
    """
    given = platform.settings.admin_key
    secret = given.get_secret_value().strip() if given else new_secret()
    active = (keys.c.revoked_at.is_(None), or_(keys.c.expires_at.is_(None), keys.c.expires_at > now()))

    def ensure(connection: Connection) -> str | None:
        if given:
            older = (keys.c.id.startswith(_FROM_SETTINGS), keys.c.digest != digest(secret))
            connection.execute(update(keys).where(*older, *active).values(revoked_at=now()))
        elif connection.execute(
            select(keys).where(keys.c.role == "admin", keys.c.sites.is_(None), *active)
        ).first():
            return None
        row = {"digest": digest(secret), "name": "Administrator", "role": "admin", "created_at": now()}
        add = upsert(connection, keys).values(id=new_id(_FROM_SETTINGS if given else "key"), **row)
        connection.execute(add.on_conflict_do_nothing())
        return None if given else secret

    with platform.database.exclusive("admin key") as held:
        return held.commit(ensure)


def _shown(row: Row[Any]) -> Key:
    return Key(**{name: getattr(row, name) for name in Key.model_fields})


def _manages(caller: Caller, key: Key) -> bool:
    return caller.sites is None or bool(key.sites and caller.sites.issuperset(key.sites))
