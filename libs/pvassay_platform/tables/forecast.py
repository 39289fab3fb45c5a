"""Tables that the forecast service writes."""

import sqlalchemy as sa

from pvassay_platform.tables.columns import Instant, Json, Text, metadata, owner, required

forecast_weather = sa.Table(
    "forecast_weather",
    metadata,
    sa.Column("id", Text, primary_key=True),
    owner("site_id", "sites.id", index=True),
    required("description", Json),
    required("data", sa.LargeBinary),
)

# One row for each forecast that succeeded; its id is that of the analysis.
forecast_issues = sa.Table(
    "forecast_issues",
    metadata,
    owner("id", "analyses.id", primary_key=True),
    owner("site_id", "sites.id"),
    required("issued_at", Instant),
    required("start", Instant),
    required("end", Instant),
    sa.Column("calibration", Text),
    required("method", Text),
    required("energy_kwh", sa.Double),
    sa.Index(None, "site_id", "issued_at", "id"),
)
