"""Calibrations, alarms, notices, the maintenance log and images, which the ingestion service writes."""

from typing import Any

import sqlalchemy as sa

from pvassay_platform.tables.columns import Instant, Json, Serial, Text, metadata, owner, required


def _record(name: str, *columns: Any) -> sa.Table:
    """Declare a table of things that people write and correct."""
    return sa.Table(
        name,
        metadata,
        sa.Column("id", Text, primary_key=True),
        owner("site_id", "sites.id", index=True),
        required("created_at", Instant),
        required("created_by", Text),
        sa.Column("changed_at", Instant),
        sa.Column("changed_by", Text),
        *columns,
    )


log_entries = _record(
    "log_entries",
    required("kind", Text),
    required("start", Instant),
    sa.Column("end", Instant),
    required("text", Text),
    required("exclude", sa.Boolean),
    sa.Column("channels", Json),
    sa.Index(None, "site_id", "start"),
)

calibrations = _record(
    "calibrations",
    owner("channel_id", "channels.id", Serial, index=True),
    required("channel", Text),
    sa.Column("start", Instant),
    sa.Column("end", Instant),
    required("sensor", Json),
    sa.Column("unit", Text),
    sa.Column("note", Text),
)

quality_rules = _record(
    "quality_rules", sa.Column("channel", Text), sa.Column("quantity", Text), required("checks", Json)
)

# `inputs` holds the keys of the stored channels behind it. It and the label follow from the formula.
derived_channels = _record(
    "derived_channels",
    required("position", sa.Integer),
    required("name", Text),
    required("formula", Json),
    sa.Column("unit", Text),
    sa.Column("quantity", Text),
    required("aggregation", Text),
    sa.Column("array", Text),
    required("interval_label", Text),
    required("inputs", Json),
    sa.UniqueConstraint("site_id", "name"),
    sa.UniqueConstraint("site_id", "position"),
)

# A rule is judged again at `due_at`, or once its site's sources no longer add up to `mark`.
alarm_rules = _record(
    "alarm_rules",
    required("name", Text),
    required("condition", Json),
    required("enabled", sa.Boolean),
    required("version", sa.BigInteger),
    required("progress", Json),
    sa.Column("mark", sa.BigInteger),
    sa.Column("due_at", Instant),
)

# `open_rule_id` is NULL once the alarm has cleared, so a rule cannot have two open.
alarms = sa.Table(
    "alarms",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id"),
    required("rule_id", Text),
    sa.Column("open_rule_id", Text, unique=True),
    required("name", Text),
    required("level", Text),
    required("message", Text),
    sa.Column("channel", Text),
    sa.Column("value", Json),
    required("opened_at", Instant, index=True),
    sa.Column("cleared_at", Instant),
    sa.Column("acknowledged_at", Instant),
    sa.Column("acknowledged_by", Text),
    sa.Column("comment", Text),
    sa.Index(None, "site_id", "opened_at"),
)

# An e-mail address or a webhook. A webhook's secret signs its notices, so it cannot be a digest.
# Until `lease_until`, one replica is sending to it.
subscribers = _record(
    "subscribers",
    required("kind", Text),
    required("address", Text),
    sa.Column("secret", Text),
    required("events", Json),
    required("min_level", Text),
    required("enabled", sa.Boolean),
    sa.Column("lease_until", Instant),
)

# The outbox. `due_at` is NULL once a notice is sent or given up.
notices = sa.Table(
    "notices",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id"),
    owner("subscriber_id", "subscribers.id", index=True),
    required("event", Text),
    required("payload", Json),
    required("status", Text),
    required("attempts", sa.Integer),
    required("created_at", Instant, index=True),
    sa.Column("due_at", Instant, index=True),
    sa.Column("sent_at", Instant),
    sa.Column("error", Text),
    sa.Index(None, "site_id", "id"),
)

cameras = sa.Table(
    "cameras",
    metadata,
    owner("site_id", "sites.id", primary_key=True),
    sa.Column("name", Text, primary_key=True),
    required("received_at", Instant),
)

images = sa.Table(
    "images",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id"),
    required("camera", Text),
    required("time", Instant),
    required("received_at", Instant),
    required("media_type", Text),
    required("width_px", sa.Integer),
    required("height_px", sa.Integer),
    required("size_bytes", sa.Integer),
    required("sha256", Text),
    required("thumbnail", sa.LargeBinary),
    required("data", sa.LargeBinary),
    sa.UniqueConstraint("site_id", "camera", "time", "sha256"),
    sa.Index(None, "site_id", "time"),
)
