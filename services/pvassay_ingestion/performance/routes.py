"""Rate a plant."""

from typing import Annotated

from fastapi import APIRouter, Query

from pvassay_ingestion.performance.losses import measure_combiners, measure_soiling
from pvassay_ingestion.performance.ratio import Rating
from pvassay_ingestion.performance.schemas import (
    CombinerQuery,
    Combiners,
    Performance,
    PerformanceQuery,
    Soiling,
    SoilingQuery,
)
from pvassay_platform.web.access import Db, ReaderSite

router = APIRouter(prefix="/v1/sites/{site}", tags=["performance"])


@router.get("/performance")
def get_performance(
    site: ReaderSite, query: Annotated[PerformanceQuery, Query()], database: Db
) -> Performance:
    """Compute yields and the performance ratio, plain and temperature-corrected, after IEC 61724-1."""
    with database.read() as connection:
        return Rating(connection, site, query).result()


@router.get("/soiling")
def get_soiling(site: ReaderSite, query: Annotated[SoilingQuery, Query()], database: Db) -> Soiling:
    """Compute the soiling ratio from an uncleaned and a cleaned sensor."""
    with database.read() as connection:
        return measure_soiling(connection, site, query)


@router.get("/combiners")
def get_combiners(site: ReaderSite, query: Annotated[CombinerQuery, Query()], database: Db) -> Combiners:
    """Compare each array's combiners by current per string, to find a weak one."""
    with database.read() as connection:
        return measure_combiners(connection, site, query)
