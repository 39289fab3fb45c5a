"""The second layer of reading: what a channel's points mean. Nothing stored is ever altered.

In order: sentinels go, calibrations apply, a channel with a quantity is converted to its base unit, and
quality checks flag what they find.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache, partial

import numpy as np
from sqlalchemy import Connection

from pvassay import InputError
from pvassay._base import MICROSECOND, Floats, Ints, Mask
from pvassay.monitoring.quality import Checks, Flag, default_checks
from pvassay.units import to_base
from pvassay_platform.maintenance import channel_periods
from pvassay_platform.series.calibrate import calibrate, load_calibrations
from pvassay_platform.series.catalog import Channel, find_channels, list_channels
from pvassay_platform.series.checks import RangeTally, SiteChecks
from pvassay_platform.series.derive import Derivation, rule_of
from pvassay_platform.series.flags import Flagged, paired, pairing_period, with_neighbors
from pvassay_platform.series.points import Points
from pvassay_platform.series.raw import PointReader
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.columns import to_micros

_MAX_DEPTH = 8


class Interpreter:
    """Reads one site's channels within one snapshot. Periods are in UTC microseconds, the end exclusive."""

    def __init__(self, connection: Connection, site: StoredSite) -> None:
        self.connection, self.site = connection, site
        self.checks = SiteChecks(connection, site.id, site)
        self.tallies: dict[str, RangeTally] = {}
        """What default ranges have removed so far, by channel."""
        self.reader = lru_cache(4)(partial(PointReader, connection))
        self._calibrations = load_calibrations(connection, site.id)
        self._logged = channel_periods(connection, site.id)
        self._depth = 0

    def readings(
        self, channel: Channel, start: int, end: int, *, convert: bool, to_reduce: bool = False
    ) -> Iterator[Points]:
        """Yield a channel's numbers block by block, with NaN in place of text and of what is excluded.

        With ``convert``, a channel without a quantity is in the base unit too. ``to_reduce`` says that they
        go on to ``rule_of(channel)``, for which wind directions lose their calm samples.
        """
        rule = rule_of(channel)
        speed = self._speeds.get(channel.id) if to_reduce and rule == "direction" else None
        for block in self.flagged(channel, start, end):
            values = block.value if channel.quantity or not convert else _in_base_unit(block.value, channel)
            if speed:
                values = np.where(self._beside(speed, block.time) <= 0, np.nan, values)
            if rule == "yamartino" and not to_reduce:
                values = values * 0  # one sample has no spread
            yield Points(block.time, values)

    def flagged(self, channel: Channel, start: int, end: int, *, advisory: bool = False) -> Iterator[Flagged]:
        """Yield a channel's readings with their flags. ``advisory`` adds the checks that exclude nothing."""
        checks = self.checks.of(channel)
        if not advisory:
            checks = checks.model_copy(update={name: None for name, c in checks if c and not c.exclude})
        if not (checks.stuck or checks.step or checks.disagreement):
            yield from self._alone(channel, start, end, checks, tally=True)
            return
        reach = max((check.reach // MICROSECOND for check in (checks.stuck, checks.step) if check), default=0)
        blocks = self._alone(channel, start - reach, end + reach, checks, tally=True)
        for window, rows in with_neighbors(blocks, reach, start, end):
            if rows.start < rows.stop:
                yield self._in_context(channel, checks, window, rows)

    def newest(self, channel: Channel, point: Points) -> float:
        """Interpret a channel's one point that is already at hand, decoding a chunk only where it must."""
        checks = self.checks.of(channel)
        if any(check and check.exclude for check in (checks.stuck, checks.step, checks.disagreement)):
            return float(next(self.flagged(channel, point.first, point.first + 1)).value[0])
        return float(self._judge(channel, point, checks).value[0])

    def measured(self, channel: Channel, points: Points) -> Flagged:
        """Calibrate and convert points, leaving out only sentinels and logged maintenance."""
        block = Flagged(points.time, points.value, np.zeros(len(points), np.uint8))
        block.mark("sentinel", np.isin(points.value, channel.sentinels))
        if dated := self._calibrations.get(channel.key):
            calibrate(block, channel, dated, self.site, partial(self._named, convert=True))
        if channel.quantity:
            block.value = _in_base_unit(block.value, channel)
        if periods := self._logged.get(channel.id):
            bounds = np.array([to_micros(moment) for period in periods for moment in period])
            stamps = points.time - (channel.interval_label == "end")
            block.mark("maintenance", bounds.searchsorted(stamps, "right") % 2 == 1)
        return block

    def points(self, channel: Channel, start: int, end: int) -> Iterator[Points]:
        """Yield a channel's points as they were sent, or as its formula gives them."""
        if channel.formula is None:
            return self.reader(start, end).blocks(channel)
        return Derivation(self.connection, self.site, channel, self._input).blocks(start, end)

    def _input(self, channel: Channel, start: int, end: int, to_reduce: bool) -> Iterator[Points]:
        return self.readings(channel, start, end, convert=True, to_reduce=to_reduce)

    def _alone(
        self, channel: Channel, start: int, end: int, checks: Checks, *, tally: bool = False
    ) -> Iterator[Flagged]:
        for points in self.points(channel, start, end):
            yield self._judge(channel, points, checks, tally=tally)

    def _judge(self, channel: Channel, points: Points, checks: Checks, *, tally: bool = False) -> Flagged:
        block = self.measured(channel, points)
        if limits := checks.range:
            outside = limits.faults(block.time, block.value, self.site)
            if tally and limits is default_checks(channel.quantity).range:
                self.tallies.setdefault(channel.id, RangeTally(channel, limits)).add(block.value, outside)
            block.mark("range", outside, exclude=limits.exclude)
        return block

    def _in_context(self, channel: Channel, checks: Checks, window: Flagged, rows: slice) -> Flagged:
        block = window[rows]
        found: dict[Flag, Mask] = {}
        if checks.stuck:
            found["stuck"] = checks.stuck.faults(window.time, window.value, self.site)[rows]
        if checks.step:
            circular = channel.aggregation == "direction"
            found["step"] = checks.step.faults(window.time, window.value, circular=circular)[rows]
        if checks.disagreement:
            names = [name for name in checks.disagreement.channels if name != channel.id]
            others = [self._named(name, block.time, convert=bool(channel.quantity)) for name in names]
            found["disagreement"] = checks.disagreement.faults(block.value, others)
        for flag, faults in found.items():
            block.mark(flag, faults, exclude=getattr(checks, flag).exclude)
        return block

    def _named(self, name: str, times: Ints, *, convert: bool) -> Floats:
        with suppress(InputError):  # its source has been deleted
            [other] = find_channels(self.connection, self.site.id, [name])
            values = self._beside(other, times)
            return _in_base_unit(values, other) if convert and not other.quantity else values
        return np.full(len(times), np.nan)

    def _beside(self, other: Channel, times: Ints) -> Floats:
        """Return another channel's readings at these times, after the checks that need no third one."""
        if self._depth >= _MAX_DEPTH:  # two calibrations that were saved at once may name each other
            return np.full(len(times), np.nan)
        self._depth += 1
        try:
            blocks = self._alone(other, *pairing_period(times), self.checks.of(other))
            return paired(times, (Points(block.time, block.value) for block in blocks))
        finally:
            self._depth -= 1

    @cached_property
    def _speeds(self) -> dict[str, Channel]:
        return dict(_wind_pairs(list_channels(self.connection, self.site.id)))


def _wind_pairs(channels: Iterable[Channel]) -> Iterator[tuple[str, Channel]]:
    """Pair each vane with its source's one anemometer, or in order where there are as many of both."""
    by_source: dict[int, tuple[list[Channel], list[Channel]]] = {}
    for channel in channels:
        vanes, speeds = by_source.setdefault(channel.source_key, ([], []))
        if channel.aggregation == "direction" and not channel.formula:
            vanes.append(channel)
        elif channel.quantity == "wind_speed":
            speeds.append(channel)
    for vanes, speeds in by_source.values():
        if len(speeds) in (1, len(vanes)):
            yield from ((vane.id, speeds[number % len(speeds)]) for number, vane in enumerate(vanes))


def _in_base_unit(values: Floats, channel: Channel) -> Floats:
    with np.errstate(over="ignore"):
        return to_base(values, channel.unit).values


def reading_unit(channel: Channel, *, convert: bool) -> str | None:
    """Return the unit of what :meth:`Interpreter.readings` yields."""
    return (to_base(0.0, channel.unit).unit if convert else None) or channel.unit
