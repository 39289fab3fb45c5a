"""A report as one HTML page that runs no script and loads nothing."""

import base64
from functools import cache

import jinja2

from pvassay_platform.reports.document import TONE_COLORS, Plot, Report, cell_text
from pvassay_platform.reports.plots import render_png


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pvassay_platform.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=cell_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")


def _image(plot: Plot) -> str:
    return "data:image/png;base64," + base64.b64encode(render_png(plot)).decode()


def render_html(report: Report) -> str:
    """Render a report as a page that can be saved, mailed and printed as it is."""
    blocks = [(type(block).__name__, block, label) for block, label in report.labeled_blocks()]
    return _template().render(report=report, blocks=blocks, tones=TONE_COLORS, image=_image)
