"""Compute a site's soiling, and compare its combiners."""

from datetime import timedelta
from itertools import pairwise

import pandas as pd
from sqlalchemy import Connection

from pvassay import InputError
from pvassay.monitoring import compare_combiners, soiling_ratio
from pvassay.units import check_magnitude, check_unit
from pvassay_ingestion.performance.reading import CommonRows
from pvassay_ingestion.performance.schemas import (
    ArrayCombiner,
    CombinerQuery,
    Combiners,
    PeriodSoiling,
    Soiling,
    SoilingQuery,
)
from pvassay_ingestion.periods import DAY, calendar
from pvassay_platform.series import Months
from pvassay_platform.series.checks import refuse_wrong_units
from pvassay_platform.series.interpret import Interpreter
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.columns import from_micros


def measure_soiling(connection: Connection, site: StoredSite, query: SoilingQuery) -> Soiling:
    """Compare two sensors minute by minute, or at their own step if that is longer."""
    interpreter = Interpreter(connection, site)
    rows = CommonRows(interpreter, [query.soiled, query.clean], query, timedelta(minutes=1))
    frame = _whole(rows)
    refuse_wrong_units(interpreter.tallies.values())
    bright = bool((frame.max() >= query.min_clean_w_m2).any())
    for name, channel in rows.channels.items():
        check_unit(name, channel.unit, "poa")
        check_magnitude(name, frame[name], "poa", channel.unit, daylight=bright)

    def between(start: int, end: int) -> PeriodSoiling:
        part = frame.iloc[slice(*frame.index.searchsorted((start, end)))]
        ratio = soiling_ratio(part[query.soiled], part[query.clean], min_clean_w_m2=query.min_clean_w_m2)
        return PeriodSoiling(start=from_micros(start), end=from_micros(end), soiling_ratio=ratio)

    edges = calendar(site, rows.start, rows.end, Months() if query.by == "month" else DAY)
    periods = [between(*span) for span in pairwise(edges.clip(rows.start, rows.end).tolist())]
    return Soiling(**dict(between(rows.start, rows.end)), periods=periods)


def measure_combiners(connection: Connection, site: StoredSite, query: CombinerQuery) -> Combiners:
    """Compare the combiners of each array, on means of a quarter of an hour."""
    interpreter, found = Interpreter(connection, site), []
    for array in site.arrays:
        wired = {combiner.id: combiner.channel for combiner in array.combiners if combiner.channel}
        if len(wired) < 2 or query.array not in (None, array.id):
            continue
        rows = CommonRows(interpreter, list(wired.values()), query, timedelta(minutes=15))
        for name, channel in rows.channels.items():
            check_unit(name, channel.unit, "dc_current")
        currents = _whole(rows)[list(wired.values())].set_axis(list(wired), axis=1)
        strings = {combiner.id: combiner.strings for combiner in array.combiners}
        for share in compare_combiners(currents, strings, tolerance=query.tolerance):
            found.append(ArrayCombiner(array=array.id, channel=wired[share.id], **dict(share)))
    if not found:
        where = "The site has no array" if query.array is None else f"The site has no array {query.array!r}"
        raise InputError(
            f"{where} with two combiners that name their channel of current. Add them to the site's arrays.",
            code="no_combiners",
        )
    return Combiners(combiners=found)


def _whole(rows: CommonRows) -> pd.DataFrame:
    """Read the period, indexed by a time within each row. What no sensor reads is missing."""
    frame = pd.concat([part.data.values.set_axis(part.inside) for part in rows])
    return frame.where(frame.abs() < 1e12)
