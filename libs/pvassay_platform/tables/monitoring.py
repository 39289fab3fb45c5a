"""Calibrations, alarms, notices, the maintenance log and images, which the ingestion service writes."""

import sqlalchemy as sa

from pvassay_platform.tables.columns import Instant, Json, Text, metadata, owner, required

log_entries = sa.Table(
    "log_entries",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id"),
    required("kind", Text),
    required("start", Instant),
    sa.Column("end", Instant),
    required("text", Text),
    required("exclude", sa.Boolean),
    sa.Column("channels", Json),
    required("created_at", Instant),
    required("created_by", Text),
    sa.Column("changed_at", Instant),
    sa.Column("changed_by", Text),
    sa.Index(None, "site_id", "start"),
)
