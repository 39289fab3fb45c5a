"""The report of a translation."""

from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo

from pvassay.iv import TranslationResult
from pvassay.iv.results import LabelVerdict, TranslatedCurve
from pvassay_iv.report import parts
from pvassay_iv.report.parts import percent
from pvassay_iv.report.plots import curve_plots
from pvassay_iv.schemas import TranslationRequest
from pvassay_platform.analyses import Finished
from pvassay_platform.reports import (
    Block,
    Facts,
    Heading,
    Paragraph,
    Report,
    Table,
    Tone,
    Verdict,
    format_number,
    format_power,
    format_time,
)

_VERDICTS: dict[LabelVerdict, str] = {
    "below_label": "below the label",
    "matches_label": "matching the label within the uncertainty",
    "above_label": "above the label",
}


def _target(request: TranslationRequest, result: TranslationResult) -> str:
    if isinstance(request.target, str):
        return request.target.upper()
    return f"{result.target.irradiance_w_m2:g} W/m² and {result.target.cell_temp_c:g} °C"


def translation_summary(request: TranslationRequest, result: TranslationResult) -> str:
    target, first = _target(request, result), result.curves[0]
    if not result.translated:
        return "No curve could be translated"
    if len(result.curves) == 1 and first.uncertainty:
        text = f"{format_power(first.pmp_w)} ± {percent(first.uncertainty.expanded_pct)} at {target}"
        return f"{text}, {_VERDICTS[first.verdict]}" if first.verdict else text
    counted = f"{result.translated:,} of {len(result.curves):,} curves"
    return f"{format_power(result.median_module_pmp_w)} per module at {target}, the median of {counted}"


def _verdict(request: TranslationRequest, result: TranslationResult) -> Verdict:
    curves, verdicts = result.curves, Counter(curve.verdict for curve in result.curves)
    faulty, first = sum(bool(curve.diagnosis) for curve in curves), curves[0]
    if len(curves) == 1:
        lines = [finding.message for finding in first.diagnosis] + [flag.message for flag in first.flags]
        if first.deviation_pct is not None:
            lines.insert(
                0, f"That is {percent(first.deviation_pct, signed=True)} from {format_power(first.label_w)}."
            )
    else:
        counts = [f"{verdicts[key]:,} {words}" for key, words in _VERDICTS.items() if verdicts[key]]
        lines = [f"Curves: {', '.join(counts)}."] if counts else []
        lines.append(f"{faulty:,} with a finding in the diagnosis.")
    tone: Tone = "good" if verdicts[None] == 0 else "neutral"
    if faulty or result.translated < len(curves) or any(curve.flags for curve in curves):
        tone = "warn"
    if verdicts["below_label"] or not result.translated:
        tone = "bad"
    return Verdict(translation_summary(request, result), " ".join(lines), tone)


def _key_points(curve: TranslatedCurve, result: TranslationResult, target: str) -> Table:
    columns = ["", "W/m²", "°C", "Pmp (W)", "Vmp (V)", "Imp (A)", "Voc (V)", "Isc (A)", "Fill factor"]
    states = (
        ("Measured", curve.irradiance_w_m2, curve.cell_temp_c, curve.measured),
        (f"At {target}", result.target.irradiance_w_m2, result.target.cell_temp_c, curve),
    )
    rows = [
        [
            name,
            *map(
                format_number,
                (light, heat, p.pmp_w, p.vmp_v, p.imp_a, p.voc_v, p.isc_a, p.fill_factor),
                (0, 1, 1, 1, 2, 1, 2, 3),
            ),
        ]
        for name, light, heat, p in states
    ]
    return Table(columns, rows, "Key points.")


def _ranking(curves: Sequence[TranslatedCurve], zone: tzinfo) -> Table:
    known = {row: curve.pmp_w / curve.modules_in_series for row, curve in enumerate(curves) if curve.pmp_w}
    rows = []
    for rank, row in enumerate(sorted(known, key=lambda row: -known[row]), 1):
        curve = curves[row]
        rows.append(
            [
                f"{rank}",
                parts.curve_name(curves, row),
                format_time(curve.time, zone, offset=False)[:16],
                format_number(curve.irradiance_w_m2, 0),
                format_number(curve.cell_temp_c, 0),
                format_number(curve.pmp_w, 1),
                percent(curve.uncertainty.expanded_pct if curve.uncertainty else None),
                percent(curve.deviation_pct, signed=True),
                parts.finding_names(curve),
            ]
        )
    columns = ["Rank", "String", "Time", "W/m²", "°C", "Pmp (W)", "±", "From label", "Findings"]
    return Table(
        columns, *parts.shortened(rows, "Translated power, by power per module. Times are the site's.")
    )


def translation_report(done: Finished[TranslationRequest, TranslationResult]) -> Report:
    request, result, site = done.request, done.result, done.provenance.site
    curves, target = result.curves, _target(request, result)
    blocks: list[Block] = [_verdict(request, result), *parts.warning_blocks(done.warnings)]
    shown = curve_plots(done.details["plotted"], len(curves), target)
    shown += [_key_points(curves[0], result, target)] if len(curves) == 1 else []
    blocks += [Heading("Curves"), *shown] if shown else []
    blocks += [*parts.diagnosis_blocks(curves), *parts.budget_blocks(curves)]
    if len(curves) > 1 and result.translated:
        blocks += [Heading("Ranking"), _ranking(curves, site.zone)]
    used = Counter((curve.procedure, curve.reason) for curve in curves if curve.procedure)
    methods = [
        (parts.PROCEDURES[procedure], f"{count:,} of {len(curves):,} curves. {reason or ''}")
        for (procedure, reason), count in used.most_common()
    ]
    point = f"{result.target.irradiance_w_m2:g} W/m², cells at {result.target.cell_temp_c:g} °C"
    blocks += [
        Heading("Method"),
        Facts([("Target", point), *methods, *parts.setup_facts(request).texts()]),
        Paragraph(
            "Procedures 1 to 4 follow IEC 60891, key points ASTM E1036 and the budget the GUM. None was "
            "checked against the standards' own text. Power is that at the tracer's terminals."
        ),
    ]
    about = (
        [curves[0].string, format_time(curves[0].time, site.zone) if curves[0].time else None]
        if len(curves) == 1
        else []
    )
    return Report("I-V translation", " · ".join(filter(None, [site.name, *about])), blocks)
