"""Sections that several reports share."""

import re
from collections import defaultdict
from collections.abc import Sequence

from pvassay._base import Caveat
from pvassay.iv import Module
from pvassay.iv.results import TranslatedCurve
from pvassay.signals import describe
from pvassay_iv.schemas import CurveSource
from pvassay_platform.reports import (
    Block,
    Bullets,
    Cell,
    Facts,
    Heading,
    Paragraph,
    Table,
    format_number,
    format_power,
)

MOST_ROWS = 200
PROCEDURES = {"diode_fit": "Diode fit", **{number: f"Procedure {number}" for number in "1234"}}

_DEVIATIONS = {
    "steps": "Steps",
    "low_current": "Low current",
    "low_voltage": "Low voltage",
    "round_knee": "Round knee",
    "series_resistance": "Series resistance",
    "shunt": "Shunt slope",
    "below_peers": "Below its peers",
    "above_peers": "Above its peers",
}
_FIGURE = re.compile(r"([-+]?\d+(?:\.\d+)?)")
_INPUTS = {"isc": "Isc", "alpha": "α", "beta": "β", "kappa": "κ", "rs": "Rs", "reference": "Twin's rating"}


def percent(value: float | None, *, signed: bool = False) -> str:
    return format_number(value, 1, "%", signed=signed)


def curve_name(curves: Sequence[TranslatedCurve], row: int) -> str:
    return curves[row].string or f"Curve {row + 1}"


def finding_names(curve: TranslatedCurve) -> str:
    return ", ".join(_DEVIATIONS[finding.code] for finding in curve.diagnosis)


def shortened(rows: Sequence[Sequence[Cell]], caption: str) -> tuple[Sequence[Sequence[Cell]], str]:
    """Keep both ends of a long ranking."""
    if len(rows) <= MOST_ROWS:
        return rows, caption
    kept = [*rows[: MOST_ROWS // 4], *rows[-MOST_ROWS * 3 // 4 :]]
    return kept, f"{caption} {len(rows) - MOST_ROWS:,} rows in between are only in the JSON result."


def warning_blocks(warnings: Sequence[Caveat]) -> list[Block]:
    return [Heading("Warnings"), Bullets([warning.message for warning in warnings])] if warnings else []


def _listed(names: Sequence[str], most: int = 8) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most:,} more" if distinct[most:] else "")


def _as_one(messages: Sequence[str]) -> str:
    """Join sentences that differ only in their figures, giving the range of each."""
    pieces = []
    for variants in zip(*map(_FIGURE.split, messages), strict=True):
        distinct = sorted(set(variants), key=float) if len(set(variants)) > 1 else variants[:1]
        pieces.append(f"{distinct[0]} to {distinct[-1]}" if len(distinct) > 1 else distinct[0])
    return "".join(pieces)


def diagnosis_blocks(curves: Sequence[TranslatedCurve]) -> list[Block]:
    findings, flags = defaultdict(list), defaultdict(list)
    for row, curve in enumerate(curves):
        for finding in curve.diagnosis:
            findings[finding.code].append((curve_name(curves, row), finding))
        for flag in curve.flags:
            flags[flag.code].append((curve_name(curves, row), flag.message))
    blocks: list[Block] = [Heading("Diagnosis")]
    for code, group in findings.items():
        names, messages = [name for name, _ in group], [finding.message for _, finding in group]
        advice = group[0][1]
        causes = "; ".join(cause[0].lower() + cause[1:] for cause in advice.causes)
        blocks += [
            Heading(_DEVIATIONS[code], 2),
            Paragraph(f"{_listed(names, 60)}: {_as_one(messages)}"),
            Paragraph(f"Likely causes: {causes}. {advice.action}"),
        ]
    if not findings:
        judged = any(curve.pmp_w for curve in curves)
        blocks.append(
            Paragraph("No curve departs from a healthy shape." if judged else "No curve could be judged.")
        )
    if flags:
        rows = [(len(group), _listed([name for name, _ in group]), group[0][1]) for group in flags.values()]
        blocks.append(Table(["Curves", "Which", "Flag, as on the first"], rows, "Flags on the measurements."))
    return blocks


def budget_blocks(curves: Sequence[TranslatedCurve]) -> list[Block]:
    """Show the budget of the curve whose uncertainty is the median."""
    known = sorted((c.uncertainty.expanded_pct, row) for row, c in enumerate(curves) if c.uncertainty)
    if not known:
        return []
    row = known[len(known) // 2][1]
    budget = curves[row].uncertainty
    assert budget
    rows = [
        (
            _INPUTS.get(line.input, line.input.capitalize()),
            f"{line.standard_uncertainty:.3g} {line.unit}",
            f"{format_number(float(f'{line.sensitivity:.3g}'))} W per {line.unit}",
            format_number(line.contribution_w, 2),
            percent(100 * line.contribution_w**2 / (budget.standard_w**2 or 1)),
        )
        for line in budget.budget
    ]
    text = (
        f"The contributions combine to {format_power(budget.standard_w, 3)}, or "
        f"±{format_power(budget.expanded_w, 3)} ({percent(budget.expanded_pct)}) "
        f"at k = {budget.coverage_factor:g}."
    )
    if budget.monte_carlo_standard_w is not None:
        text += (
            f" Monte Carlo draws give {format_power(budget.monte_carlo_standard_w, 3)} for the first figure."
        )
    if len(known) > 1:
        text += (
            f" Across the curves it runs from {percent(known[0][0])} to {percent(known[-1][0])}. "
            "The sensors' errors are shared, so they do not average out."
        )
    columns = ["Input", "Standard uncertainty", "Sensitivity", "Contribution (W)", "Share of variance"]
    return [
        Heading("Uncertainty"),
        Table(columns, rows, f"The budget of {curve_name(curves, row)}."),
        Paragraph(text),
    ]


def setup_facts(request: CurveSource) -> Facts:
    facts: list[tuple[str, Cell]] = []
    for title, module in (("Module", request.module), ("Twin", request.reference_module)):
        if isinstance(module, Module):
            name = f"{request.module_name}: " if title == "Module" and request.module_name else ""
            ratings = (
                f"{module.pmp_w:g} W, {module.isc_a:g} A, {module.voc_v:g} V, {module.cells_in_series} cells"
            )
            terms = (("α", module.alpha_isc_a_per_k, "A/K"), ("β", module.beta_voc_v_per_k, "V/K"))
            optional = (
                ("Rs", module.rs_ohm, "Ω"),
                ("κ", module.kappa_ohm_per_k, "Ω/K"),
                ("B1", module.b1, ""),
            )
            given = [
                f"{symbol} {v:.4g} {unit}".strip() for symbol, v, unit in (*terms, *optional) if v is not None
            ]
            facts += [(title, name + ratings), (f"{title}'s coefficients", ", ".join(given))]
    facts += [
        ("Modules in series", request.modules_in_series or "As each string has"),
        ("Strings in parallel", request.strings_in_parallel),
    ]
    if request.cable_resistance_ohm:
        facts.append(("Cable resistance", f"{request.cable_resistance_ohm:g} Ω"))
    if request.cell_above_sensor_k:
        facts.append(("Cells above their sensor", f"{request.cell_above_sensor_k:g} K at 1000 W/m²"))
    signals = (("Stored irradiance", request.irradiance), ("Stored temperature", request.cell_temp))
    return Facts(facts + [(title, describe(signal)) for title, signal in signals if signal is not None])
