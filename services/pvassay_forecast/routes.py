"""Routes for weather files, issue times and scores. The others come with the kinds of analysis."""

from datetime import datetime, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from sqlalchemy import Row, select

from pvassay.forecast import ForecastResult
from pvassay.formats import DateOrder, ReadOptions
from pvassay.formats.options import DecimalMark
from pvassay.formats.weather import MAX_BYTES, Variable, read_weather
from pvassay.timing import IntervalLabel, to_utc
from pvassay_forecast import scoring, weather
from pvassay_forecast.schemas import ForecastRequest, ForecastScore, Issue, SiteSkill, StoredWeather
from pvassay_platform.analyses import store
from pvassay_platform.analyses.schemas import Analysis
from pvassay_platform.errors import NotFound
from pvassay_platform.frames import pack_frame
from pvassay_platform.ids import now
from pvassay_platform.sites import find, load_site
from pvassay_platform.tables.core import analyses
from pvassay_platform.tables.forecast import forecast_issues, forecast_weather
from pvassay_platform.web.access import Db, EngineerSite, Reader, ReaderSite, SiteFilter
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging
from pvassay_platform.web.uploads import FILE_BODY, ReceivedFile, receiving

router = APIRouter(prefix="/v1/forecast", tags=["forecast"])

_SKILL_PERIOD = timedelta(days=30)
_issue = forecast_issues.c
_Column = Annotated[
    str | None, Query(min_length=1, max_length=500, description="Its column, where the name is unusual.")
]


class LatestForecast(Analysis[ForecastRequest, ForecastResult]):
    """The forecast with the newest issue time."""


@router.post("/weather", status_code=201, summary="Upload weather", openapi_extra=FILE_BODY)
def upload_forecast_weather(
    site: EngineerSite,
    upload: Annotated[ReceivedFile, Depends(receiving(MAX_BYTES))],
    once: Once,
    name: Annotated[str | None, Query(min_length=1, max_length=200, description="For lists.")] = None,
    cloud_cover: _Column = None,
    ghi: _Column = None,
    temp_air: _Column = None,
    timezone: Annotated[
        str | None, Query(max_length=64, description="Of a table, if not the site's.")
    ] = None,
    date_order: Annotated[DateOrder | None, Query(description="Only where the dates leave it open.")] = None,
    decimal: Annotated[DecimalMark | None, Query(description="Only where the numbers leave it open.")] = None,
    interval_label: Annotated[IntervalLabel | None, Query(description="What a table's times mark.")] = None,
) -> StoredWeather:
    """Store the hourly JSON or CSV of Open-Meteo, or any table of times and weather, of at most 32 MiB.

    Its id is then the `weather` of a forecast.
    """
    if earlier := once.earlier(StoredWeather):
        return earlier
    options = ReadOptions(
        timezone=timezone, date_order=date_order, decimal=decimal, interval_label=interval_label
    )
    given: dict[Variable, str | None] = {"cloud_cover": cloud_cover, "ghi": ghi, "temp_air": temp_air}
    names = {variable: column for variable, column in given.items() if column}
    file = read_weather(upload.file, options, site_timezone=site.timezone, names=names)
    described = weather.describe_new(
        file, site, name or (upload.name or "")[:200] or "Weather", upload.sha256
    )
    data = pack_frame(file.frame)
    return once.commit(StoredWeather, lambda connection: weather.store(connection, described, data))


@router.get("/weather", summary="List weather files")
def list_forecast_weather(sites: SiteFilter, database: Db, paging: Paging) -> Page[StoredWeather]:
    """Newest first."""
    query = weather.DESCRIPTIONS.where(sites.covers(forecast_weather.c.site_id))
    with database.read() as connection:
        return paging.fetch(
            connection, query, weather.describe_stored, forecast_weather.c.id, descending=True
        )


@router.get("/weather/{id}", summary="Get a weather file")
def get_forecast_weather(id: str, caller: Reader, database: Db) -> StoredWeather:
    """Its period, and which columns were read in which units."""
    with database.read() as connection:
        return weather.find_weather(connection, id, caller)


@router.get("/latest", summary="Get a site's latest forecast", response_model=LatestForecast)
def get_latest_forecast(
    site: ReaderSite,
    database: Db,
    as_of: Annotated[datetime | None, Query(description="Consider only what was issued by then.")] = None,
) -> Response:
    """The whole forecast with the newest issue time, or 404 while there is none."""
    newest = select(_issue.id).where(_issue.site_id == site.id)
    if as_of:
        newest = newest.where(_issue.issued_at <= to_utc(as_of, site.zone))
    newest = newest.order_by(_issue.issued_at.desc(), _issue.id.desc()).limit(1)
    with database.read() as connection:
        row = connection.execute(store.DOCUMENTS.where(analyses.c.id == newest.scalar_subquery())).first()
    if row is None:
        raise NotFound(f"Site {site.id!r} has no forecast{' issued by then' if as_of else ' yet'}.")
    return Response(store.document(row), media_type="application/json")


@router.get("/issues", summary="List forecasts by issue time")
def list_forecast_issues(sites: SiteFilter, database: Db, paging: Paging) -> Page[Issue]:
    """Forecasts that succeeded, the last issued first."""

    def describe(row: Row[Any]) -> Issue:
        fields = row._asdict()
        return Issue(site=fields.pop("site_id"), **fields)

    query = select(forecast_issues).where(sites.covers(_issue.site_id))
    with database.read() as connection:
        return paging.fetch(connection, query, describe, _issue.issued_at, _issue.id, descending=True)


@router.get("/forecasts/{id}/score", summary="Score a forecast")
def get_forecast_score(id: str, caller: Reader, database: Db) -> ForecastScore:
    """Its errors against the measurements that have arrived, in all and by lead time."""
    with database.read() as connection:
        issue = find(connection, forecast_issues, id, caller, "finished forecast")
        return scoring.score_forecast(connection, load_site(connection, issue.site_id), id)


@router.get("/skill", summary="Score a site's forecasts")
def get_forecast_skill(
    site: ReaderSite,
    database: Db,
    start: Annotated[datetime | None, Query(description="30 days before `end`, unless given.")] = None,
    end: Annotated[datetime | None, Query(description="Now, unless given.")] = None,
) -> SiteSkill:
    """The errors of all forecasts issued in a period, at most 1,000, in all and by lead time."""
    first, last = site.period(start, end or now())
    assert last
    with database.read() as connection:
        return scoring.score_site(connection, site, first or last - _SKILL_PERIOD, last)
