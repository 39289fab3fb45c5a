"""The routes and the periodic work of everything that follows the logger."""

from functools import partial

from pvassay_ingestion.alarms.routes import router as alarms
from pvassay_ingestion.alarms.watch import Watch
from pvassay_ingestion.calibrations.routes import router as calibrations
from pvassay_ingestion.derived.routes import router as derived
from pvassay_ingestion.exports.routes import router as exports
from pvassay_ingestion.images.routes import router as images
from pvassay_ingestion.log.routes import router as log
from pvassay_ingestion.notices.courier import Courier
from pvassay_ingestion.notices.outbox import prune_notices
from pvassay_ingestion.notices.routes import router as notices
from pvassay_ingestion.performance.routes import router as performance
from pvassay_ingestion.presets.routes import router as presets
from pvassay_ingestion.quality.routes import router as quality
from pvassay_platform.runtime import Chore, Platform

ROUTERS = (performance, quality, alarms, images, log, exports, presets, calibrations, derived, notices)

_HOUR_S = 3600


def chores(platform: Platform, watch: Watch) -> list[Chore]:
    """Judge and send on separate threads, so that a slow receiver delays no alarm."""
    every_s = platform.settings.monitoring_interval_s
    return [
        Chore("alarms", every_s, watch.run),
        Chore("notices", every_s, Courier(platform).run),
        Chore("notice pruning", _HOUR_S, partial(prune_notices, platform.database)),
    ]
