"""Set alarm rules, and list and acknowledge alarms."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from sqlalchemy import Connection, Row, select, update

from pvassay import InputError
from pvassay.monitoring.alarms import Level
from pvassay_ingestion.alarms.judge import Progress
from pvassay_ingestion.alarms.schemas import (
    Acknowledgment,
    Alarm,
    AlarmRule,
    NewAlarmRule,
    SilenceCondition,
    State,
)
from pvassay_ingestion.alarms.watch import clear_open_alarm
from pvassay_ingestion.records import Records, lock_site
from pvassay_platform.ids import now
from pvassay_platform.series import find_channels
from pvassay_platform.series.catalog import find_source
from pvassay_platform.sites import find
from pvassay_platform.tables.monitoring import alarm_rules, alarms
from pvassay_platform.web.access import AnyCaller, Db, Engineer, EngineerSite, Reader, ReaderSite, SiteFilter
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1", tags=["alarms"])

_RULES = "/sites/{site}/alarm-rules"


class _Rules(Records[AlarmRule]):
    def show(self, row: Row[Any]) -> AlarmRule:
        return AlarmRule.of(row)


_RECORDS = _Rules(alarm_rules, AlarmRule, "alarm rule", "ar", 5000)
_a = alarms.c


@router.post(_RULES, status_code=201)
def add_alarm_rule(
    site: EngineerSite, new: NewAlarmRule, caller: AnyCaller, once: Once, request: Request
) -> AlarmRule:
    """Add a rule. It is judged at once on the readings of the last `max_age`, and then as data arrives."""

    def store(connection: Connection) -> AlarmRule:
        values = _checked(connection, site.id, new) | {"version": 0, "progress": {}}
        return _RECORDS.add(connection, site.id, caller, values)

    rule = once.commit(AlarmRule, store)
    request.app.state.watch.judge(site.id, [rule.id])
    return rule


@router.get(_RULES)
def list_alarm_rules(site: ReaderSite, paging: Paging, database: Db) -> Page[AlarmRule]:
    """List alarm rules in the order they were added."""
    return _RECORDS.page(database, site.id, paging)


@router.get(_RULES + "/{id}")
def get_alarm_rule(site: ReaderSite, id: str, database: Db) -> AlarmRule:
    """Return an alarm rule."""
    return _RECORDS.get(database, site.id, id)


@router.put(_RULES + "/{id}")
def replace_alarm_rule(
    site: EngineerSite, id: str, new: NewAlarmRule, caller: AnyCaller, database: Db
) -> AlarmRule:
    """Change a rule. A new condition, or disabling it, clears its alarm; it goes on from the last reading."""

    def store(connection: Connection) -> AlarmRule:
        _RECORDS.row(connection, site.id, id)
        values = _checked(connection, site.id, new)
        # Taking the version first makes a verdict that is being stored finish, and a later one void.
        taken = update(alarm_rules).where(alarm_rules.c.id == id).values(version=alarm_rules.c.version + 1)
        connection.execute(taken)
        old = _RECORDS.row(connection, site.id, id)
        if (old.condition, old.enabled) != (values["condition"], new.enabled):
            clear_open_alarm(connection, id)
            values["progress"] = {"judged_until": Progress(**old.progress).judged_until - 1}
        return _RECORDS.change(connection, site.id, id, caller, values)

    return database.write(store)


@router.delete(_RULES + "/{id}", status_code=204)
def delete_alarm_rule(site: EngineerSite, id: str, database: Db) -> None:
    """Delete a rule and clear its alarm. Its past alarms stay."""

    def store(connection: Connection) -> None:
        _RECORDS.remove(connection, site.id, id)
        clear_open_alarm(connection, id)

    database.write(store)


@router.get("/alarms")
def list_alarms(
    scope: SiteFilter,
    paging: Paging,
    database: Db,
    state: State | None = None,
    level: Level | None = None,
    acknowledged: bool | None = None,
    rule_id: Annotated[str | None, Query(description="List only this rule's.")] = None,
) -> Page[Alarm]:
    """List the alarms of every site that the key sees, the latest first."""
    query = select(alarms).where(scope.covers(_a.site_id))
    if state:
        query = query.where(_a.open_rule_id.is_not(None) if state == "open" else _a.open_rule_id.is_(None))
    if acknowledged is not None:
        query = query.where(_a.acknowledged_at.is_not(None) if acknowledged else _a.acknowledged_at.is_(None))
    query = query.where(
        *(column == value for column, value in ((_a.level, level), (_a.rule_id, rule_id)) if value)
    )
    with database.read() as connection:
        return paging.fetch(connection, query, Alarm.of, _a.opened_at, _a.id, descending=True)


@router.get("/alarms/{id}")
def get_alarm(id: str, caller: Reader, database: Db) -> Alarm:
    """Return an alarm."""
    with database.read() as connection:
        return Alarm.of(find(connection, alarms, id, caller, "alarm"))


@router.post("/alarms/{id}/acknowledge")
def acknowledge_alarm(id: str, caller: Engineer, database: Db, body: Acknowledgment | None = None) -> Alarm:
    """Record that someone has seen an alarm. It stays open until its cause is gone."""

    def store(connection: Connection) -> Alarm:
        comment = (body and body.comment) or find(connection, alarms, id, caller, "alarm").comment
        seen = update(alarms).where(_a.id == id, caller.visible(_a.site_id))
        connection.execute(seen.values(acknowledged_at=now(), acknowledged_by=caller.name, comment=comment))
        return Alarm.of(find(connection, alarms, id, caller, "alarm"))

    return database.write(store)


def _checked(connection: Connection, site_id: str, new: NewAlarmRule) -> dict[str, Any]:
    lock_site(connection, site_id)
    if not isinstance(condition := new.condition, SilenceCondition):
        find_channels(connection, site_id, [condition.channel])
    elif condition.source and not find_source(connection, site_id, condition.source):
        raise InputError(
            f"Site {site_id!r} has no source {condition.source!r}. Add the rule after its first upload.",
            code="unknown_source",
        )
    return new.model_dump(mode="json") | {"due_at": now()}
