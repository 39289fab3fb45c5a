"""The report of a coefficient fit."""

from typing import TYPE_CHECKING

from pvassay.iv import Coefficients
from pvassay_iv.report import parts
from pvassay_iv.schemas import CoefficientRequest
from pvassay_platform.analyses import Finished
from pvassay_platform.reports import (
    Facts,
    Heading,
    Plot,
    Report,
    Verdict,
    format_number,
    format_power,
    style_axes,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def coefficient_summary(result: Coefficients) -> str:
    spread = f"{result.curves_used:,} curves scatter by {result.spread_pct:.2f} %"
    return f"Rs {result.rs_ohm:.3f} Ω per module; {spread}"


def coefficient_report(done: Finished[CoefficientRequest, Coefficients]) -> Report:
    result = done.result

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        known = {number: power for number, power in enumerate(result.curve_pmp_w, 1) if power}
        axes.plot(list(known), [100 * (power / result.pmp_w - 1) for power in known.values()], "o")
        axes.locator_params(axis="x", integer=True)
        style_axes(axes, "Curve", "From the mean power (%)")

    found = {
        "Rs": format_number(result.rs_ohm, 4, "Ω"),
        "κ": format_number(result.kappa_ohm_per_k, 5, "Ω/K"),
        "B1": format_number(result.b1, 4),
        "B2": format_number(result.b2, 4),
    }
    detail = f"With procedure {done.request.procedure} they give {format_power(result.pmp_w)} at STC."
    blocks = [
        Verdict(coefficient_summary(result), detail, "good" if result.spread_pct <= 0.5 else "warn"),
        *parts.warning_blocks(done.warnings),
        Heading("Coefficients per module"),
        Facts(found),
        Plot(draw, "Each curve's power at STC with these coefficients.", 2.6),
        Heading("Inputs"),
        parts.setup_facts(done.request),
    ]
    return Report("I-V coefficients", done.provenance.site.name, blocks)
