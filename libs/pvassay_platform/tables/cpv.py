"""Tables that the CPV service writes."""

import sqlalchemy as sa

from pvassay_platform.tables.columns import Json, Text, metadata, owner, required

cpv_scans = sa.Table(
    "cpv_scans",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id", index=True),
    required("description", Json),
    required("data", sa.LargeBinary),
)
