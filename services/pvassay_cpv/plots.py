"""The report's figures, drawn from what was stored with the characterization."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvassay.cpv import CharacterizationResult
from pvassay.cpv.caveats import percent
from pvassay.cpv.results import Acceptance, Ellipse
from pvassay_platform.reports import PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOUNTED, _REALIGNED = PALETTE[1], PALETTE[0]
_MOST_DOTS = 6000


def power_map(result: CharacterizationResult, rows: pd.DataFrame, figure: "Figure") -> None:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap, Normalize

    axes = figure.subplots()
    colors = ListedColormap(colormaps["cividis"](np.linspace(0.1, 1, 64))[:, :3] * 0.62 + 0.38)
    scale: dict[str, Any] = {"cmap": colors, "norm": Normalize(0, 100 * max(1, _peak(result)))}
    used, outliers = rows[rows["removed_by"].isna()], rows[rows["removed_by"] == "outlier"]
    used = used.sample(_MOST_DOTS, random_state=0) if len(used) > _MOST_DOTS else used
    if grid := result.map:
        power = 100 * np.array(grid.power_fraction, dtype=float)
        shades: Any = axes.pcolormesh(grid.x_deg, grid.y_deg, power, shading="gouraud", **scale)
        axes.plot(used["x_deg"], used["y_deg"], ".", color="#444", markersize=2, mew=0, label="Sample")
        axes.set(xlim=(grid.x_deg[0], grid.x_deg[-1]), ylim=(grid.y_deg[0], grid.y_deg[-1]))
    else:
        dots = (used["x_deg"], used["y_deg"], 30, 100 * used["power_fraction"])
        shades = axes.scatter(*dots, edgecolors="#444", linewidths=0.3, label="Sample", **scale)
    if len(outliers):
        axes.plot(outliers["x_deg"], outliers["y_deg"], "x", color="#a32014", mew=0.8, label="Outlier")
    if result.measure_next:
        places = np.array([(place.x_deg, place.y_deg) for place in result.measure_next])
        axes.plot(*places.T, "D", color=PALETTE[2], markersize=3, label="Measure next")

    others = [level for level in result.thresholds if level.free and level != result.headline]
    for count, level in enumerate(others):
        label = None if count else "Realigned, other thresholds"
        _outline(axes, level.free, label, color=_REALIGNED, linewidth=0.7)
    if len(others) <= 6:
        _label_outlines(axes, others)
    _outline(axes, result.headline.free, "Realigned, 90 %", color=_REALIGNED, linewidth=2.2)
    _outline(
        axes, result.headline.centered, "As mounted, 90 %", color=_MOUNTED, linewidth=2.2, linestyle="--"
    )
    if free := result.headline.free:
        axes.plot(free.x_deg, free.y_deg, "o", color=_REALIGNED, label="Realigned center")
    axes.plot(0, 0, "+", color=_MOUNTED, markersize=10, mew=1.6, label="Zero offset")
    axes.set(xlabel="x, toward greater azimuth (°)", ylabel="y, toward greater elevation (°)", aspect="equal")
    axes.grid(False)
    figure.colorbar(shades, ax=axes, label="Power (% of reference)", shrink=0.85)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8.5)


def _peak(result: CharacterizationResult) -> float:
    if result.optimal_power_w and result.reference_power_w:
        return result.optimal_power_w / result.reference_power_w
    return 1


def _outline(axes: "Axes", ellipse: Ellipse | None, label: str | None, **style: Any) -> None:
    from matplotlib import patches

    if ellipse:
        sizes = (2 * ellipse.semi_major_deg, 2 * ellipse.semi_minor_deg)
        center, angle = (ellipse.x_deg, ellipse.y_deg), ellipse.rotation_deg
        axes.add_patch(
            patches.Ellipse(center, *sizes, angle=angle, fill=False, label=label, zorder=3, **style)
        )


def _label_outlines(axes: "Axes", levels: Sequence[Acceptance]) -> None:
    """Write each threshold on its ellipse, each a little further round so that none covers another."""
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    for count, level in enumerate(levels):
        if ellipse := level.free:
            turn = np.pi + 0.45 * (count - 1)
            spoke = complex(ellipse.semi_major_deg * np.cos(turn), ellipse.semi_minor_deg * np.sin(turn))
            place = complex(ellipse.x_deg, ellipse.y_deg) + spoke * np.exp(
                1j * np.radians(ellipse.rotation_deg)
            )
            text = percent(level.threshold)
            axes.annotate(
                text, (place.real, place.imag), size=7, ha="center", va="center", bbox=box, zorder=4
            )


def semi_axes(curve: Sequence[Acceptance], figure: "Figure") -> None:
    axes = figure.subplots()
    thresholds = [100 * level.threshold for level in curve]
    for kind, name, color in (("free", "Realigned", _REALIGNED), ("centered", "As mounted", _MOUNTED)):
        for axis, line in (("major", "o-"), ("minor", "s--")):
            sizes = [getattr(getattr(level, kind), f"semi_{axis}_deg", np.nan) for level in curve]
            if not np.isnan(sizes).all():
                axes.plot(thresholds, sizes, line, color=color, label=f"{name}, {axis}")
    axes.set_ylim(bottom=0)
    axes.set(xlabel="Threshold (% of reference)", ylabel="Semi-axis (°)")
    figure.legend(loc="outside right center", fontsize=8.5)


def power_against_error(result: CharacterizationResult, figure: "Figure") -> None:
    axes = figure.subplots()
    entries = sorted(result.angles, key=lambda entry: entry.angle_deg)
    for prefix, name, color in (("realigned_", "Realigned", _REALIGNED), ("", "As mounted", _MOUNTED)):
        for statistic, line in (("least", "o-"), ("mean", ".:")):
            power = np.array([getattr(entry, f"{prefix}{statistic}_fraction") for entry in entries], float)
            angles = [entry.angle_deg for entry in entries]
            axes.plot(angles, 100 * power, line, color=color, label=f"{name}, {statistic}")
    axes.set_ylim(bottom=0)
    axes.set(xlabel="Pointing error (°)", ylabel="Power (% of reference)")
    figure.legend(loc="outside right center", fontsize=8.5)
