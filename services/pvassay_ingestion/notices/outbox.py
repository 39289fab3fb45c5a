"""Queue notices, in the transaction that stores what they tell of."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select

from pvassay.monitoring.alarms import Level
from pvassay_ingestion.notices.schemas import Event
from pvassay_platform.analyses.store import take_unannounced
from pvassay_platform.database import Database
from pvassay_platform.ids import new_id, now
from pvassay_platform.tables.core import analyses
from pvassay_platform.tables.monitoring import notices, subscribers

RETENTION = timedelta(days=30)

_s = subscribers.c


def announce(
    connection: Connection, site_id: str, event: Event, data: Mapping[str, Any], level: Level = "critical"
) -> None:
    """Queue a notice for each of a site's subscribers that wants it."""
    query = select(_s.id, _s.events, _s.min_level).where(_s.site_id == site_id, _s.enabled)
    for row in connection.execute(query.with_for_update(read=True, key_share=True)).all():
        if event in row.events and (level == "critical" or row.min_level == "warning"):
            queue(connection, site_id, row.id, event, data)


def queue(
    connection: Connection, site_id: str, subscriber_id: str, event: Event, data: Mapping[str, Any]
) -> Row[Any]:
    """Queue one notice."""
    moment = now()
    notice = insert(notices).values(
        id=new_id("msg"),
        site_id=site_id,
        subscriber_id=subscriber_id,
        event=event,
        payload={"type": event, "timestamp": moment, "data": data},
        status="pending",
        attempts=0,
        created_at=moment,
        due_at=moment,
    )
    return connection.execute(notice.returning(notices)).one()


def collection_of(kind: str) -> str:
    """Return the path of a kind of analysis, which is named for its service and its collection."""
    service, _, noun = kind.partition("_")
    return f"/v1/{service}/{(noun or service).removesuffix('s')}s"


def announce_analyses(database: Database) -> None:
    """Tell of every analysis that has finished since the last time."""

    def take(connection: Connection) -> int:
        finished = take_unannounced(connection)
        for analysis in finished:
            path = f"{collection_of(analysis.kind)}/{analysis.id}"
            announce(
                connection,
                analysis.site,
                "analysis.finished",
                analysis.model_dump(mode="json") | {"path": path},
            )
        return len(finished)

    with database.read() as connection:
        waiting = connection.scalar(select(analyses.c.id).where(analyses.c.announce_at <= now()).limit(1))
    while waiting and database.write(take):
        pass


def prune_notices(database: Database) -> None:
    """Drop the notices that are past their retention."""
    stale = delete(notices).where(notices.c.created_at < now() - RETENTION)
    database.write(lambda connection: connection.execute(stale))
