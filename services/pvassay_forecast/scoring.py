"""Score forecasts against the measurements as they are now, so that a backfill or a new flag counts."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Row, select

from pvassay import LimitError
from pvassay._base import Floats
from pvassay.forecast.history import measured_power, overlapping
from pvassay.forecast.rows import LOWEST_ELEVATION_DEG
from pvassay.forecast.samples import DAY, HOUR
from pvassay.forecast.scores import coverage, errors, skill
from pvassay.signals import Signal, parse_signal
from pvassay_forecast.channels import plant_power, read_signal
from pvassay_forecast.schemas import ForecastScore, LeadScore, Score, SiteSkill
from pvassay_platform.frames import unpack_frame
from pvassay_platform.maintenance import excluded_periods
from pvassay_platform.series import list_channels
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.columns import to_micros
from pvassay_platform.tables.core import analyses, analysis_rows
from pvassay_platform.tables.forecast import forecast_issues

MAX_FORECASTS = 1000
MAX_ROWS = 3_000_000

_BAND = ["quantile_0.1_w", "quantile_0.9_w"]
_KEPT = ["power_w", "uncalibrated_w", *_BAND]
_STORED = (
    select(forecast_issues, analyses.c.details, analysis_rows.c.data)
    .join(analyses, analyses.c.id == forecast_issues.c.id)
    .join(analysis_rows, analysis_rows.c.analysis_id == analyses.c.id)
)


def score_forecast(connection: Connection, site: StoredSite, forecast_id: str) -> ForecastScore:
    issue = connection.execute(_STORED.where(forecast_issues.c.id == forecast_id)).one()
    rows = _beside_measurements(connection, site, [issue])
    daylight = rows[rows.daylight]
    scored = daylight.dropna(subset=["power_w", "measured_w"])
    return ForecastScore(
        **dict(_score(scored)),
        id=issue.id,
        issued_at=issue.issued_at,
        rows_unmeasured=daylight.measured_w.isna().sum(),
        by_lead=_by_lead(scored),
        time=pd.DatetimeIndex(rows.time).to_pydatetime().tolist(),
        measured_w=[None if np.isnan(value) else value for value in rows.measured_w.tolist()],
    )


def score_site(connection: Connection, site: StoredSite, start: datetime, end: datetime) -> SiteSkill:
    c = forecast_issues.c
    issued = (c.site_id == site.id, c.issued_at >= start, c.issued_at < end)
    spans = connection.execute(select(c.start, c.end).where(*issued).limit(MAX_FORECASTS + 1)).all()
    if len(spans) > MAX_FORECASTS:
        raise _too_many(f"{MAX_FORECASTS:,} forecasts")
    scored = pd.DataFrame({"lead_day": []})
    if spans:
        rows = _beside_measurements(connection, site, connection.execute(_STORED.where(*issued)).all())
        scored = rows[rows.daylight & (rows.lead_day > 0)].dropna(subset=["power_w", "measured_w"])
    totals = dict(_score(scored))
    return SiteSkill(
        **totals, site=site.id, start=start, end=end, forecasts=len(spans), by_lead=_by_lead(scored)
    )


def _too_many(limit: str) -> LimitError:
    return LimitError(
        f"At most {limit} are scored at once. Ask for a shorter period.", code="too_many_forecasts"
    )


def _beside_measurements(
    connection: Connection, site: StoredSite, issues: Sequence[Row[Any]]
) -> pd.DataFrame:
    """Return the forecasts' rows with measured power. Forecasts of one signal and step share one read."""
    groups: dict[tuple[Signal, int], list[pd.DataFrame]] = defaultdict(list)
    total = 0
    for issue in issues:
        frame, terms = unpack_frame(issue.data), issue.details["scoring"]
        if (total := total + len(frame)) > MAX_ROWS:
            raise _too_many(f"{MAX_ROWS:,} intervals")
        named = terms["power"]
        signal = parse_signal(named) if named else plant_power(list_channels(connection, site.id))
        starts = pd.DatetimeIndex(frame.time).as_unit("us").asi8
        columns = {name: frame[name].to_numpy() if name in frame else np.nan for name in _KEPT}
        added = {
            "time": frame.time,
            "daylight": frame.sun_elevation_deg > LOWEST_ELEVATION_DEG,
            "lead_day": (starts - to_micros(issue.issued_at)) // DAY + 1,
            "hours": terms["interval_us"] / HOUR,
            "dc_w": terms["dc_w"],
            "limit_w": terms["ac_limit_w"] or np.inf,
        }
        groups[signal, terms["interval_us"]].append(pd.DataFrame(columns | added))
    first, last = min(issue.start for issue in issues), max(issue.end for issue in issues)
    outages, joined = excluded_periods(connection, site.id, first, last), []
    for (signal, width), frames in groups.items():
        rows = pd.concat(frames, ignore_index=True)
        starts, index = np.unique(pd.DatetimeIndex(rows.time).as_unit("us").asi8, return_inverse=True)
        power = read_signal(connection, site, signal, "ac_power", first, last)
        measured = measured_power(power, starts, width, rows.dc_w.max())
        measured[overlapping(starts, width, outages)] = np.nan
        joined.append(rows.assign(measured_w=measured[index]))
    return pd.concat(joined, ignore_index=True)


def _score(rows: pd.DataFrame) -> Score:
    if rows.empty:
        return Score(
            rows=0,
            errors=None,
            uncalibrated=None,
            skill=None,
            coverage_80=None,
            forecast_kwh=0,
            measured_kwh=0,
        )

    def share(name: str) -> Floats:
        return np.asarray(rows[name] / rows.dc_w)

    measured, (low, high) = share("measured_w"), map(share, _BAND)
    own, uncalibrated = errors(share("power_w"), measured), errors(share("uncalibrated_w"), measured)
    banded, capped = np.isfinite(low + high), np.minimum(measured, share("limit_w"))
    return Score(
        rows=len(rows),
        errors=own,
        uncalibrated=uncalibrated,
        skill=skill(own, uncalibrated),
        coverage_80=coverage(low[banded], high[banded], capped[banded]) if banded.any() else None,
        forecast_kwh=rows.power_w @ rows.hours / 1000,
        measured_kwh=rows.measured_w @ rows.hours / 1000,
    )


def _by_lead(rows: pd.DataFrame) -> list[LeadScore]:
    ahead = rows[rows.lead_day > 0]
    return [LeadScore(**dict(_score(group)), lead_day=day) for day, group in ahead.groupby("lead_day")]
