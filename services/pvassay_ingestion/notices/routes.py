"""Say who gets a site's notices, and see what became of them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from fastapi import APIRouter
from sqlalchemy import Connection, Row, select

from pvassay_ingestion.notices.addresses import check_url
from pvassay_ingestion.notices.outbox import queue
from pvassay_ingestion.notices.schemas import (
    IssuedWebhook,
    NewRecipient,
    NewWebhook,
    Notice,
    Recipient,
    Status,
    SubscriptionChange,
    Webhook,
)
from pvassay_ingestion.notices.webhook import new_signing_secret
from pvassay_ingestion.records import M, Records, from_row
from pvassay_platform.database import Database
from pvassay_platform.errors import Conflict
from pvassay_platform.keys import Caller
from pvassay_platform.sites import find
from pvassay_platform.tables.monitoring import notices, subscribers
from pvassay_platform.web.access import AdminSite, AnyCaller, Db, EngineerSite, ReaderSite, ThePlatform
from pvassay_platform.web.idempotency import Creation, Once
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}", tags=["notices"])

_c = subscribers.c


@dataclass(frozen=True)
class _Subscribers(Records[M]):
    kind: str
    """Also the name of the field that shows the address."""

    def show(self, row: Row[Any]) -> M:
        return from_row(self.model, row, **{self.kind: row.address})

    def row(self, connection: Connection, site_id: str, id: str) -> Row[Any]:
        return find(
            connection, subscribers, id, site_id, self.noun, select(subscribers).where(_c.kind == self.kind)
        )

    def subscribe(self, connection: Connection, site_id: str, caller: Caller, values: dict[str, Any]) -> M:
        address = {"kind": self.kind, "address": values[self.kind]}
        return self.add(
            connection, site_id, caller, {k: v for k, v in values.items() if k != self.kind} | address
        )

    def patch(
        self, database: Database, site_id: str, id: str, caller: Caller, change: SubscriptionChange
    ) -> M:
        return database.write(
            lambda c: self.change(c, site_id, id, caller, change.model_dump(exclude_none=True))
        )

    def test(self, once: Creation, site_id: str, id: str) -> Notice:
        def store(connection: Connection) -> Notice:
            if not self.row(connection, site_id, id).enabled:
                raise Conflict(f"The {self.noun} is disabled. Enable it first.", code="disabled")
            return from_row(Notice, queue(connection, site_id, id, "test", {"site": site_id}))

        return once.commit(Notice, store)


_RECIPIENTS = _Subscribers(subscribers, Recipient, "recipient", "rcp", 200, "email")
_WEBHOOKS = _Subscribers(subscribers, Webhook, "webhook", "wh", 200, "url")


@router.post("/recipients", status_code=201)
def add_recipient(site: EngineerSite, new: NewRecipient, caller: AnyCaller, once: Once) -> Recipient:
    """Send the site's notices to an e-mail address."""
    return once.commit(Recipient, lambda c: _RECIPIENTS.subscribe(c, site.id, caller, new.model_dump()))


@router.get("/recipients")
def list_recipients(site: ReaderSite, paging: Paging, database: Db) -> Page[Recipient]:
    """List who gets the site's notices by e-mail."""
    return _RECIPIENTS.page(database, site.id, paging, _c.kind == _RECIPIENTS.kind)


@router.patch("/recipients/{id}")
def change_recipient(
    site: EngineerSite, id: str, change: SubscriptionChange, caller: AnyCaller, database: Db
) -> Recipient:
    """Change what a recipient gets, or pause it."""
    return _RECIPIENTS.patch(database, site.id, id, caller, change)


@router.delete("/recipients/{id}", status_code=204)
def delete_recipient(site: EngineerSite, id: str, database: Db) -> None:
    """Delete a recipient and its notices."""
    database.write(lambda connection: _RECIPIENTS.remove(connection, site.id, id))


@router.post("/recipients/{id}/test", status_code=201)
def send_test_email(site: EngineerSite, id: str, once: Once) -> Notice:
    """Queue a test notice. The list of notices shows what became of it."""
    return _RECIPIENTS.test(once, site.id, id)


@router.post("/webhooks", status_code=201)
def add_webhook(
    site: AdminSite, new: NewWebhook, caller: AnyCaller, once: Once, platform: ThePlatform
) -> IssuedWebhook:
    """Send the site's notices to a URL, which must be public unless a setting allows otherwise."""
    check_url(new.url, allow_private=platform.settings.allow_private_webhooks)
    secret = new_signing_secret()

    def store(connection: Connection) -> IssuedWebhook:
        webhook = _WEBHOOKS.subscribe(connection, site.id, caller, new.model_dump() | {"secret": secret})
        return IssuedWebhook(**dict(webhook), secret=secret)

    return once.commit(IssuedWebhook, store)


@router.get("/webhooks")
def list_webhooks(site: AdminSite, paging: Paging, database: Db) -> Page[Webhook]:
    """List the site's webhooks."""
    return _WEBHOOKS.page(database, site.id, paging, _c.kind == _WEBHOOKS.kind)


@router.patch("/webhooks/{id}")
def change_webhook(
    site: AdminSite, id: str, change: SubscriptionChange, caller: AnyCaller, database: Db
) -> Webhook:
    """Change what a webhook gets, or pause it."""
    return _WEBHOOKS.patch(database, site.id, id, caller, change)


@router.delete("/webhooks/{id}", status_code=204)
def delete_webhook(site: AdminSite, id: str, database: Db) -> None:
    """Delete a webhook and its notices."""
    database.write(lambda connection: _WEBHOOKS.remove(connection, site.id, id))


@router.post("/webhooks/{id}/test", status_code=201)
def send_test_webhook(site: AdminSite, id: str, once: Once) -> Notice:
    """Queue a test notice. The list of notices shows what became of it."""
    return _WEBHOOKS.test(once, site.id, id)


@router.get("/notices")
def list_notices(
    site: ReaderSite, paging: Paging, database: Db, status: Status | None = None
) -> Page[Notice]:
    """List the notices of the last thirty days, the latest first."""
    query = select(notices).where(
        notices.c.site_id == site.id, *([notices.c.status == status] if status else [])
    )
    with database.read() as connection:
        return paging.fetch(connection, query, partial(from_row, Notice), notices.c.id, descending=True)
