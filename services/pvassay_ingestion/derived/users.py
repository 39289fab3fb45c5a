"""Keep a channel while a derived channel or an alarm rule reads it."""

from collections.abc import Collection

from sqlalchemy import Connection, select

from pvassay_ingestion.records import lock_site
from pvassay_platform.errors import Conflict
from pvassay_platform.series.catalog import DERIVED_PREFIX, FORMULA
from pvassay_platform.tables.monitoring import alarm_rules, derived_channels


def require_unused(
    connection: Connection, site_id: str, channel_ids: Collection[str], source: str | None = None
) -> None:
    """Refuse with 409 if anything reads one of the channels, or watches the source for silence."""
    lock_site(connection, site_id)
    wanted, users = set(channel_ids), []
    for row in connection.execute(select(derived_channels).where(derived_channels.c.site_id == site_id)):
        if not wanted.isdisjoint(FORMULA.validate_python(row.formula).channels()):
            users.append(f"the channel {DERIVED_PREFIX + row.name!r}")
    for row in connection.execute(select(alarm_rules).where(alarm_rules.c.site_id == site_id)):
        if row.condition.get("channel") in wanted or (source and row.condition.get("source") == source):
            users.append(f"the alarm rule {row.name!r}")
    if users:
        raise Conflict(f"It is still read by {', '.join(users[:10])}. Delete those first.", code="in_use")
