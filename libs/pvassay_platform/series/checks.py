"""Which checks a channel has, and whether their findings point to a wrong unit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, select

from pvassay import InputError
from pvassay._base import Floats, Mask
from pvassay.monitoring.quality import Checks, Range, default_checks
from pvassay.site import Site
from pvassay.units import base_unit, parse_unit
from pvassay_platform.series.catalog import Channel
from pvassay_platform.tables.monitoring import quality_rules

_CLIPPING_SHARE = 0.95
_TOLERATED_SHARE = 0.1
_TOLERATED_SAMPLES = 3


class SiteChecks:
    """A site's quality rules. Check by check, a channel's rule beats its quantity's and the default."""

    def __init__(self, connection: Connection, site_id: str, site: Site) -> None:
        c, self._site = quality_rules.c, site
        rows = connection.execute(select(c.channel, c.quantity, c.checks).where(c.site_id == site_id))
        self._rules = {(row.channel, row.quantity): Checks.model_validate(row.checks) for row in rows}

    def of(self, channel: Channel) -> Checks:
        """Return the checks that apply."""
        unit, checks, rules = parse_unit(channel.unit), Checks(), [self._rules.get((channel.id, None))]
        base = channel.quantity and base_unit(channel.quantity)
        # A raw signal, such as millivolts, cannot be held to the limits of what it will measure.
        if channel.quantity and (not unit or unit.base == base or (unit.base, base) == ("deg", "°C")):
            checks = default_checks(channel.quantity)
            rules.insert(0, self._rules.get((None, channel.quantity)))
        for rule in filter(None, rules):
            checks = checks.model_copy(update={name: check for name, check in rule if check})
        if checks.stuck and channel.quantity in ("ac_power", "dc_power"):
            limits = [a.ac_limit_w or 0 for a in self._site.arrays if channel.array in (None, a.id)]
            normal = {"ignore_below": 0, "ignore_above": _CLIPPING_SHARE * sum(limits) or None}
            unset = {name: value for name, value in normal.items() if getattr(checks.stuck, name) is None}
            checks = checks.model_copy(update={"stuck": checks.stuck.model_copy(update=unset)})
        return checks


@dataclass
class RangeTally:
    """What a channel's default range has removed during a read."""

    channel: Channel
    limits: Range
    readings: int = 0
    outside: int = 0
    too_high: int = 0
    example: float = 0

    def add(self, values: Floats, outside: Mask) -> None:
        """Count a block."""
        self.readings += len(values) - int(np.isnan(values).sum())
        if len(beyond := values[outside]):
            self.outside += len(beyond)
            self.too_high += int((beyond > (self.limits.max or np.inf)).sum())
            self.example = float(beyond[len(beyond) // 2])

    @property
    def mostly_too_high(self) -> bool:
        return self.too_high > max(
            _TOLERATED_SHARE * self.readings, min(_TOLERATED_SAMPLES, self.readings / 2)
        )


def refuse_wrong_units(tallies: Iterable[RangeTally]) -> None:
    """Name a channel that the range check would otherwise silently empty, or cut the top off.

    A channel with nothing left is a failed sensor, and is skipped, where another of its quantity works.
    """
    tallies = list(tallies)
    working = {tally.channel.quantity for tally in tallies if tally.outside < tally.readings}
    for tally in tallies:
        channel, emptied = tally.channel, 0 < tally.readings == tally.outside
        if channel.quantity and (channel.quantity not in working if emptied else tally.mostly_too_high):
            base = base_unit(channel.quantity)
            if parse_unit(channel.unit):
                reading = f"was read in its stated unit, {channel.unit}"
            else:
                stated = f"the unknown unit {channel.unit!r}" if channel.unit else "no unit"
                reading = f"has {stated} and was read as {base}"
            raise InputError(
                f"{channel.id!r} {reading}. Then {tally.outside:,} of its {tally.readings:,} values, such as "
                f"{tally.example:,.6g} {base}, are impossible for {channel.quantity}: the range is "
                f"{tally.limits.min:g} to {tally.limits.max:g} {base}. Set the unit that its values are "
                "really in. If the sensor failed, choose another channel, or log the period as excluded "
                "for this one.",
                code="implausible_values",
            )
