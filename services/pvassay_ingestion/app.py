"""Assemble the ingestion service."""

from functools import partial

from fastapi import FastAPI

from pvassay_ingestion import monitoring
from pvassay_ingestion.alarms.watch import Watch
from pvassay_ingestion.channels.routes import router as channels
from pvassay_ingestion.deletions.routes import router as deletions
from pvassay_ingestion.history.routes import router as history
from pvassay_ingestion.history.store import prune
from pvassay_ingestion.influx.routes import router as influx
from pvassay_ingestion.intake import Lanes
from pvassay_ingestion.measurements.routes import router as measurements
from pvassay_ingestion.series.routes import router as series
from pvassay_ingestion.sites.routes import router as sites
from pvassay_ingestion.sources.routes import router as sources
from pvassay_platform.runtime import Chore, Platform
from pvassay_platform.series.compaction import compact_due
from pvassay_platform.web.app import create_service


def create_app(platform: Platform) -> FastAPI:
    """Return the service. Routes are matched in order, so the busiest come first."""
    database, every_s = platform.database, platform.settings.compaction_interval_s
    watch = Watch(database)
    app = create_service(
        "ingestion",
        platform,
        routers=[
            measurements,
            influx,
            series,
            sites,
            sources,
            channels,
            history,
            deletions,
            *monitoring.ROUTERS,
        ],
        chores=[
            Chore("compaction", every_s, partial(compact_due, database, every_s)),
            Chore("history pruning", 10 * every_s, partial(prune, database)),
            *monitoring.chores(platform, watch),
        ],
    )
    app.state.lanes = Lanes(database)
    app.state.watch = watch
    return app
