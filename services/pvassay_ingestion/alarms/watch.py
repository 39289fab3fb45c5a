"""Judge the rules that are due, and store what follows with its notices.

Every replica does this. A verdict is stored only if its rule's version is still the one that was judged,
so of several replicas one opens the alarm and fills the outbox, in one transaction.
"""

import logging
import random
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from functools import cached_property, partial
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Row,
    cast,
    func,
    insert,
    select,
    type_coerce,
    update,
)

from pvassay import InputError
from pvassay_ingestion.alarms.judge import Progress, Spell, Verdict, judge_readings, judge_silence
from pvassay_ingestion.alarms.schemas import Alarm, AlarmRule, SilenceCondition
from pvassay_ingestion.notices.outbox import announce
from pvassay_ingestion.notices.schemas import Event
from pvassay_platform.database import Database
from pvassay_platform.errors import TRANSIENT, NotFound
from pvassay_platform.ids import new_id, now
from pvassay_platform.series.interpret import Interpreter
from pvassay_platform.sites import load_site
from pvassay_platform.tables.monitoring import alarm_rules, alarms
from pvassay_platform.tables.series import sources

log = logging.getLogger("pvassay.alarms")

_RETRY = timedelta(minutes=1)

_r, _a = alarm_rules.c, alarms.c
# The mark changes with every post to a site, whichever replica's clock stamped it.
_MARK = cast(func.sum(type_coerce(sources.c.received_at, BigInteger) % 10**14), BigInteger)
_MARKS = (
    select(sources.c.site_id, _MARK.label("mark"))
    .where(sources.c.site_id.in_(select(_r.site_id)))
    .group_by(sources.c.site_id)
    .subquery()
)


def _is_due(site_mark: ColumnElement[int]) -> ColumnElement[bool]:
    return _r.enabled & ((_r.due_at <= now()) | _r.mark.is_distinct_from(site_mark))


@dataclass(frozen=True)
class _Judged:
    rule: AlarmRule
    version: int
    mark: int | None
    alarm: Row[Any] | None
    verdict: Verdict


class Watch:
    """The alarm rules of all sites, as one process sees them."""

    def __init__(self, database: Database) -> None:
        self._database, self._up_since = database, now()

    def run(self) -> None:
        """Judge what is due. While nothing arrives, this is one query.

        Replicas share the work: each takes the sites in its own order and passes over those done meanwhile.
        """
        due = select(_r.site_id).distinct().outerjoin(_MARKS, _MARKS.c.site_id == _r.site_id)
        with self._database.read() as connection:
            site_ids = list(connection.scalars(due.where(_is_due(_MARKS.c.mark))))
        random.shuffle(site_ids)
        for site_id in site_ids:
            mark = select(_MARK).where(sources.c.site_id == site_id).scalar_subquery()
            try:
                with self._database.read() as connection:
                    rule_ids = connection.scalars(
                        select(_r.id).where(_r.site_id == site_id, _is_due(mark))
                    ).all()
                if rule_ids:
                    self.judge(site_id, rule_ids)
            except TRANSIENT:
                raise
            except NotFound:  # the site was deleted meanwhile
                continue
            except Exception:
                log.exception("the alarm rules of site %s could not be judged", site_id)

    def judge(self, site_id: str, rule_ids: Sequence[str]) -> None:
        """Judge some of one site's rules now."""
        with self._database.read() as connection:
            judged = _Round(connection, site_id, self._up_since).judge(_r.id.in_(rule_ids))
        if judged:
            self._database.write(partial(_store, site_id, judged))


