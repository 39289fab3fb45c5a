"""Campaigns, and a string's trend across them."""

from collections.abc import Sequence
from datetime import timedelta
from statistics import linear_regression, median_low

import pandas as pd
from sqlalchemy import Connection, insert, select

from pvassay import InputError, InsufficientDataError
from pvassay.iv import Module, Plant, SoilingPair, StringPower, TranslationOptions, assess_campaign, translate
from pvassay.iv.options import Wiring
from pvassay.iv.results import TranslatedCurve
from pvassay.timing import to_utc
from pvassay_iv.analysis import curve_caveats, labeled
from pvassay_iv.gathering import Gathered, gather, locate
from pvassay_iv.report.campaign import campaign_report, campaign_summary
from pvassay_iv.report.plots import plotted_curves
from pvassay_iv.schemas import Campaign, CampaignRequest, StringTrend, TrendPoint
from pvassay_platform.analyses import AnalysisKind, Context, Outcome
from pvassay_platform.keys import Permission
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.iv import iv_string_powers

_YEAR = timedelta(days=365.25)


def _run(context: Context, request: CampaignRequest) -> Outcome[CampaignRequest, Campaign]:
    found = gather(context, request)
    request, curves = _with_defaults(found, context), _translated(found)
    powers = [_as_power(curve, request.strings_in_parallel) for curve in curves]
    rows = [*request.rows, *filter(None, powers[: len(request.curves)])]
    if not rows:
        reasons = " ".join(flag.message for flag in curves[0].flags)
        raise InsufficientDataError(f"No curve gave a power. Of the first: {reasons}")
    pairs = _soiling_pairs(request, curves, powers)
    assert request.module_pmp_w
    assessed, warnings = assess_campaign(
        rows, request.module_pmp_w, request, reference_pmp_w=request.reference_pmp_w, soiling=pairs
    )
    result = Campaign(**dict(assessed), curves=labeled(curves, found.ids, points=False))
    named = {(row.string, row.region) for row in rows}
    trend = [
        string.model_dump(include=set(iv_string_powers.c.keys()))
        | {"campaign": context.id, "site_id": context.site.id, "time": request.time}
        for string in result.strings
        if (string.string, string.region) in named
    ]
    return Outcome(
        request,
        result,
        _table(rows, pairs),
        campaign_summary(result),
        [*found.warnings, *warnings, *curve_caveats(curves)],
        {"plotted": plotted_curves(found.curves, curves)},
        record=(lambda connection: connection.execute(insert(iv_string_powers), trend)) if trend else None,
    )


def _with_defaults(found: Gathered[CampaignRequest], context: Context) -> CampaignRequest:
    request, times = found.request, [curve.time for curve in found.curves if curve.time]
    label, reference = request.module_pmp_w or found.module.pmp_w, request.reference_module
    if isinstance(reference, Module) and request.reference_pmp_w not in (None, reference.pmp_w):
        raise InputError("reference_pmp_w differs from reference_module's pmp_w. Leave it out.")
    time = request.time or (median_low(times) if times else context.created_at)
    return request.model_copy(
        update={
            "time": to_utc(time, context.site.zone),
            "module_pmp_w": label,
            "reference_pmp_w": reference.pmp_w if isinstance(reference, Module) else request.reference_pmp_w,
            "plant": _sized(request.plant, context.site, label),
            "uncertainty": request.uncertainty.model_copy(update={"draws": request.uncertainty.draws or 0}),
        }
    )


def _sized(plant: Plant, site: StoredSite, module_pmp_w: float) -> Plant:
    """Take the plant's size from the site. Its modules count only if they are those that were traced."""
    if plant.modules or plant.nameplate_w or not 1 <= (site.dc_w or 0) <= 1e11:
        return plant
    count = sum(array.modules for array in site.arrays)
    alike = count <= 10**8 and all(abs(array.stc_w / module_pmp_w - 1) < 0.03 for array in site.arrays)
    return plant.model_copy(update={"nameplate_w": site.dc_w, "modules": count if alike else None})


def _translated(found: Gathered[CampaignRequest]) -> list[TranslatedCurve]:
    if not found.curves:
        return []
    request = found.request
    options = TranslationOptions(
        **{name: getattr(request, name) for name in Wiring.model_fields},
        procedure=request.procedure,
        uncertainty=request.uncertainty.model_copy(
            update={"coverage_factor": request.coverage_factor, "draws": request.uncertainty.draws or 0}
        ),
    )
    return translate(found.curves, found.module, options).curves


def _as_power(curve: TranslatedCurve, parallel: int) -> StringPower | None:
    if not (curve.pmp_w and curve.uncertainty and 0.002 < curve.pmp_w < 7e6):
        return None
    return StringPower(
        string=curve.string,
        region=curve.region,
        modules=curve.modules_in_series * parallel,
        pmp_w=curve.pmp_w / (curve.twin.factor if curve.twin else 1),
        twin_pmp_w=curve.twin and max(curve.twin.pmp_w, 0.001),
        uncertainty_pct=min(100 * curve.uncertainty.standard_w / curve.pmp_w, 100),
    )


def _soiling_pairs(
    request: CampaignRequest, curves: Sequence[TranslatedCurve], powers: Sequence[StringPower | None]
) -> list[SoilingPair]:
    traced = iter(range(len(request.curves), len(curves)))

    def power(given: object) -> StringPower:
        if isinstance(given, StringPower):
            return given
        if found := powers[at := next(traced)]:
            return found
        reasons = " ".join(flag.message for flag in curves[at].flags)
        raise InsufficientDataError(f"A curve of a soiling pair gave no power. {reasons}")

    return [SoilingPair(soiled=power(pair.soiled), cleaned=power(pair.cleaned)) for pair in request.soiling]


def _table(rows: Sequence[StringPower], pairs: Sequence[SoilingPair]) -> pd.DataFrame:
    used = [*(("sample", row) for row in rows), *(each for pair in pairs for each in pair)]
    table = pd.DataFrame([{"role": role, **dict(row)} for role, row in used])
    return table.astype({"string": "str", "region": "str", "twin_pmp_w": float, "uncertainty_pct": float})


def string_trend(connection: Connection, site_id: str, string: str, region: str | None) -> StringTrend:
    c = iv_string_powers.c
    query = select(*(c[name] for name in TrendPoint.model_fields)).where(
        c.site_id == site_id, c.string == string
    )
    query = query.where(c.region == region) if region else query
    points = [TrendPoint(**row._asdict()) for row in connection.execute(query.order_by(c.time, c.campaign))]
    if len({point.campaign for point in points}) < len(points):
        raise InputError(f"Several regions have a string {string!r}. Give region.", code="ambiguous_string")
    years, change = [(point.time - points[0].time) / _YEAR for point in points], None
    if points and years[-1] >= 0.5:
        line = linear_regression(years, [point.pmp_w for point in points])
        change = 100 * line.slope / line.intercept if line.intercept > 0 else None
    return StringTrend(site=site_id, string=string, points=points, change_pct_per_year=change)


CAMPAIGN = AnalysisKind(
    name="iv_campaign",
    path="/v1/iv/campaigns",
    noun="campaign",
    description=(
        "Find the plant's power from a sample of its strings: their deficit against the label, corrected by "
        "the twin and for soiling, with an interval, the loss per year, the corrected yield and a ranking."
    ),
    permission=Permission.FIELD,
    request=CampaignRequest,
    result=Campaign,
    locate=locate,
    run=_run,
    report=campaign_report,
)
