"""Create a thing once, however often its request arrives.

The record of a request commits in the same transaction as what it creates. No crash can part the two,
and the second of two simultaneous requests waits on the first one's row.
"""

import hashlib
import hmac
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Request
from pydantic import BaseModel
from sqlalchemy import Connection, delete, select, update

from pvassay import InputError
from pvassay_platform.database import Database, upsert
from pvassay_platform.ids import now
from pvassay_platform.keys import digest, new_secret
from pvassay_platform.tables.core import idempotency
from pvassay_platform.web.guard import presented_key

RETENTION = timedelta(days=7)

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Creation:
    """A request that creates something, with or without an ``Idempotency-Key``."""

    request: Request
    key: str | None
    body: bytes

    def commit(self, model: type[M], work: Callable[[Connection], M]) -> M:
        """Run ``work`` in a transaction, or return what it returned for this key before."""
        database: Database = self.request.app.state.platform.database
        if earlier := self.earlier(model):
            return earlier
        return database.write(lambda connection: self.within(connection, model, work))

    def earlier(self, model: type[M]) -> M | None:
        """Return the answer that this request already got, if any, to spare a costly preparation."""
        if self.key is None:
            return None
        with self.request.app.state.platform.database.read() as connection:
            return self._replay(connection, model)

    def within(self, connection: Connection, model: type[M], work: Callable[[Connection], M]) -> M:
        """Do as :meth:`commit`, in a transaction that the caller has begun."""
        if self.key is None:
            return work(connection)
        claim = upsert(connection, idempotency).values(
            slot=self._slot, fingerprint=self._fingerprint, created_at=now()
        )
        claimed = connection.execute(claim.on_conflict_do_nothing().returning(idempotency.c.slot)).first()
        if not claimed and (earlier := self._replay(connection, model)):
            return earlier
        result = work(connection)
        answer = result.model_dump(mode="json")
        connection.execute(
            update(idempotency).where(idempotency.c.slot == self._slot).values(response=answer)
        )
        return result

    def forget(self, connection: Connection) -> None:
        """Free the key, because what it created has been withdrawn."""
        if self.key is not None:
            connection.execute(delete(idempotency).where(idempotency.c.slot == self._slot))

    def secret(self, salt: str) -> str:
        """Derive a secret that a repeat of this request can show again, although it is never stored.

        ``salt`` comes from :func:`new_salt` and is kept in the recorded answer only.
        """
        holder = (presented_key(self.request.scope) or "").encode(errors="replace")
        return f"pva_{hmac.new(holder, salt.encode(), 'sha256').hexdigest()}"

    @cached_property
    def _slot(self) -> str:
        return digest(f"{self.request.scope['pvassay.caller'].id}\n{self.key}")

    @cached_property
    def _fingerprint(self) -> str:
        scope = self.request.scope
        file = scope.get("pvassay.file")
        content = file.sha256 if file else hashlib.sha256(self.body).hexdigest()
        return digest(f"{scope['path']}\n{scope['query_string']!r}\n{content}")

    def _replay(self, connection: Connection, model: type[M]) -> M | None:
        fingerprint = self._fingerprint  # computed here, so that a large file is not hashed in a transaction
        row = connection.execute(select(idempotency).where(idempotency.c.slot == self._slot)).first()
        if row is None:
            return None
        if row.fingerprint != fingerprint:
            message = "This Idempotency-Key was used for a different request. Use a new one for each request."
            raise InputError(message, code="idempotency_key_reused")
        return model.model_validate(row.response)


def new_salt() -> str:
    """Return the random half of :meth:`Creation.secret`."""
    return new_secret().removeprefix("pva_")


def prune(database: Database) -> None:
    """Drop the records that are past their retention."""
    stale = delete(idempotency).where(idempotency.c.created_at < now() - RETENTION)
    database.write(lambda connection: connection.execute(stale))


async def _creation(
    request: Request,
    idempotency_key: Annotated[
        str | None, Header(max_length=255, description="A repeat with this value creates nothing new.")
    ] = None,
) -> Creation:
    is_json = idempotency_key and request.scope["route"].body_field is not None
    return Creation(request, idempotency_key or None, await request.body() if is_json else b"")


Once = Annotated[Creation, Depends(_creation)]
