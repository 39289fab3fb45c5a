"""When readings open and clear an alarm. The answer is the same however the readings are split up."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pvassay._base import Frozen, Ints, Mask

Level = Literal["warning", "critical"]

_Code = float | Annotated[str, Field(max_length=200)]
_LIMITS = ("low_critical", "low_warning", "high_warning", "high_critical")
_LEVELS: tuple[Level | None, ...] = (None, "warning", "critical")


@dataclass(frozen=True)
class Trigger:
    """One way into an alarm: the readings that breach it, and those that end a breach."""

    name: str
    level: Level
    breached: Mask
    recovered: Mask


class _OnChannel(Frozen):
    channel: str = Field(min_length=1, max_length=2001)
    delay: timedelta = Field(default=timedelta(0), ge=timedelta(0), le=timedelta(days=1))
    """How long, by the readings' stamps, a breach must last without a break."""
    daylight_only: bool = False
    """Readings with the sun below 10° neither open nor clear the alarm."""
    max_age: timedelta = Field(default=timedelta(days=1), ge=timedelta(seconds=1), le=timedelta(days=31))
    """Readings that are older than this when they arrive are not judged, so a backfill raises nothing."""


class LimitCondition(_OnChannel):
    """A value beyond a limit. Limits are in the unit that the channel is read in."""

    kind: Literal["limit"] = "limit"
    low_critical: float | None = None
    low_warning: float | None = None
    high_warning: float | None = None
    high_critical: float | None = None
    hysteresis: float = Field(default=0, ge=0)
    """How far back inside its limit the value must come."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (limits := self.limits()):
            raise ValueError(f"give at least one of {', '.join(_LIMITS)}")
        for (lower, low), (upper, high) in combinations(limits.items(), 2):
            if low >= high:
                raise ValueError(f"{lower} ({low:g}) must be below {upper} ({high:g})")
            if lower[0] != upper[0] and self.hysteresis >= high - low:
                raise ValueError(f"hysteresis must be less than the distance from {lower} to {upper}")
        return self

    def limits(self) -> dict[str, float]:
        """Return the limits that are set, by name, from the lowest."""
        return {name: limit for name in _LIMITS if (limit := getattr(self, name)) is not None}

    def triggers(self, values: NDArray[Any]) -> list[Trigger]:
        """Judge readings, of which none is missing."""
        found = []
        for name, limit in self.limits().items():
            with np.errstate(over="ignore"):
                beyond = limit - values if name.startswith("low") else values - limit
            level: Level = "critical" if name.endswith("critical") else "warning"
            found.append(Trigger(name, level, beyond > 0, beyond <= -self.hysteresis))
        return found


class StateCondition(_OnChannel):
    """A state or fault code, as a number or a word. Give one of the two lists."""

    kind: Literal["state"] = "state"
    normal: tuple[_Code, ...] | None = Field(default=None, min_length=1, max_length=100)
    """Anything else is a fault."""
    faults: tuple[_Code, ...] | None = Field(default=None, min_length=1, max_length=100)
    level: Level = "warning"

    @model_validator(mode="after")
    def _one_list(self) -> Self:
        if (self.normal is None) == (self.faults is None):
            raise ValueError("give either normal or faults")
        return self

    def triggers(self, values: NDArray[Any]) -> list[Trigger]:
        """Judge readings, of which none is missing."""
        listed = np.zeros(len(values), bool)
        for code in self.normal or self.faults or ():
            if values.dtype == object or not isinstance(code, str):
                listed |= values == code
        faulty = ~listed if self.normal else listed
        return [Trigger("state", self.level, faulty, ~faulty)]


class Latch(Frozen):
    """What a trigger remembers between readings."""

    breached_since: int | None = None
    """UTC microseconds."""
    active: bool = False


@dataclass(frozen=True)
class LevelChange:
    """The reading at which the alarm's level became another, or None when it cleared."""

    row: int
    level: Level | None
    trigger: str | None


def follow_alarm(
    condition: LimitCondition | StateCondition,
    times: Ints,
    values: NDArray[Any],
    latches: Mapping[str, Latch],
    daylight: Mask | None = None,
) -> tuple[list[LevelChange], dict[str, Latch]]:
    """Run readings through a condition. Pass the latches that come back along with the next readings.

    Times are rising UTC microseconds. Readings outside ``daylight`` only interrupt the delay.
    """
    if not len(times):
        return [], dict(latches)
    rows, counted = np.arange(len(times)), True if daylight is None else daylight
    ranks, causes, before, after = np.zeros(len(times), int), np.zeros(len(times), int), 0, {}
    triggers = condition.triggers(values)
    for number, trigger in enumerate(triggers):
        latch, rank = latches.get(trigger.name, Latch()), _LEVELS.index(trigger.level)
        breached = trigger.breached & counted
        first = np.maximum.accumulate(np.where(breached, -1, rows)) + 1
        since = times[np.minimum(first, rows)]
        if latch.breached_since is not None:
            since = np.where(first == 0, latch.breached_since, since)
        sets = breached & (times - since >= condition.delay // timedelta(microseconds=1))
        decided = np.maximum.accumulate(np.where(sets | (trigger.recovered & counted), rows, -1))
        active = np.where(decided < 0, latch.active, sets[decided])
        causes[active & (rank > ranks)] = number
        ranks, before = np.maximum(ranks, rank * active), max(before, rank * latch.active)
        after[trigger.name] = Latch(
            breached_since=int(since[-1]) if breached[-1] else None, active=bool(active[-1])
        )
    changes = [
        LevelChange(row, _LEVELS[ranks[row]], triggers[causes[row]].name if ranks[row] else None)
        for row in np.flatnonzero(np.diff(ranks, prepend=before)).tolist()
    ]
    return changes, after
