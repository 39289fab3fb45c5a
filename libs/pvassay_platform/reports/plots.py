"""The common look of plots, and their rendering. matplotlib is loaded on first use."""

import io
import threading
import warnings
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from pvassay_platform.reports.document import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colors, which stay distinct with color blindness:
# blue, vermilion, green, orange, purple, sky blue, black.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#222222")
MUTED = "#b4bac1"  # context, such as points that a filter removed

WIDTH_IN = 6.6
DPI = 200

_LOCK = threading.Lock()  # matplotlib's settings and font cache are global
_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9.5,
    "text.parse_math": False,  # a channel may be named "$x$"
    "text.usetex": False,
    "text.color": "#1c2530",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": "#6b7580",
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-5, 9),
    "grid.color": "#e3e7eb",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "date.converter": "concise",
    "agg.path.chunksize": 10_000,
}


def style_axes(axes: "Axes", xlabel: str = "", ylabel: str = "", title: str = "") -> None:
    """Label the axes, and add a legend when something drawn so far has a label.

    Colors, grid and fonts need no call: they are set for everything that a Plot draws.
    """
    axes.set(xlabel=xlabel, ylabel=ylabel, title=title)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="best")


def time_axis(axes: "Axes", zone: tzinfo) -> None:
    """Mark the x axis with short dates and times on the clock of ``zone``."""
    import matplotlib.dates

    dates: Any = matplotlib.dates  # it has no type annotations
    locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))


def render_png(plot: Plot) -> bytes:
    """Draw a plot as an image, whose size does not grow with the number of points."""
    with _LOCK, warnings.catch_warnings():
        import matplotlib
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from matplotlib.rcsetup import cycler
        from PIL import Image

        # Users' labels may be in any script and of any length; the plot is still worth having.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", 'constrained_layout not applied|Creating legend with loc="best"')
        with matplotlib.rc_context({**_STYLE, "axes.prop_cycle": cycler(color=PALETTE)}):
            figure = Figure(figsize=(WIDTH_IN, plot.height), dpi=DPI, layout="constrained")
            canvas: Any = FigureCanvasAgg(figure)
            plot.draw(figure)
            for axes in figure.axes:
                _plain_log_labels(axes)
            canvas.draw()
            image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    buffer = io.BytesIO()
    image.convert("RGB").save(buffer, "PNG")
    return buffer.getvalue()


def _plain_log_labels(axes: "Axes") -> None:
    """Replace the labels of logarithmic axes, which are written in the math text that is switched off."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext

    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter("{x:g}")
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(LogFormatter())
