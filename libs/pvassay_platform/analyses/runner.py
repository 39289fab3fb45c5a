"""Hand analyses to whatever runs them, and pick up those that were dropped."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from pvassay_platform.analyses import store
from pvassay_platform.analyses.execute import execute
from pvassay_platform.analyses.kind import AnalysisKind
from pvassay_platform.runtime import Chore, Platform, redis_url, repeating


class Runner(ABC):
    """Gets a service's queued analyses run. The row is the truth, so a lost hand-over only delays one."""

    def __init__(self, platform: Platform, kinds: Sequence[AnalysisKind[Any, Any]]) -> None:
        self.platform = platform
        self.kinds = {kind.name: kind for kind in kinds}
        self.lease = timedelta(seconds=platform.settings.analysis_lease_s)

    @abstractmethod
    def submit(self, analysis_id: str) -> Future[None] | None:
        """Start an analysis without waiting, and return a future of its end if there is one to give."""

    @abstractmethod
    def close(self) -> None:
        """Stop taking work; what has not begun stays queued in the database."""

    def recover(self, *, everything: bool = False) -> None:
        """Submit again what has outlived its lease, or all that is unfinished."""
        database = self.platform.database
        with database.read() as connection:
            if not (everything or store.has_lapsed(connection, self.kinds)):
                return
        for analysis_id in database.write(
            lambda c: store.requeue(c, self.kinds, self.lease, everything=everything)
        ):
            self.submit(analysis_id)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Keep recovering until the block ends."""
        chores = (
            [Chore("analysis recovery", self.lease.total_seconds() / 4, self.recover)] if self.kinds else []
        )
        try:
            if self.kinds and self.platform.database.embedded:
                self.recover(everything=True)  # this process is the service's only one, so no lease is live
            with repeating(chores):
                yield
        finally:
            self.close()


class LocalRunner(Runner):
    """Runs analyses on a few threads of this process."""

    def __init__(self, platform: Platform, kinds: Sequence[AnalysisKind[Any, Any]]) -> None:
        super().__init__(platform, kinds)
        self._pool = ThreadPoolExecutor(platform.settings.analysis_threads, "analysis")
        self._pending: dict[str, Future[None]] = {}
        self._guard = threading.Lock()

    def submit(self, analysis_id: str) -> Future[None]:
        with self._guard:
            self._pending = {key: future for key, future in self._pending.items() if not future.done()}
            if analysis_id not in self._pending:
                self._pending[analysis_id] = self._pool.submit(
                    execute, self.platform, self.kinds, analysis_id
                )
            return self._pending[analysis_id]

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def create_runner(platform: Platform, kinds: Sequence[AnalysisKind[Any, Any]]) -> Runner:
    """Return the runner that the settings ask for."""
    if not kinds or platform.database.embedded or not platform.settings.redis_url:
        return LocalRunner(platform, kinds)
    redis_url(platform.settings)
    from pvassay_platform.analyses.celery_runner import CeleryRunner

    return CeleryRunner(platform, kinds)
