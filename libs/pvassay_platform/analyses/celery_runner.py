"""Hand analyses to Celery workers through Redis.

Redis holds nothing that the database does not. A dispatcher compares the queued rows with the queue and
sends a message, which is only the id, for each row that has none. So a lost message is replaced within
seconds, and a row that waits for hours still has one message.
"""

import logging
import ssl
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import orjson
from celery import Celery
from kombu.exceptions import KombuError
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry
from sqlalchemy import select

from pvassay_platform.analyses.kind import AnalysisKind
from pvassay_platform.analyses.runner import Runner
from pvassay_platform.runtime import Chore, Platform, redis_url, repeating
from pvassay_platform.tables.core import analyses

log = logging.getLogger("pvassay.analyses")

QUEUE = "pvassay.analyses"
TASK = "pvassay.execute"

_TIMEOUTS: dict[str, Any] = {"socket_connect_timeout": 3, "socket_timeout": 5}
_LONGEST_PAUSE_S = 5


class CeleryRunner(Runner):
    """Only the dispatcher's thread speaks to Redis, so no request waits for it."""

    def __init__(self, platform: Platform, kinds: Sequence[AnalysisKind[Any, Any]]) -> None:
        super().__init__(platform, kinds)
        url = redis_url(platform.settings)
        self.celery = Celery("pvassay", set_as_current=False, fixups=[])
        self.celery.conf.update(
            broker_read_url=url,
            broker_write_url=url,
            broker_use_ssl=url.startswith("rediss:") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
            # The lease redelivers, so Celery need not remember what a worker has taken.
            broker_transport_options={"ack_emulation": False, "socket_keepalive": True, **_TIMEOUTS},
            task_default_queue=QUEUE,
            task_ignore_result=True,
        )
        self.redis = Redis.from_url(url, retry=Retry(NoBackoff(), 1), **_TIMEOUTS)
        self.pause_s = min(_LONGEST_PAUSE_S, self.lease.total_seconds() / 4)
        self._wake = threading.Event()

    def submit(self, analysis_id: str) -> None:
        self._wake.set()

    def close(self) -> None:
        self.redis.close()
        self.celery.close()

    @contextmanager
    def running(self) -> Iterator[None]:
        with super().running(), repeating([Chore("dispatch", self.pause_s, self.dispatch, self._wake)]):
            yield

    def dispatch(self) -> None:
        """Send a message for every queued analysis that has none, oldest first."""
        row = analyses.c
        query = select(row.id).where(
            row.lease_until.is_not(None), row.status == "queued", row.kind.in_(self.kinds)
        )
        with self.platform.database.read() as connection:
            queued = sorted(connection.scalars(query))
        try:
            if queued:
                self._send_missing(queued)
        except (RedisError, KombuError) as error:
            log.warning("%d analyses wait for Redis: %s", len(queued), error)

    def _send_missing(self, queued: Sequence[str]) -> None:
        messages = cast(list[bytes], self.redis.lrange(QUEUE, 0, -1))
        sent = {orjson.loads(message)["headers"]["id"] for message in messages}
        if missing := [analysis_id for analysis_id in queued if analysis_id not in sent]:
            with self.celery.connection_for_write(transport_options={"max_retries": 0}) as broker:
                for analysis_id in missing:
                    self.celery.send_task(
                        TASK, [analysis_id], task_id=analysis_id, connection=broker, retry=False
                    )
