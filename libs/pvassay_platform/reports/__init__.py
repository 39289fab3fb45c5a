"""Reports: one document model, rendered as a self-contained HTML page or as a PDF."""

from pvassay_platform.reports.document import (
    Block,
    Bullets,
    Cell,
    Facts,
    Heading,
    Paragraph,
    Plot,
    Report,
    Table,
    Tone,
    Verdict,
)
from pvassay_platform.reports.formatting import (
    DASH,
    format_energy,
    format_number,
    format_percent,
    format_power,
    format_time,
    power_scale,
)
from pvassay_platform.reports.page import render_html
from pvassay_platform.reports.plots import MUTED, PALETTE, style_axes, time_axis

__all__ = [
    "DASH",
    "MUTED",
    "PALETTE",
    "Block",
    "Bullets",
    "Cell",
    "Facts",
    "Heading",
    "Paragraph",
    "Plot",
    "Report",
    "Table",
    "Tone",
    "Verdict",
    "format_energy",
    "format_number",
    "format_percent",
    "format_power",
    "format_time",
    "power_scale",
    "render_html",
    "render_pdf",
    "style_axes",
    "time_axis",
]


def render_pdf(report: Report) -> bytes:
    """Render a report on A4 pages. The same report always gives the same bytes."""
    from pvassay_platform.reports.pdf import build_pdf  # reportlab loads only when a PDF is wanted

    return build_pdf(report)
