"""Suggest what channels measure, and set up a known plant in one step."""

import re
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field
from sqlalchemy import Connection, update

from pvassay import InputError
from pvassay._base import Frozen
from pvassay.monitoring.presets import COMBINER_STRINGS, PRESETS, Preset, PresetId, channel_role
from pvassay.site import Combiner
from pvassay_ingestion.channels.routes import apply_changes
from pvassay_ingestion.channels.schemas import Channel, ChannelChange
from pvassay_ingestion.records import lock_site
from pvassay_ingestion.sites.routes import require_arrays_in_use
from pvassay_ingestion.sources.routes import load_source
from pvassay_platform import series
from pvassay_platform.series.catalog import CHANNELS, source_channels, to_channel
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.core import sites
from pvassay_platform.tables.series import channels, sources
from pvassay_platform.web.access import Db, EngineerSite, ReaderSite
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}", tags=["channels"])

_SHUNT = re.compile(r"ShuntCurrent_A(?:_Avg)?[_(](\d)\)?")


class PresetUse(Frozen):
    """Where a preset's columns are."""

    source: str = Field(examples=["onemin"])
    """The source that holds the logger's table."""


class AppliedPreset(Frozen):
    """The site and the channels that a preset changed."""

    site: StoredSite
    channels: list[Channel]


@router.get("/suggestions", response_model_exclude_unset=True)
def list_suggestions(
    site: ReaderSite,
    paging: Paging,
    database: Db,
    source: Annotated[str | None, Query(description="Only this source's channels.")] = None,
) -> Page[ChannelChange]:
    """Suggest, from names and units, what channels without a quantity measure. Nothing is changed.

    The items that you agree with are the body for `PATCH …/channels`. A page may be short before the last.
    """
    query = CHANNELS.where(channels.c.site_id == site.id, channels.c.quantity.is_(None))
    if source is not None:
        query = query.where(sources.c.name == source)
    with database.read() as connection:
        page = paging.fetch(connection, query, to_channel, channels.c.source_id, channels.c.position)
    return Page(items=_changes(page.items), next=page.next)


@router.get("/presets")
def list_presets(site: ReaderSite) -> Page[Preset]:
    """List the plants whose arrays and columns are known."""
    return Page(items=list(PRESETS.values()), next=None)


@router.post("/presets/{id}/apply")
def apply_preset(site: EngineerSite, id: PresetId, use: PresetUse, database: Db) -> AppliedPreset:
    """Give the site the preset's place and arrays, and a source's channels their roles. Its zone stays."""

    def store(connection: Connection) -> AppliedPreset:
        lock_site(connection, site.id)
        found = source_channels(connection, load_source(connection, site.id, use.source))
        changes = _changes(found, id)
        if not any(change.quantity for change in changes):
            raise InputError(
                f"No column of {use.source!r} is one of the {PRESETS[id].name}'s.", code="wrong_preset"
            )
        values = PRESETS[id].model_dump(include={"latitude", "longitude", "altitude_m", "arrays"})
        shunts = {int(match[1]): c.id for c in found if (match := _SHUNT.fullmatch(c.name))}
        values["arrays"][0]["combiners"] = [
            Combiner(id=f"CB{number}", strings=strings, channel=shunts.get(number)).model_dump()
            for number, strings in enumerate(COMBINER_STRINGS.get(id, ()), 1)
        ]
        connection.execute(update(sites).where(sites.c.id == site.id).values(values))
        changed = StoredSite.model_validate(site.model_dump() | values)
        applied = apply_changes(connection, changed, changes)
        require_arrays_in_use(connection, changed)
        return AppliedPreset(site=changed, channels=applied)

    return database.write(store)


def _changes(found: Sequence[series.Channel], preset: PresetId | None = None) -> list[ChannelChange]:
    changes = []
    for channel in found:
        if role := channel_role(channel.name, channel.unit, preset):
            given = role.model_dump(exclude={"unit"} if channel.unit else None, exclude_none=not preset)
            if not preset and role.aggregation in ("mean", channel.aggregation) and not role.quantity:
                del given["aggregation"]  # the logger's header knows better than the name
            if given:
                changes.append(ChannelChange(id=channel.id, **given))
    return changes
