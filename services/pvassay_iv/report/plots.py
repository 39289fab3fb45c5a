"""The plots of the I-V reports."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pvassay.iv import Curve
from pvassay.iv.campaign_types import RankedString
from pvassay.iv.results import TranslatedCurve
from pvassay.iv.sweeps import clean
from pvassay_platform.reports import MUTED, PALETTE, Block, Plot, power_scale, style_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 60
_MOST_NAMES = 50
_HEALTHY, _FAULTY = PALETTE[:2]


def plotted_curves(curves: Sequence[Curve], results: Sequence[TranslatedCurve]) -> list[dict[str, Any]]:
    """Keep the points of an even sample of the curves, so that a report never reads them all."""
    rows = [row for row, result in enumerate(results) if result.pmp_w] or list(range(len(results)))
    kept = []
    for row in rows[:: max(-(-len(rows) // _MOST_CURVES), 1)]:
        sweep, result = clean(curves[row]), results[row]
        if len(sweep.voltage):
            kept.append(
                {
                    "measured": [sweep.voltage.round(5).tolist(), sweep.current.round(6).tolist()],
                    "translated": [result.voltage_v or [], result.current_a or []],
                    "peak": [result.vmp_v, result.imp_a],
                    "faulty": bool(result.diagnosis),
                }
            )
    return kept


def curve_plots(plotted: Sequence[Mapping[str, Any]], count: int, target: str) -> list[Block]:
    if not plotted:
        return []
    top = max(
        np.multiply(*curve[kind]).max(initial=0) for curve in plotted for kind in ("measured", "translated")
    )
    divisor, unit = power_scale(top)

    def draw(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2)
        width, legend = 1.5 if len(plotted) < 6 else 0.7, {}
        for curve in sorted(plotted, key=lambda curve: curve["faulty"]):
            color, name = (
                (_FAULTY, f"At {target}, with a finding") if curve["faulty"] else (_HEALTHY, f"At {target}")
            )
            for kind, ink, label, layer in (
                ("measured", "#8b949e", "Measured", 2),
                ("translated", color, name, 3),
            ):
                voltage, current = np.array(curve[kind])
                if len(voltage):
                    (legend[label],) = left.plot(voltage, current, color=ink, lw=width, zorder=layer)
                    right.plot(voltage, voltage * current / divisor, color=ink, lw=width, zorder=layer)
            vmp, imp = curve["peak"]
            if vmp:
                left.plot(vmp, imp, "o", color=color, ms=2 + width, zorder=4)
                right.plot(vmp, vmp * imp / divisor, "o", color=color, ms=2 + width, zorder=4)
        style_axes(left, "Voltage (V)", "Current (A)", "I-V")
        style_axes(right, "Voltage (V)", f"Power ({unit})", "P-V")
        for axes in (left, right):
            axes.set(xlim=(0, None), ylim=(0, None))
        figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=3)

    share = f" {len(plotted):,} of {count:,} curves are drawn." if len(plotted) < count else ""
    return [Plot(draw, f"Measured and translated curves; dots mark the maximum power.{share}")]


def ranking_plot(strings: Sequence[RankedString]) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        groups = (
            ("Within 5 % of the median", _HEALTHY, [s for s in strings if not (s.outlier or s.excluded)]),
            ("Farther from it", _FAULTY, [s for s in strings if s.outlier and not s.excluded]),
            ("Excluded", MUTED, [s for s in strings if s.excluded]),
        )
        named = len(strings) <= _MOST_NAMES
        for label, color, group in groups:
            ranks, deviations = [s.rank for s in group], [s.deviation_pct for s in group]
            if group and named:
                axes.bar(ranks, deviations, color=color, label=label)
            elif group:
                axes.plot(ranks, deviations, ".", color=color, label=label)
        axes.axhline(0, color=PALETTE[-1], lw=0.8)
        if named:
            axes.set_xticks(
                [s.rank for s in strings], [s.string[:16] for s in strings], rotation=90, fontsize=7.5
            )
            axes.grid(visible=False, axis="x")
        style_axes(axes, "" if named else "Rank", "From the label (%)")

    return Plot(draw, "Strings from best to worst, as found and after any twin correction.")
