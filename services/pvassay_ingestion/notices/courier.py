"""Empty the outbox. A replica leases one subscriber at a time, and sends its notices oldest first.

A notice is marked after it is sent, so a crash in between repeats it and never loses it.
"""

import logging
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from typing import Any

import orjson
from sqlalchemy import Connection, Row, select, update

from pvassay_ingestion.notices.failure import Undelivered
from pvassay_ingestion.notices.mail import compose, send_mail
from pvassay_ingestion.notices.outbox import announce_analyses
from pvassay_ingestion.notices.webhook import send_webhook
from pvassay_platform.ids import now
from pvassay_platform.runtime import Platform
from pvassay_platform.sites import StoredSite, load_site
from pvassay_platform.tables.monitoring import notices, subscribers

log = logging.getLogger("pvassay.notices")

GIVE_UP_AFTER = timedelta(days=3)
LONGEST_PAUSE_S = 900

_LEASE = timedelta(minutes=2)
_TURN_S = 15
_THREADS = 8
_SUBSCRIBERS_PER_ROUND = 64
_NOTICES_PER_TURN = 200

_n, _s = notices.c, subscribers.c


class Courier:
    """Sends what is due."""

    def __init__(self, platform: Platform) -> None:
        self._database, self._settings = platform.database, platform.settings
        self._inherited = platform.database.embedded
        """Whether any lease must be that of this server's last life."""

    def run(self) -> None:
        """Do one round. With nothing to send, this is two queries."""
        announce_analyses(self._database)
        if self._inherited:
            self._database.write(lambda c: c.execute(update(subscribers).values(lease_until=None)))
            self._inherited = False
        free = _s.lease_until.is_(None) | (_s.lease_until < now())
        due = select(_s.id).where(
            _s.enabled, free, _s.id.in_(select(_n.subscriber_id).where(_n.due_at <= now()))
        )
        with self._database.read() as connection:
            ids = connection.scalars(due.limit(_SUBSCRIBERS_PER_ROUND)).all()
        if ids:
            with ThreadPoolExecutor(_THREADS, "notices") as pool:
                list(pool.map(self._serve, ids))

    def _serve(self, subscriber_id: str) -> None:
        if not (taken := self._database.write(lambda connection: _take(connection, subscriber_id))):
            return
        (subscriber, site, pending), began, failed = taken, time.monotonic(), False
        try:
            # Notices that are not due yet go along, so that a receiver that is back gets them in order.
            for number, notice in enumerate(pending):
                if time.monotonic() - began > _TURN_S:
                    break
                if failed and notice.due_at > now():
                    continue
                failure = self._send(subscriber, site, notice)
                failed |= failure is not None
                stop = failure is not None and failure.unreachable
                self._record(pending[number:] if stop else [notice], failure)
                if stop:
                    break
        finally:
            ours = update(subscribers).where(_s.id == subscriber_id, _s.lease_until == subscriber.lease_until)
            self._database.write(lambda connection: connection.execute(ours.values(lease_until=None)))

    def _send(self, subscriber: Row[Any], site: StoredSite, notice: Row[Any]) -> Undelivered | None:
        try:
            if subscriber.kind == "email":
                send_mail(
                    self._settings,
                    compose(self._settings, site, subscriber.address, notice.id, notice.payload),
                )
            else:
                private, body = self._settings.allow_private_webhooks, orjson.dumps(notice.payload)
                send_webhook(subscriber.address, subscriber.secret, notice.id, body, allow_private=private)
        except Undelivered as failure:
            log.warning("notice %s to %s was not delivered: %s", notice.id, subscriber.id, failure)
            return failure
        except Exception:
            log.exception("notice %s to %s could not be sent", notice.id, subscriber.id)
            return Undelivered("The server met a fault of its own. Its log has the details.")
        return None

    def _record(self, tried: Sequence[Row[Any]], failure: Undelivered | None) -> None:
        moment = now()
        pause_s = min(
            self._settings.monitoring_interval_s * 2.0 ** min(tried[0].attempts, 40), LONGEST_PAUSE_S
        )

        def store(connection: Connection) -> None:
            for notice in tried:
                if failure is None:
                    values = {"status": "sent", "sent_at": moment, "due_at": None, "error": None}
                elif moment - notice.created_at > GIVE_UP_AFTER:
                    values = {"status": "failed", "due_at": None, "error": str(failure)}
                else:
                    values = {"due_at": moment + timedelta(seconds=pause_s), "error": str(failure)}
                connection.execute(
                    update(notices).where(_n.id == notice.id).values(attempts=_n.attempts + 1, **values)
                )

        self._database.write(store)


def _take(
    connection: Connection, subscriber_id: str
) -> tuple[Row[Any], StoredSite, Sequence[Row[Any]]] | None:
    free = _s.id == subscriber_id, _s.enabled, _s.lease_until.is_(None) | (_s.lease_until < now())
    lease = update(subscribers).where(*free).values(lease_until=now() + _LEASE)
    if not (subscriber := connection.execute(lease.returning(subscribers)).first()):
        return None
    waiting = select(notices).where(_n.subscriber_id == subscriber_id, _n.due_at.is_not(None))
    pending = connection.execute(waiting.order_by(_n.due_at, _n.id).limit(_NOTICES_PER_TURN)).all()
    return subscriber, load_site(connection, subscriber.site_id), sorted(pending, key=lambda row: str(row.id))
