"""What the things that people write and correct at a site have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Row, Table, delete, func, insert, select, update

from pvassay import LimitError
from pvassay._base import Frozen
from pvassay_platform.database import Database
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller
from pvassay_platform.sites import find
from pvassay_platform.tables.core import sites
from pvassay_platform.web.paging import Page, PageRequest


class Record(Frozen):
    """Who wrote a thing, and who last corrected it."""

    id: str
    created_at: datetime
    created_by: str = Field(examples=["Commissioning"])
    """The name of the key."""
    changed_at: datetime | None
    changed_by: str | None


M = TypeVar("M", bound=Frozen)


def from_row(model: type[M], row: Row[Any], **more: object) -> M:
    """Build a model from the columns that it has fields for."""
    return model.model_validate({k: v for k, v in row._asdict().items() if k in model.model_fields} | more)


def lock_site(connection: Connection, site_id: str) -> None:
    """Make other changes to the site's settings wait for this transaction. Uploads go on."""
    connection.execute(select(sites.c.id).where(sites.c.id == site_id).with_for_update(key_share=True))


@dataclass(frozen=True)
class Records(Generic[M]):
    """One collection. Subclasses change how a row is shown."""

    table: Table
    model: type[M]
    noun: str
    prefix: str
    most: int
    """How many a site may have."""

    def show(self, row: Row[Any]) -> M:
        return from_row(self.model, row)

    def row(self, connection: Connection, site_id: str, id: str) -> Row[Any]:
        return find(connection, self.table, id, site_id, self.noun)

    def get(self, database: Database, site_id: str, id: str) -> M:
        with database.read() as connection:
            return self.show(self.row(connection, site_id, id))

    def page(
        self, database: Database, site_id: str, paging: PageRequest, *where: ColumnElement[bool]
    ) -> Page[M]:
        query = select(self.table).where(self.table.c.site_id == site_id, *where)
        with database.read() as connection:
            return paging.fetch(connection, query, self.show, self.table.c.id)

    def add(self, connection: Connection, site_id: str, caller: Caller, values: Mapping[str, Any]) -> M:
        count = select(func.count()).where(self.table.c.site_id == site_id)
        if connection.execute(count).scalar_one() >= self.most:
            message = f"A site is limited to {self.most:,} of these. Delete a {self.noun} first."
            raise LimitError(message, code="too_many_items")
        stamp = {
            "id": new_id(self.prefix),
            "site_id": site_id,
            "created_at": now(),
            "created_by": caller.name,
        }
        return self.show(
            connection.execute(insert(self.table).values(**stamp, **values).returning(self.table)).one()
        )

    def change(
        self, connection: Connection, site_id: str, id: str, caller: Caller, values: Mapping[str, Any]
    ) -> M:
        changed = update(self.table).where(self.table.c.id == id, self.table.c.site_id == site_id)
        connection.execute(changed.values(changed_at=now(), changed_by=caller.name, **values))
        return self.show(self.row(connection, site_id, id))

    def replace(
        self,
        database: Database,
        site_id: str,
        id: str,
        caller: Caller,
        checked: Callable[[Connection], Mapping[str, Any]],
    ) -> M:
        """Store what ``checked`` returns. An unknown id is refused before anything is checked."""

        def store(connection: Connection) -> M:
            self.row(connection, site_id, id)
            return self.change(connection, site_id, id, caller, checked(connection))

        return database.write(store)

    def remove(self, connection: Connection, site_id: str, id: str) -> None:
        connection.execute(delete(self.table).where(self.table.c.id == self.row(connection, site_id, id).id))
