"""Translations and coefficients: load the curves and hand them to the library."""

from collections import Counter
from collections.abc import Sequence

from pvassay._base import Caveat
from pvassay.iv import Coefficients, TranslationResult, find_coefficients, translate
from pvassay.iv.results import TranslatedCurve
from pvassay.iv.translation import with_draws
from pvassay_iv.gathering import gather, locate, points_table
from pvassay_iv.report.coefficients import coefficient_report, coefficient_summary
from pvassay_iv.report.plots import plotted_curves
from pvassay_iv.report.translation import translation_report, translation_summary
from pvassay_iv.schemas import CoefficientRequest, TranslationRequest
from pvassay_platform.analyses import AnalysisKind, Context, Outcome
from pvassay_platform.keys import Permission


def labeled(
    curves: Sequence[TranslatedCurve], ids: Sequence[str | None], *, points: bool
) -> list[TranslatedCurve]:
    bare = {} if points else {"voltage_v": None, "current_a": None}
    return [curve.model_copy(update={"id": each, **bare}) for curve, each in zip(curves, ids, strict=True)]


def curve_caveats(curves: Sequence[TranslatedCurve]) -> list[Caveat]:
    groups = (
        ("unusable_curves", "gave no power", [curve for curve in curves if curve.pmp_w is None]),
        (
            "flagged_curves",
            "gave a power with a flag",
            [curve for curve in curves if curve.pmp_w and curve.flags],
        ),
    )
    caveats = []
    for code, outcome, group in groups:
        if group:
            counts = Counter(flag.code.replace("_", " ") for curve in group for flag in curve.flags)
            causes = ", ".join(f"{cause} ({count:,})" for cause, count in counts.most_common(4))
            caveats.append(
                Caveat(code=code, message=f"{len(group):,} of {len(curves):,} curves {outcome}: {causes}.")
            )
    return caveats


def _translate(
    context: Context, request: TranslationRequest
) -> Outcome[TranslationRequest, TranslationResult]:
    found = gather(context, request)
    filled = {"uncertainty": with_draws(found.request, len(found.curves)).uncertainty}
    request = found.request.model_copy(update=filled)
    if request.target == "ptc":
        request = request.model_copy(update={"ptc_cell_temp_c": request.conditions(found.module).cell_temp_c})
    result = translate(found.curves, found.module, request.model_copy(update={"include_points": True}))
    details = {"plotted": plotted_curves(found.curves, result.curves)}
    result = result.model_copy(
        update={"curves": labeled(result.curves, found.ids, points=request.include_points)}
    )
    warnings = found.warnings + curve_caveats(result.curves)
    if found.module.kappa_ohm_per_k is None and request.procedure in ("1", "2"):
        message = "The module has no kappa_ohm_per_k, so zero was used: hot curves read low."
        warnings.append(Caveat(code="kappa_assumed", message=message))
    return Outcome(
        request, result, points_table(found), translation_summary(request, result), warnings, details
    )


def _find_coefficients(
    context: Context, request: CoefficientRequest
) -> Outcome[CoefficientRequest, Coefficients]:
    found = gather(context, request)
    result = find_coefficients(found.curves, found.module, found.request)
    warnings = list(found.warnings)
    if result.spread_pct > 1:
        message = f"The powers still differ by {result.spread_pct:.1f} %. Use curves taken in steady light."
        warnings.append(Caveat(code="powers_disagree", message=message))
    if result.kappa_ohm_per_k is None:
        message = "The curves' temperatures vary too little, apart from their irradiance, to give κ."
        warnings.append(Caveat(code="kappa_not_found", message=message))
    return Outcome(found.request, result, points_table(found), coefficient_summary(result), warnings)


TRANSLATION = AnalysisKind(
    name="iv_translation",
    path="/v1/iv/translations",
    noun="translation",
    description=(
        "Translate up to 10,000 curves to STC, PTC or another target, after IEC 60891. Each gets its key "
        "points, an uncertainty budget, a verdict against the label, flags on the measurement and a "
        "diagnosis of the string. An unusable curve gets null values and a flag, and fails no other."
    ),
    permission=Permission.FIELD,
    request=TranslationRequest,
    result=TranslationResult,
    locate=locate,
    run=_translate,
    report=translation_report,
)

COEFFICIENTS = AnalysisKind(
    name="iv_coefficients",
    path="/v1/iv/coefficients",
    noun="coefficient fit",
    description="Find the Rs, κ, B1 and B2 at which curves of one string agree once translated to STC.",
    permission=Permission.FIELD,
    request=CoefficientRequest,
    result=Coefficients,
    locate=locate,
    run=_find_coefficients,
    report=coefficient_report,
)
