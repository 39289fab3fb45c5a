"""Keys (written by the gateway), sites (by ingestion), and the platform's own tables."""

import sqlalchemy as sa

from pvassay_platform.tables.columns import Instant, Json, Text, metadata, owner, required

keys = sa.Table(
    "keys",
    metadata,
    sa.Column("id", Text, primary_key=True),
    required("digest", Text, unique=True),
    required("name", Text),
    required("role", Text),
    sa.Column("sites", Json),
    required("created_at", Instant),
    sa.Column("expires_at", Instant),
    sa.Column("revoked_at", Instant),
)

sites = sa.Table(
    "sites",
    metadata,
    sa.Column("id", Text, primary_key=True),
    required("name", Text),
    required("latitude", sa.Double),
    required("longitude", sa.Double),
    required("altitude_m", sa.Double),
    required("timezone", Text),
    required("arrays", Json),
    required("created_at", Instant),
)

idempotency = sa.Table(
    "idempotency",
    metadata,
    sa.Column("slot", Text, primary_key=True),
    required("fingerprint", Text),
    required("created_at", Instant, index=True),
    sa.Column("response", Json),
)

# The JSON documents are text, so that a finished analysis is served byte for byte as it was stored.
analyses = sa.Table(
    "analyses",
    metadata,
    sa.Column("id", Text, primary_key=True),
    required("kind", Text),
    owner("site_id", "sites.id"),
    required("status", Text),
    required("created_at", Instant),
    required("created_by", Text),
    required("attempts", sa.Integer),
    sa.Column("lease_until", Instant, index=True),
    sa.Column("finished_at", Instant),
    sa.Column("announce_at", Instant, index=True),
    sa.Column("summary", Text),
    sa.Column("error", Text),
    sa.Column("warnings", Text),
    sa.Column("provenance", Text),
    required("request", Text),
    sa.Column("result", Text),
    sa.Column("details", Json),
    sa.Index(None, "site_id", "kind", "id"),
)

# Apart from its analysis, because SQLite writes a whole row again when one of its columns changes.
analysis_rows = sa.Table(
    "analysis_rows",
    metadata,
    owner("analysis_id", "analyses.id", primary_key=True),
    required("data", sa.LargeBinary),
)

links = sa.Table(
    "links",
    metadata,
    sa.Column("id", Text, primary_key=True),
    required("digest", Text, unique=True),
    owner("analysis_id", "analyses.id", index=True),
    required("name", Text),
    required("created_at", Instant),
    required("expires_at", Instant),
)
