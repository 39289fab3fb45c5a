"""Hold a rule against what has arrived since it was last judged. Nothing is written here."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Connection, func, select

from pvassay._base import Frozen
from pvassay.monitoring.alarms import Latch, Level, LimitCondition, StateCondition, follow_alarm
from pvassay.monitoring.daylight import in_daylight
from pvassay_ingestion.alarms.schemas import AlarmRule, SilenceCondition
from pvassay_platform.series import find_channels
from pvassay_platform.series.catalog import find_source, stored_channels
from pvassay_platform.series.flags import BITS
from pvassay_platform.series.interpret import Interpreter, reading_unit
from pvassay_platform.series.points import EARLIEST, LATEST, Points
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.columns import from_micros, to_micros
from pvassay_platform.tables.iv import iv_curves
from pvassay_platform.tables.monitoring import cameras

MAX_SPELLS = 20
"""Of the alarms that come and go within one round, only the last are kept."""

_CLOCK_SLACK = timedelta(minutes=5)
_RECHECK = timedelta(minutes=1)
_RESTART_GRACE = timedelta(minutes=5)
_LONGEST_MORNING = timedelta(hours=3)


class Progress(Frozen):
    """What a rule remembers."""

    judged_until: int = EARLIEST
    """The stamp of the last reading that was judged, in UTC microseconds."""
    latches: dict[str, Latch] = {}  # noqa: RUF012
    error: str | None = None


@dataclass(frozen=True)
class Spell:
    """An alarm, as far as it is known."""

    level: Level
    message: str
    opened_at: datetime
    channel: str | None = None
    value: float | str | None = None
    cleared_at: datetime | None = None


@dataclass
class Verdict:
    """What has become of a rule's open alarm, and which have opened since."""

    progress: Progress
    known: Spell | None
    new: list[Spell] = field(default_factory=list)
    due_at: datetime | None = None
    """When to judge it again even if nothing arrives."""

    @property
    def open(self) -> Spell | None:
        last = self.new[-1] if self.new else self.known
        return last if last and not last.cleared_at else None

    def rise(self, spell: Spell) -> None:
        """Open an alarm, or raise the level of the one that is open."""
        if not (current := self.open):
            self.new = [*self.new[1 - MAX_SPELLS :], spell]
        elif (current.level, spell.level) == ("warning", "critical"):
            self._replace_open(replace(spell, opened_at=current.opened_at))

    def clear(self, moment: datetime) -> None:
        """Clear the open alarm, if there is one."""
        if current := self.open:
            self._replace_open(replace(current, cleared_at=max(moment, current.opened_at)))

    def _replace_open(self, spell: Spell) -> None:
        if self.new:
            self.new[-1] = spell
        else:
            self.known = spell


def judge_readings(
    interpreter: Interpreter, condition: LimitCondition | StateCondition, verdict: Verdict, now: datetime
) -> None:
    """Follow a channel's new readings. Quality checks do not hide them: a value out of range may be real."""
    connection, site, progress = interpreter.connection, interpreter.site, verdict.progress
    [channel] = find_channels(connection, site.id, [condition.channel])
    until, latches = progress.judged_until, progress.latches
    start, end = max(until + 1, to_micros(now - condition.max_age)), to_micros(now + _CLOCK_SLACK)
    unit = reading_unit(channel, convert=channel.quantity is not None)
    for points in interpreter.points(channel, start, end):
        block = interpreter.measured(channel, points)
        known, values = np.isfinite(block.value), block.value
        if isinstance(condition, StateCondition) and points.text is not None:
            known |= np.isnan(points.value) & (block.flags & BITS["maintenance"] == 0)
            values = Points(points.time, block.value, points.text).cells()
        if not len(times := points.time[known]):
            continue
        daylight, values = in_daylight(site, times) if condition.daylight_only else None, values[known]
        changes, latches = follow_alarm(condition, times, values, latches, daylight)
        until = int(times[-1])
        for change in changes:
            moment, value = (
                from_micros(int(times[change.row])),
                values[change.row : change.row + 1].tolist()[0],
            )
            if change.level and change.trigger:
                message = _message(condition, change.trigger, value, unit)
                verdict.rise(Spell(change.level, message, moment, channel.id, value))
            else:
                verdict.clear(moment)
    verdict.progress = Progress(judged_until=until, latches=latches)
    ahead = interpreter.reader(end, LATEST)
    if any(ahead.heads(each) or len(ahead.tail(each)) for each in stored_channels(connection, [channel])):
        verdict.due_at = now + _RECHECK  # a fast clock's readings are judged when their time comes


def _message(
    condition: LimitCondition | StateCondition, trigger: str, value: float | str, unit: str | None
) -> str:
    if isinstance(condition, StateCondition):
        code = repr(value[:200]) if isinstance(value, str) else f"{value:.12g}"
        return (
            f"{condition.channel} reports {code}, which is {'not normal' if condition.normal else 'a fault'}."
        )
    side, level = trigger.split("_")
    reading, limit = (
        f"{number:,.7g} {unit or ''}".strip() for number in (value, condition.limits()[trigger])
    )
    beyond = "below" if side == "low" else "above"
    return f"{condition.channel} is {reading}, {beyond} the {level} limit of {limit}."


def judge_silence(
    connection: Connection,
    site: StoredSite,
    rule: AlarmRule,
    verdict: Verdict,
    now: datetime,
    up_since: datetime,
) -> None:
    """Open an alarm for a sender that is overdue. After a restart, senders get time to come back."""
    condition = rule.condition
    assert isinstance(condition, SilenceCondition)
    who, heard = _last_heard(connection, site.id, condition)
    deadline = min(heard or rule.created_at, now) + condition.after
    if verdict.open and heard and deadline > now:
        verdict.clear(heard)
    if verdict.open:
        verdict.due_at = None if condition.source else now  # only sources change the site's mark
    elif now < (earliest := max(deadline, up_since + min(condition.after, _RESTART_GRACE))):
        verdict.due_at = earliest
    elif condition.daylight_only and not _sun_has_been_up(site, now, min(condition.after, _LONGEST_MORNING)):
        verdict.due_at = now + _RECHECK
    else:
        since = f"since {heard.astimezone(site.zone):%Y-%m-%d %H:%M:%S %Z}" if heard else "yet"
        what = "no newer row" if condition.by == "stamp" else "nothing"
        verdict.rise(Spell(condition.level, f"{who} has sent {what} {since}.", deadline))
        verdict.due_at = None if condition.source else now


def _sun_has_been_up(site: StoredSite, now: datetime, duration: timedelta) -> bool:
    return bool(in_daylight(site, np.array([to_micros(now - duration), to_micros(now)])).all())


def _last_heard(
    connection: Connection, site_id: str, condition: SilenceCondition
) -> tuple[str, datetime | None]:
    if condition.source:
        who, source = f"The source {condition.source}", find_source(connection, site_id, condition.source)
        if source and condition.by == "stamp":
            return who, None if source.last_time is None else min(
                from_micros(source.last_time), source.received_at
            )
        return who, source.received_at if source else None
    if condition.camera:
        query = select(cameras.c.received_at).where(
            cameras.c.site_id == site_id, cameras.c.name == condition.camera
        )
        return f"The camera {condition.camera}", connection.scalar(query)
    arrival = connection.scalar(select(func.max(iv_curves.c.arrival)).where(iv_curves.c.site_id == site_id))
    # An id begins with the microsecond in which it was made.
    return "The I-V tracer", from_micros(int(arrival.rpartition("_")[2][:14], 16)) if arrival else None
