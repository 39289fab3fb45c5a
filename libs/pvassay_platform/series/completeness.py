"""How often a channel is sampled, and how many points it has in each day, decoding as little as possible."""

from dataclasses import dataclass

import numpy as np

from pvassay._base import MICROSECOND, Ints
from pvassay_platform.series.catalog import Channel, find_channels
from pvassay_platform.series.raw import ChunkHead, PointReader


@dataclass(frozen=True, slots=True)
class Sampling:
    """A channel's usual step [µs], and whether its stamps keep to it exactly."""

    step: int
    steady: bool


def sampling(reader: PointReader, site_id: str, channel: Channel) -> Sampling | None:
    """Judge from the middle of the reader's period. A derived channel is as slow as its slowest input."""
    if formula := channel.formula:
        if formula.interval:
            return Sampling(formula.interval // MICROSECOND, True)
        inputs = find_channels(reader.connection, site_id, formula.channels())
        known = filter(None, (sampling(reader, site_id, each) for each in inputs))
        return max(known, key=lambda found: found.step, default=None)
    times = reader.tail(channel).time
    if heads := reader.heads(channel):
        stored = reader.chunk(heads[len(heads) // 2].id).time
        inside = stored[slice(*stored.searchsorted((reader.start, reader.end)))]
        times = max(times, inside if len(inside) > 10 else stored, key=len)
    if len(times) < 2:
        return None
    steps = np.diff(times)
    step = int(np.partition(steps, middle := (len(steps) - 1) // 2)[middle])
    return Sampling(step, not (steps[steps != step] % step).any())


def stored_points(reader: PointReader, channel: Channel) -> int:
    """Count a stored channel's points in the period, and those that share a chunk with them."""
    return sum(head.points for head in reader.heads(channel)) + len(reader.tail(channel))


class PointCounter:
    """Counts stored points between rising edges, which span the reader's period."""

    def __init__(self, reader: PointReader, edges: Ints) -> None:
        self._reader, self._edges = reader, edges
        self._decoded: dict[tuple[int, int, int, int], Ints] = {}

    def count(self, channel: Channel, step: int | None) -> Ints:
        """Count a channel whose usual step is ``step``."""
        tail = self._reader.tail(channel).time
        before = np.zeros(len(self._edges), np.int64)
        for head in self._reader.heads(channel):
            if len(tail) and tail[0] <= head.last and tail[-1] >= head.first:
                stored = self._reader.chunk(head.id).time
                before += stored.searchsorted(self._edges)
                tail = np.setdiff1d(tail, stored, assume_unique=True)
            else:
                before += self._before(head, channel, step)
        return np.diff(before + tail.searchsorted(self._edges))

    def _before(self, head: ChunkHead, channel: Channel, step: int | None) -> Ints:
        if step and head.last - head.first == (head.points - 1) * step:
            return np.clip(-((head.first - self._edges) // step), 0, head.points)
        if not ((self._edges > head.first) & (self._edges <= head.last)).any():
            return np.where(self._edges > head.last, head.points, 0)
        # The columns of one table nearly always have the same stamps.
        alike = (channel.source_key, head.first, head.last, head.points)
        if alike not in self._decoded:
            self._decoded[alike] = self._reader.chunk(head.id).time.searchsorted(self._edges)
        return self._decoded[alike]