class _Round:
    def __init__(self, connection: Connection, site_id: str, up_since: datetime) -> None:
        self._connection, self._up_since, self._now = connection, up_since, now()
        self._site = load_site(connection, site_id)

    @cached_property
    def _interpreter(self) -> Interpreter:
        return Interpreter(self._connection, self._site)

    def judge(self, which: ColumnElement[bool]) -> list[_Judged]:
        connection, site_id, judged = self._connection, self._site.id, []
        mark = connection.scalar(select(_MARK).where(sources.c.site_id == site_id))
        still_open = select(alarms).where(_a.open_rule_id.in_(select(_r.id).where(_r.site_id == site_id)))
        open_alarms = {row.rule_id: row for row in connection.execute(still_open)}
        for row in connection.execute(select(alarm_rules).where(which, _r.enabled).order_by(_r.id)).all():
            rule, alarm, progress = AlarmRule.of(row), open_alarms.get(row.id), Progress(**row.progress)
            verdict = Verdict(progress, _spell(alarm))
            try:
                if isinstance(rule.condition, SilenceCondition):
                    judge_silence(connection, self._site, rule, verdict, self._now, self._up_since)
                else:
                    judge_readings(self._interpreter, rule.condition, verdict, self._now)
            except InputError as error:
                failed = progress.model_copy(update={"error": str(error)})
                verdict = Verdict(failed, _spell(alarm), due_at=self._now + _RETRY)
            # A silence that goes on is asked about every round, and need not be written every round.
            waiting = alarm and verdict.known == verdict.open and verdict.due_at == self._now and row.due_at
            if not (waiting and row.mark == mark):
                judged.append(_Judged(rule, row.version, mark, alarm, verdict))
        return judged


def _spell(alarm: Row[Any] | None) -> Spell | None:
    return Spell(alarm.level, alarm.message, alarm.opened_at, alarm.channel, alarm.value) if alarm else None


def _store(site_id: str, judged: Sequence[_Judged], connection: Connection) -> None:
    for each in judged:
        verdict, rule = each.verdict, each.rule
        claim = update(alarm_rules).where(_r.id == rule.id, _r.version == each.version)
        state = {"progress": verdict.progress.model_dump(), "mark": each.mark, "due_at": verdict.due_at}
        if not connection.execute(claim.values(version=each.version + 1, **state)).rowcount:
            continue
        if each.alarm and verdict.known:
            change_alarm(connection, each.alarm, verdict.known)
        worth_telling = _worth_telling(verdict.new, with_past=each.version > 0)  # a new rule first looks back
        for spell in verdict.new:
            row = asdict(spell) | {
                "id": new_id("al"),
                "site_id": site_id,
                "rule_id": rule.id,
                "name": rule.name,
            }
            row |= {"open_rule_id": None if spell.cleared_at else rule.id}
            alarm = connection.execute(insert(alarms).values(row).returning(alarms)).one()
            if spell in worth_telling:
                _tell(connection, "alarm.opened", alarm)


def _worth_telling(spells: Sequence[Spell], *, with_past: bool) -> list[Spell]:
    """Of many spells in one round, tell of the one that is open, and of the worst if that is another."""
    still_open = [spell for spell in spells if not spell.cleared_at]
    if not (with_past and spells):
        return still_open
    return [max(reversed(spells), key=lambda spell: spell.level == "critical"), *still_open]


def change_alarm(connection: Connection, alarm: Row[Any], spell: Spell) -> None:
    """Store what has become of an open alarm, and tell of it."""
    if spell == _spell(alarm):
        return
    values = asdict(spell) | {"open_rule_id": None if spell.cleared_at else alarm.rule_id}
    if escalated := spell.level != alarm.level:  # whoever acknowledged it saw something less serious
        values |= {"acknowledged_at": None, "acknowledged_by": None}
    changed = connection.execute(
        update(alarms).where(_a.id == alarm.id).values(values).returning(alarms)
    ).one()
    if escalated:
        _tell(connection, "alarm.escalated", changed)
    if spell.cleared_at:
        _tell(connection, "alarm.cleared", changed)


def clear_open_alarm(connection: Connection, rule_id: str) -> None:
    """Clear the alarm of a rule that no longer stands as it did. The caller has changed the rule's row."""
    alarm = connection.execute(select(alarms).where(_a.open_rule_id == rule_id)).first()
    verdict = Verdict(Progress(), _spell(alarm))
    verdict.clear(now())
    if alarm and verdict.known:
        change_alarm(connection, alarm, verdict.known)


def _tell(connection: Connection, event: Event, alarm: Row[Any]) -> None:
    announce(connection, alarm.site_id, event, Alarm.of(alarm).model_dump(mode="json"), alarm.level)
