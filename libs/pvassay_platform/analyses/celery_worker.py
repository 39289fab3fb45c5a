"""A process that takes analyses from Redis, one at a time.

With one analysis in a process, one that exhausts its memory ends no other, and a busy worker holds no
message that an idle one could take.
"""

from collections.abc import Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from celery import signals
from redis import RedisError

from pvassay_platform.analyses.celery_runner import QUEUE, TASK, CeleryRunner
from pvassay_platform.analyses.execute import execute
from pvassay_platform.analyses.kind import AnalysisKind
from pvassay_platform.errors import Unavailable
from pvassay_platform.runtime import Chore, Platform, repeating

LONGEST_ANALYSIS_S = 3600
LONGEST_NEGLECT_S = 120


class Worker:
    """It also recovers and dispatches, so an analysis ends even if its service never comes back."""

    def __init__(self, platform: Platform, kinds: Sequence[AnalysisKind[Any, Any]]) -> None:
        self._runner = CeleryRunner(platform, kinds)
        self._busy = False
        self._attended = monotonic()
        """When it last began or ended an analysis, or had none to take."""

    def run(self) -> int:
        """On the main thread, work until SIGTERM or SIGINT, finish the analysis, and give an exit status."""
        runner = self._runner
        runner.celery.conf.update(
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_enable_remote_control=False,
            worker_prefetch_multiplier=1,
        )

        def task(analysis_id: str) -> None:
            self._attended, self._busy = monotonic(), True
            try:
                execute(runner.platform, runner.kinds, analysis_id)
            finally:
                self._attended, self._busy = monotonic(), False

        runner.celery.task(name=TASK, shared=False)(task)
        signals.setup_logging.connect(_keep_our_logs)
        with runner.running(), repeating([Chore("queue watch", runner.pause_s, self.watch)]):
            consumer = runner.celery.Worker(
                pool="solo",
                concurrency=1,
                quiet=True,
                redirect_stdouts=False,
                # Unused here, and known to leave a worker deaf after Redis restarts.
                without_gossip=True,
                without_mingle=True,
                without_heartbeat=True,
            )
            consumer.start()
        return int(consumer.exitcode or 0)

    def watch(self) -> None:
        """Note that an idle worker has nothing to take. While Redis is away, a restart would not help."""
        waiting = False
        with suppress(RedisError):
            waiting = bool(self._runner.redis.llen(QUEUE))
        if not (waiting or self._busy):
            self._attended = monotonic()

    def check_alive(self) -> None:
        """Raise if only a restart would get this worker going again."""
        silent_s = monotonic() - self._attended
        if silent_s > (LONGEST_ANALYSIS_S if self._busy else LONGEST_NEGLECT_S):
            state = "been in one analysis" if self._busy else "left waiting analyses untaken"
            raise Unavailable(f"This worker has {state} for {silent_s:.0f} s. Restart it.", code="stuck")


def _keep_our_logs(**_: object) -> None:
    """Celery configures logging only if nothing listens to its signal."""
