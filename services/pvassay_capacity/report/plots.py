"""The report's figures, drawn from the rows that were stored with the test."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvassay._base import Floats
from pvassay.capacity.regression import design
from pvassay.capacity.results import SideName, SideResult
from pvassay.capacity.rows import COLUMNS
from pvassay_capacity.report.wording import Test, filter_name, sides
from pvassay_platform.reports import MUTED, PALETTE, power_scale, style_axes, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLORS = {"measured": PALETTE[0], "modeled": PALETTE[1]}
_IRRADIANCE = "Irradiance (W/m²)"


def _rows(test: Test, name: SideName) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a side's rows, and the kept ones among them."""
    rows = test.data[test.data["side"] == name]
    return rows, rows[rows["removed_by"].isna()]


def _fitted_column(test: Test) -> str:
    return "corrected_power_w" if test.request.regression.temperature_correction else "power_w"


def _predict(side: SideResult, values: dict[str, Floats]) -> Floats:
    return np.asarray(np.array(side.coefficients) @ design(side.terms, values))


def _dots(count: int) -> dict[str, object]:
    return {"linestyle": "", "marker": ".", "markersize": 4 if count < 2000 else 1.5, "markeredgewidth": 0}


def waterfall(test: Test, figure: "Figure") -> None:
    both = sides(test.result)
    tallest = max(len(side.filters) for side in both.values())
    for axes, (name, side) in zip(figure.subplots(1, len(both), squeeze=False)[0], both.items(), strict=True):
        remaining = [side.rows, *(step.remaining for step in side.filters)]
        removed = [0, *(step.removed for step in side.filters)]
        places = range(len(remaining))
        axes.barh(places, remaining, color=_COLORS[name])
        bars = axes.barh(places, removed, left=remaining, color=MUTED)
        labels = [
            f"{left:,} left" if gone else f"{left:,}" for left, gone in zip(remaining, removed, strict=True)
        ]
        axes.bar_label(bars, labels, padding=3, fontsize=8)
        axes.set_yticks(places, ["Period", *(filter_name(step.type) for step in side.filters)], fontsize=8.5)
        axes.set(xlim=(0, side.rows * 1.5), ylim=(tallest + 0.6, -0.6), xticks=[])
        axes.grid(False)
        axes.spines["bottom"].set_visible(False)
        style_axes(axes, title=name.capitalize())


def time_series(test: Test, figure: "Figure") -> None:
    rows, kept = _rows(test, "measured")
    divisor, unit = power_scale(test.result.measured.capacity_w)
    # A line across a gap would show data that is not there.
    after_gap = rows["time"].diff() > 1.5 * test.result.measured.interval
    panels = (("power_w", divisor, f"Power ({unit})"), ("poa_w_m2", 1, _IRRADIANCE))
    for axes, (column, scale, label) in zip(figure.subplots(2, 1, sharex=True), panels, strict=True):
        axes.plot(
            rows["time"].to_numpy("datetime64[us]"),
            rows[column].mask(after_gap) / scale,
            color=MUTED,
            linewidth=0.7,
        )
        axes.plot(
            kept["time"].to_numpy("datetime64[us]"),
            kept[column] / scale,
            color=PALETTE[0],
            **_dots(len(kept)),
        )
        style_axes(axes, ylabel=label)
        time_axis(axes, test.provenance.site.zone)


def scatter(test: Test, figure: "Figure") -> None:
    both = sides(test.result)
    point, column = test.result.reporting_conditions.by_variable(), _fitted_column(test)
    divisor, unit = power_scale(test.result.measured.capacity_w)
    whole, near = figure.subplots(1, 2)
    rows, kept = _rows(test, "measured")
    removed = rows[rows["removed_by"].notna() & rows["poa_w_m2"].between(0, 2000)]
    whole.plot(
        removed["poa_w_m2"], removed[column] / divisor, color=MUTED, label="Removed", **_dots(len(removed))
    )
    whole.plot(kept["poa_w_m2"], kept[column] / divisor, color=PALETTE[0], label="Kept", **_dots(len(kept)))
    for name, side in both.items():
        kept = _rows(test, name)[1]
        near.plot(
            kept["poa_w_m2"], kept[column] / divisor, color=_COLORS[name], alpha=0.45, **_dots(len(kept))
        )
        poa = np.linspace(
            min(kept["poa_w_m2"].min(), point["poa"]), max(kept["poa_w_m2"].max(), point["poa"])
        )
        values = {variable: np.full(len(poa), value) for variable, value in point.items()} | {"poa": poa}
        near.plot(
            poa, _predict(side, values) / divisor, color=_COLORS[name], label=name.capitalize(), zorder=3
        )
        near.plot(
            point["poa"],
            side.capacity_w / divisor,
            "D",
            color=_COLORS[name],
            markeredgecolor="black",
            zorder=4,
        )
    near.axvline(point["poa"], color=PALETTE[-1], linewidth=0.7, linestyle=":", label="Reporting")
    power = "Power" if column == "power_w" else "Corrected power"
    whole.set(xlabel=_IRRADIANCE, ylabel=f"{power} ({unit})", title="All measured rows")
    near.set(xlabel=_IRRADIANCE, title="Kept rows and fits")
    whole.legend(loc="upper left", markerscale=2)
    near.legend(loc="upper left")


def residuals(test: Test, figure: "Figure") -> None:
    side, kept = test.result.measured, _rows(test, "measured")[1]
    values = {name: kept[COLUMNS[name]].to_numpy() for name in test.request.regression.variables}
    percent = 100 * (kept[_fitted_column(test)] - _predict(side, values)) / side.capacity_w
    clock = kept["time"].dt.tz_convert(test.provenance.site.zone)
    across = {_IRRADIANCE: kept["poa_w_m2"], "Hour of day": clock.dt.hour + clock.dt.minute / 60}
    if "temp_air" in values:
        across["Air temperature (°C)"] = values["temp_air"]
    panels = figure.subplots(1, len(across), sharey=True)
    for axes, (label, x) in zip(panels, across.items(), strict=True):
        axes.plot(x, percent, color=PALETTE[0], **_dots(len(kept)))
        axes.axhline(0, color=PALETTE[-1], linewidth=0.7)
        style_axes(axes, label, "Residual (% of capacity)" if axes is panels[0] else "")
