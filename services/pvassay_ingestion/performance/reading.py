"""Read several channels onto common rows, some days at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from pvassay import InsufficientDataError
from pvassay._base import MICROSECOND, Ints
from pvassay.signals import Signal, evaluate
from pvassay_ingestion.periods import PeriodQuery, calendar, days_with_data
from pvassay_platform.series import Measurements, find_channels, read_measurements
from pvassay_platform.series.catalog import stored_channels
from pvassay_platform.series.completeness import sampling
from pvassay_platform.series.derive import windows
from pvassay_platform.series.interpret import Interpreter
from pvassay_platform.tables.columns import from_micros

_INTERVALS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 10_800, 21_600, 86_400)
_MIN_COVERAGE = 0.5
_UNSTEADY_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class Rows:
    """Part of a period."""

    start: int
    end: int
    data: Measurements
    interval: timedelta | None
    """What the channels were averaged to, or None if the rows are their own."""

    @property
    def inside(self) -> Ints:
        """A time within each row's interval."""
        return np.asarray(self.data.values.index.asi8 - (self.data.interval_label == "end"))


class CommonRows:
    """Channels that share a source and a step keep their stamps. Others are averaged to the slowest one's."""

    def __init__(
        self,
        interpreter: Interpreter,
        ids: Sequence[str],
        query: PeriodQuery,
        finest: timedelta | None = None,
    ) -> None:
        self._interpreter, connection, site = interpreter, interpreter.connection, interpreter.site
        self.channels = {channel.id: channel for channel in find_channels(connection, site.id, ids)}
        channels = list(self.channels.values())
        if not (period := days_with_data(connection, site, channels, query)):
            raise InsufficientDataError(
                f"{', '.join(map(repr, ids[:5]))}: no data in this period. Choose another.", code="no_data"
            )
        self.start, self.end = period
        reader = interpreter.reader(self.start, self.end + 1)
        found = [usual for channel in channels if (usual := sampling(reader, site.id, channel))]
        self.step = max((usual.step for usual in found), default=0) * MICROSECOND
        origins = {(c.source_key, c.interval_label) for c in stored_channels(connection, channels)}
        alike = len(origins) == 1 and len({channel.interval_label for channel in channels}) == 1
        self.interval = None
        if finest or not alike or any(1.25 * usual.step * MICROSECOND < self.step for usual in found):
            # Stamps that wander would leave some intervals of their own length empty.
            needs = [usual.step * (1 if usual.steady else _UNSTEADY_SAMPLES) / 1e6 for usual in found]
            least = max([*needs, finest.total_seconds() if finest else 1])
            self.interval = timedelta(seconds=next((s for s in _INTERVALS_S if s >= least), _INTERVALS_S[-1]))

    def __iter__(self) -> Iterator[Rows]:
        days = calendar(self._interpreter.site, self.start, self.end).clip(self.start, self.end)
        cuts = windows(self._interpreter.connection, list(self.channels.values()), self.start, self.end)
        for start, end in pairwise(np.unique(days[days.searchsorted(cuts)]).tolist()):
            yield self.read(start, end)

    def read(self, start: int, end: int) -> Rows:
        """Read the rows whose intervals lie between two times."""
        shift = not self.interval and next(iter(self.channels.values())).interval_label == "end"
        data = read_measurements(
            self._interpreter.connection,
            self._interpreter.site,
            self.channels,
            from_micros(start + shift),
            from_micros(end + shift),
            interval=self.interval,
            min_coverage=_MIN_COVERAGE,
            interpreter=self._interpreter,
        )
        return Rows(start, end, data, self.interval)

    def signal(self, signal: Signal, rows: Rows, frame: pd.DataFrame | None = None) -> pd.Series:
        """Compute a signal on the rows, or on a changed copy of them."""
        label = rows.data.interval_label
        return evaluate(
            signal,
            rows.data.values if frame is None else frame,
            site=self._interpreter.site,
            interval_label="start" if label == "instant" and rows.interval else label,
            interval=rows.data.interval,
        )
