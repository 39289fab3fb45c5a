"""Tables that the capacity service writes."""

import sqlalchemy as sa

from pvassay_platform.tables.columns import Instant, Json, Text, metadata, owner, required

capacity_models = sa.Table(
    "capacity_models",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id", index=True),
    required("name", Text),
    required("created_at", Instant),
    required("sha256", Text),
    required("description", Json),
    required("data", sa.LargeBinary),
)
