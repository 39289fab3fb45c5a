"""Set quality rules, and report flags, completeness and clocks."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from sqlalchemy import Connection, select

from pvassay import InputError
from pvassay_ingestion.quality import report
from pvassay_ingestion.quality.clocks import check_clocks
from pvassay_ingestion.quality.schemas import (
    ChannelsQuery,
    ClockQuery,
    Clocks,
    Completeness,
    CompletenessQuery,
    NewQualityRule,
    Quality,
    QualityRule,
)
from pvassay_ingestion.records import Records, lock_site
from pvassay_ingestion.sources.routes import load_source
from pvassay_platform.series import Channel, find_channels, list_channels
from pvassay_platform.series.catalog import source_channels
from pvassay_platform.series.interpret import Interpreter
from pvassay_platform.series.read import micros_period
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.monitoring import quality_rules
from pvassay_platform.web.access import AnyCaller, Db, EngineerSite, ReaderSite
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}", tags=["quality"])

_RECORDS = Records(quality_rules, QualityRule, "quality rule", "qr", 5000)
_c = quality_rules.c


@router.get("/quality")
def get_quality(site: ReaderSite, query: Annotated[ChannelsQuery, Query()], database: Db) -> Quality:
    """Count each channel's flags and list their periods; by default for every channel with a quantity."""
    start, end = micros_period(site, query.start, query.end)
    with database.read() as connection:
        channels = _chosen(connection, site, query)
        channels = channels or [channel for channel in list_channels(connection, site.id) if channel.quantity]
        interpreter = Interpreter(connection, site)
        report.require_readable(report.count_points(interpreter, channels, start, end))
        return Quality(channels=[report.channel_quality(interpreter, c, start, end) for c in channels])


@router.get("/completeness")
def get_completeness(
    site: ReaderSite, query: Annotated[CompletenessQuery, Query()], database: Db
) -> Completeness:
    """Tell what share of each day's points arrived; by default for every stored channel."""
    with database.read() as connection:
        channels = _chosen(connection, site, query)
        channels = channels or [
            channel for channel in list_channels(connection, site.id) if not channel.formula
        ]
        return report.completeness(Interpreter(connection, site), channels, query)


@router.get("/clock")
def get_clock(site: ReaderSite, query: Annotated[ClockQuery, Query()], database: Db) -> Clocks:
    """Compare each source's clock with the sun, which finds a wrong zone or daylight saving."""
    with database.read() as connection:
        return check_clocks(connection, site, query)


@router.post("/quality-rules", status_code=201)
def add_quality_rule(site: EngineerSite, new: NewQualityRule, caller: AnyCaller, once: Once) -> QualityRule:
    """Add a rule. It applies to later reads and analyses, of past data as well."""
    return once.commit(QualityRule, lambda c: _RECORDS.add(c, site.id, caller, _checked(c, site, new)))


@router.get("/quality-rules")
def list_quality_rules(site: ReaderSite, paging: Paging, database: Db) -> Page[QualityRule]:
    """List quality rules in the order they were added."""
    return _RECORDS.page(database, site.id, paging)


@router.get("/quality-rules/{id}")
def get_quality_rule(site: ReaderSite, id: str, database: Db) -> QualityRule:
    """Return a quality rule."""
    return _RECORDS.get(database, site.id, id)


@router.put("/quality-rules/{id}")
def replace_quality_rule(
    site: EngineerSite, id: str, new: NewQualityRule, caller: AnyCaller, database: Db
) -> QualityRule:
    """Change a quality rule."""
    return _RECORDS.replace(database, site.id, id, caller, lambda c: _checked(c, site, new, id))


@router.delete("/quality-rules/{id}", status_code=204)
def delete_quality_rule(site: EngineerSite, id: str, database: Db) -> None:
    """Delete a quality rule, which brings the defaults back."""
    database.write(lambda connection: _RECORDS.remove(connection, site.id, id))


def _chosen(connection: Connection, site: StoredSite, query: ChannelsQuery) -> list[Channel]:
    channels = find_channels(connection, site.id, query.channel)
    if query.source is not None:
        channels += source_channels(connection, load_source(connection, site.id, query.source))
    return list({channel.id: channel for channel in channels}.values())


def _checked(connection: Connection, site: StoredSite, new: NewQualityRule, id: str = "") -> dict[str, Any]:
    lock_site(connection, site.id)
    find_channels(connection, site.id, filter(None, [new.channel]))
    for peer in find_channels(
        connection, site.id, new.checks.disagreement.channels if new.checks.disagreement else ()
    ):
        if peer.formula:
            raise InputError(
                f"checks.disagreement names the derived channel {peer.id!r}. Name the sensors themselves.",
                code="invalid_rule",
            )
    same = _c.site_id == site.id, _c.channel == new.channel, _c.quantity == new.quantity, _c.id != id
    if other := connection.scalar(select(_c.id).where(*same)):
        message = f"{new.channel or new.quantity!r} already has the quality rule {other}. Change that one."
        raise InputError(message, code="duplicate_rule")
    return new.model_dump(mode="json")
