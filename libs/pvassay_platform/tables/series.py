"""Measurements and their history, which the ingestion service writes. docs/storage.md explains them.

A column that ends in ``_time`` holds UTC microseconds.
"""

import sqlalchemy as sa

from pvassay_platform.tables.columns import Instant, Json, Serial, Text, metadata, owner, required

# SQLite would hand a deleted row's id to the next one, and a write in flight would then land there.
sources = sa.Table(
    "sources",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    owner("site_id", "sites.id"),
    required("name", Text),
    required("revision", sa.BigInteger),
    required("interval_label", Text),
    sa.Column("timezone", Text),
    sa.Column("date_order", Text),
    required("created_at", Instant),
    required("received_at", Instant),
    sa.Column("first_time", sa.BigInteger),
    sa.Column("last_time", sa.BigInteger),
    required("tail_posts", sa.Integer),
    required("tail_values", sa.BigInteger),
    sa.Column("tail_since", Instant),
    sa.UniqueConstraint("site_id", "name"),
    sqlite_autoincrement=True,
)

channels = sa.Table(
    "channels",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    owner("site_id", "sites.id"),
    owner("source_id", "sources.id", Serial),
    required("position", sa.Integer),
    required("name", Text),
    required("path", Text),
    sa.Column("sent_unit", Text),
    sa.Column("process", Text),
    sa.Column("unit", Text),
    sa.Column("quantity", Text),
    sa.Column("aggregation", Text),
    sa.Column("array", Text),
    required("sentinels", Json),
    sa.UniqueConstraint("site_id", "path"),
    sa.UniqueConstraint("source_id", "position"),
    sqlite_autoincrement=True,
)

chunks = sa.Table(
    "chunks",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    owner("channel_id", "channels.id", Serial),
    required("first_time", sa.BigInteger),
    required("last_time", sa.BigInteger),
    required("points", sa.Integer),
    sa.Column("last_value", sa.Double),
    required("data", sa.LargeBinary),
    sa.Index(None, "channel_id", "last_time", "first_time", "points"),
)

tails = sa.Table(
    "tails",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    owner("source_id", "sources.id", Serial),
    required("first_time", sa.BigInteger),
    required("last_time", sa.BigInteger),
    sa.Column("text", Json),
    required("data", sa.LargeBinary),
    sa.Index(None, "source_id", "last_time"),
)

uploads = sa.Table(
    "uploads",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id"),
    sa.Column("source_id", Serial, sa.ForeignKey("sources.id", ondelete="CASCADE")),
    required("received_at", Instant),
    required("key_id", Text),
    sa.Column("file_name", Text),
    required("routine", sa.Boolean),
    required("receipt", sa.LargeBinary),
    sa.Index(None, "site_id", "id"),
    sa.Index(None, "source_id", "routine", "id"),
)

rejected_rows = sa.Table(
    "rejected_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    owner("upload_id", "uploads.id", index=True),
    required("line", sa.BigInteger),
    required("reason", Json),
    required("text", Json),
)

displaced_values = sa.Table(
    "displaced_values",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    owner("upload_id", "uploads.id", index=True),
    owner("channel_id", "channels.id", Serial, index=True),
    required("first_time", sa.BigInteger),
    required("last_time", sa.BigInteger),
    required("data", sa.LargeBinary),
)

# No foreign key: the record outlives its site.
deletions = sa.Table(
    "deletions",
    metadata,
    sa.Column("id", Text, primary_key=True),
    required("site_id", Text, index=True),
    required("kind", Text),
    sa.Column("source", Text),
    sa.Column("channels", Json),
    sa.Column("start", Instant),
    sa.Column("end", Instant),
    required("deleted_values", sa.BigInteger),
    sa.Column("reason", Text),
    required("deleted_at", Instant),
    required("key_id", Text),
    required("key_name", Text),
)
