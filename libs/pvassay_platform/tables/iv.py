"""Tables that the I-V service writes."""

import sqlalchemy as sa

from pvassay_platform.tables.columns import Instant, Json, Text, metadata, owner, required

iv_curves = sa.Table(
    "iv_curves",
    metadata,
    sa.Column("arrival", Text, primary_key=True),  # orders lists; a client's id is unique only in its site
    owner("site_id", "sites.id"),
    required("id", Text),
    sa.Column("string", Text),
    sa.Column("time", Instant),
    required("sha256", Text),
    required("summary", Json),
    required("curve", Text),
    sa.UniqueConstraint("id", "site_id"),
    sa.Index(None, "site_id", "arrival"),
    sa.Index(None, "site_id", "time"),
)

iv_modules = sa.Table(
    "iv_modules",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id"),
    required("name", Text),
    required("created_at", Instant),
    required("module", Json),
    sa.UniqueConstraint("site_id", "name"),
)

iv_string_powers = sa.Table(
    "iv_string_powers",
    metadata,
    owner("campaign", "analyses.id", primary_key=True),
    sa.Column("rank", sa.Integer, primary_key=True),
    owner("site_id", "sites.id"),
    required("string", Text),
    sa.Column("region", Text),
    required("time", Instant),
    required("pmp_w", sa.Double),
    required("deviation_pct", sa.Double),
    required("uncertainty_pct", sa.Double),
    sa.Index(None, "site_id", "string"),
)
