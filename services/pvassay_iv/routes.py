"""Routes for curves, modules, trends and capacitors. Those for analyses come with their kinds."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query
from sqlalchemy import delete, func, select

from pvassay import InputError
from pvassay.formats.tracer import MAX_BYTES
from pvassay.iv import Sweep, size_capacitor
from pvassay.iv.capacitor import CapacitorSize
from pvassay_iv import curves, modules
from pvassay_iv.campaigns import string_trend
from pvassay_iv.intake import IntakeQuery, curve_body, read_curves
from pvassay_iv.schemas import (
    CurveReceipt,
    CurveSelection,
    CurveSummary,
    NamedModule,
    NewModule,
    StoredCurve,
    StringTrend,
)
from pvassay_platform.sites import find, load_site
from pvassay_platform.tables.columns import Text
from pvassay_platform.tables.iv import iv_curves, iv_modules
from pvassay_platform.web.access import Crew, CrewSite, Db, Engineer, Reader, ReaderSite, SiteFilter
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging
from pvassay_platform.web.uploads import ReceivedFile, receiving

router = APIRouter(prefix="/v1/iv", tags=["iv"])

_Name = Annotated[str | None, Query(min_length=1, max_length=100)]
_Size = Annotated[float | None, Query(ge=0.001, le=1e6)]
_Milliseconds = Annotated[float, Query(ge=0.001, le=1e6)]
_Count = Annotated[int, Query(ge=1, le=1000)]


@router.post("/curves", status_code=201, summary="Store curves", openapi_extra=curve_body())
def upload_iv_curves(
    site: CrewSite,
    query: Annotated[IntakeQuery, Query()],
    upload: Annotated[ReceivedFile, Depends(receiving(MAX_BYTES))],
    once: Once,
    database: Db,
) -> CurveReceipt:
    """Store one curve or up to 10,000, as JSON or as a tracer's file of at most 32 MiB.

    The query's values replace those of the body. Sending a curve again is harmless if it has an id or a
    time; the same id with other content is a 409.
    """
    if earlier := once.earlier(CurveReceipt):
        return earlier
    twin = None
    if query.twin:
        with database.read() as connection:
            stored = curves.load(connection, site.id, [query.twin])[query.twin]
        twin = Sweep(voltage_v=stored.voltage_v, current_a=stored.current_a)
    sent, warnings = read_curves(upload.file, query, site, twin)
    prepared = curves.prepare(sent, site)
    return once.commit(CurveReceipt, lambda connection: curves.store(connection, prepared, warnings))


@router.get("/curves", summary="List curves")
def list_iv_curves(
    sites: SiteFilter,
    database: Db,
    paging: Paging,
    string: _Name = None,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Page[CurveSummary]:
    """The latest to arrive first, without their points. `start` and `end` need `site`."""
    query = curves.SUMMARIES.where(sites.covers(iv_curves.c.site_id))
    query = query.where(iv_curves.c.string == string) if string else query
    with database.read() as connection:
        if start or end:
            if not sites.site:
                raise InputError("A period is on a site's clock. Give site.", code="missing_site")
            period = CurveSelection(start=start, end=end)
            query = query.where(*curves.matching(load_site(connection, sites.site), period))
        return paging.fetch(connection, query, curves.summarize, iv_curves.c.arrival, descending=True)


@router.get("/curves/{id}", summary="Get a curve")
def get_iv_curve(id: str, sites: SiteFilter, database: Db) -> StoredCurve:
    """With its points as they were sent. `site` is needed only where several of yours use this id."""
    with database.read() as connection:
        return curves.load_stored(connection, sites.site or curves.site_of(connection, sites.caller, id), id)


@router.delete("/curves/{id}", status_code=204, summary="Delete a curve")
def delete_iv_curve(id: str, caller: Engineer, sites: SiteFilter, database: Db) -> None:
    """For one that was stored with a wrong string or conditions. Finished analyses keep their copy."""
    with database.read() as connection:
        site_id = sites.site or curves.site_of(connection, caller, id)
        curves.require(connection, site_id, [id])
    removal = delete(iv_curves).where(iv_curves.c.site_id == site_id, iv_curves.c.id == id)
    database.write(lambda connection: connection.execute(removal))


@router.post("/modules", status_code=201, summary="Save a module")
def save_iv_module(caller: Crew, body: NewModule, once: Once, database: Db) -> NamedModule:
    """Analyses of the site can then name it. Other values under a name that is taken are a 409."""
    caller.require_site(body.site)
    with database.read() as connection:
        load_site(connection, body.site)
        module, _ = modules.resolve(connection, body.site, body.module)
    return once.commit(NamedModule, lambda connection: modules.save(connection, body.site, body.name, module))


@router.get("/modules", summary="List or search modules")
def list_iv_modules(
    sites: SiteFilter,
    database: Db,
    paging: Paging,
    catalog: Annotated[
        Literal["saved", "cec"], Query(description="`cec` is the same for all sites.")
    ] = "saved",
    search: Annotated[str, Query(max_length=200, description="Words that the name must hold.")] = "",
) -> Page[NamedModule]:
    """Saved modules, newest first, or those of the CEC list by name."""
    if catalog == "cec":
        return modules.cec_page(search, paging)
    words = (
        func.lower(iv_modules.c.name, type_=Text).contains(word.lower(), autoescape=True)
        for word in search.split()
    )
    query = select(iv_modules).where(sites.covers(iv_modules.c.site_id), *words)
    with database.read() as connection:
        return paging.fetch(connection, query, modules.describe, iv_modules.c.id, descending=True)


@router.get("/modules/{id}", summary="Get a saved module")
def get_iv_module(id: str, caller: Reader, database: Db) -> NamedModule:
    """Its values, and any doubts about them."""
    with database.read() as connection:
        return modules.describe(find(connection, iv_modules, id, caller, "saved module"))


@router.delete("/modules/{id}", status_code=204, summary="Delete a saved module")
def delete_iv_module(id: str, caller: Engineer, database: Db) -> None:
    """This frees its name. Finished analyses keep the values that they used."""
    with database.read() as connection:
        find(connection, iv_modules, id, caller, "saved module")
    database.write(lambda connection: connection.execute(delete(iv_modules).where(iv_modules.c.id == id)))


@router.get("/trend", summary="Get a string's trend")
def get_iv_trend(
    site: ReaderSite,
    string: Annotated[str, Query(min_length=1, max_length=100)],
    database: Db,
    region: _Name = None,
) -> StringTrend:
    """Its power in every campaign that traced it, and the change per year."""
    with database.read() as connection:
        return string_trend(connection, site.id, string, region)


@router.get("/capacitor", summary="Size a capacitive load")
def size_iv_capacitor(
    sites: SiteFilter,
    database: Db,
    voc_v: _Size = None,
    isc_a: _Size = None,
    module: Annotated[str | None, Query(max_length=200, description="In place of voc_v and isc_a.")] = None,
    modules_in_series: _Count = 1,
    strings_in_parallel: _Count = 1,
    min_sweep_ms: _Milliseconds = 20,
    max_sweep_ms: _Milliseconds = 100,
    capacitance_uf: _Size = None,
) -> CapacitorSize:
    """Give Voc and Isc, or a module by name (a saved one with its `site`). The counts multiply either."""
    if module:
        with database.read() as connection:
            values, _ = modules.resolve(connection, sites.site or "", module)
        voc_v, isc_a = voc_v or values.voc_v, isc_a or values.isc_a
    if not (voc_v and isc_a):
        raise InputError("Give voc_v and isc_a, or module.")
    return size_capacitor(
        voc_v * modules_in_series,
        isc_a * strings_in_parallel,
        min_sweep_ms=min_sweep_ms,
        max_sweep_ms=max_sweep_ms,
        capacitance_uf=capacitance_uf,
    )
