"""The figures of calibrations and forecasts."""

from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvassay.forecast import CalibrationResult, ForecastResult, Model
from pvassay.forecast.rows import minute_of_day
from pvassay.forecast.seasonal import SeasonalEnvelope
from pvassay_forecast.report.wording import SKY
from pvassay_platform.reports import MUTED, PALETTE, Plot, power_scale, style_axes, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 6000
_SHOWN_DAYS = 16


def _legend_above(figure: "Figure", axes: "Axes") -> None:
    if legend := axes.get_legend():
        legend.remove()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=4)


def factors(result: CalibrationResult, seasons: tuple[Model, pd.DataFrame] | None = None) -> Plot:
    half = result.interval.total_seconds() / 7200

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        hours = np.array([minute_of_day(factor.interval) / 60 for factor in result.factors])
        axes.axhline(1, color=MUTED)
        label = "Mean over the year" if result.yearly_cycle else "Factor"
        marker = "o" if len(hours) <= 70 else ""
        axes.plot(
            hours, [factor.factor for factor in result.factors], marker=marker, markersize=3, label=label
        )
        if seasons and result.yearly_cycle and isinstance(envelope := seasons[0].envelope, SeasonalEnvelope):
            local = pd.DatetimeIndex(seasons[1].time) + seasons[0].utc_offset
            for name, month, day in (("June", 6, 166), ("December", 12, 349)):
                seen = np.unique((local.hour + local.minute / 60)[local.month == month])
                axes.plot(seen, envelope.at(seen + half, np.full(seen.size, day)), linestyle="--", label=name)
        if np.ptp(hours) < 4:
            axes.set_xlim(hours.mean() - 4, hours.mean() + 4)
        axes.set_ylim(bottom=0)
        axes.set_ylim(top=1.08 * axes.get_ylim()[1])
        axes.locator_params(axis="x", integer=True)
        axes.xaxis.set_major_formatter(lambda hour, _: f"{round(hour) % 24:02}:00")
        style_axes(axes, f"Start of the interval ({result.standard_time})", "Clear-day power / model")
        _legend_above(figure, axes)

    return Plot(
        draw, "Factors over the day. At 1, the plant does as its description says on a clear day.", 2.7
    )


def kept_days(result: CalibrationResult, model: Model, rows: pd.DataFrame) -> Plot:
    """Show every day of the calibrated interval that has the highest sun."""
    slot = (pd.DatetimeIndex(rows.time) + model.utc_offset).strftime("%H:%M")
    heights = rows.sun_elevation_deg.groupby(slot).mean()
    interval = heights[[factor.interval for factor in result.factors]].idxmax()
    days, (divisor, unit) = rows[slot == interval], power_scale(result.dc_w)
    trimmed = result.method == "trimmed"

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        if trimmed:
            for chosen, color, name in ((~days.kept, MUTED, "Discarded"), (days.kept, PALETTE[0], "Kept")):
                label = f"{name} ({chosen.sum():,} days)"
                axes.plot(days.time[chosen], days.power_w[chosen] / divisor, "o", color=color, label=label)
        else:
            axes.plot(
                days.time, days.power_w / divisor, "o", markersize=3, label=f"Kept ({len(days):,} days)"
            )
        limit = result.ac_limit_w or np.inf
        axes.plot(
            days.time, days.clear_day_w.clip(upper=limit) / divisor, color=PALETTE[1], label="Calibrated"
        )
        modeled = days.clear_sky_model_w.clip(upper=limit) / divisor
        axes.plot(days.time, modeled, "--", color=PALETTE[6], linewidth=0.8, label="Uncalibrated")
        axes.set_ylim(bottom=0)
        time_axis(axes, model.site.zone)
        style_axes(axes, "", f"Power at {interval} ({unit})")
        _legend_above(figure, axes)

    rule = (
        "Days under the fit were discarded in turn"
        if trimmed
        else "No day is discarded: a fifth lie above the fit"
    )
    return Plot(draw, f"Measured power at {interval} on each day, and the clear-sky lines. {rule}.", 2.9)


def cloud_curve(result: CalibrationResult, cloud_loss: float, rows: pd.DataFrame | None = None) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        if rows is not None and result.predictor:
            bright = rows[rows.clear_day_w > 0.15 * rows.clear_day_w.max()]
            shown = bright.iloc[:: len(bright) // _MOST_POINTS + 1]
            ratio = shown.power_w / shown.clear_day_w
            axes.plot(shown.cloudiness, ratio, ".", color=MUTED, markersize=2, label="Measured")
        knots, values = zip(*((point.cloudiness, point.factor) for point in result.cloud_curve), strict=True)
        if result.cloud_curve_fitted:
            axes.plot(knots, values, marker="o", color=PALETTE[0], label="Fitted")
        axes.plot([0, 1], [1, 1 - cloud_loss], "--", color=PALETTE[1], label="Default rule")
        axes.set_ylim(0, max(1.3, 1.1 * max(values)))
        style_axes(axes, SKY[result.predictor or "cloud_cover"], "Share of clear-day power")
        _legend_above(figure, axes)

    used = "The fitted curve is used" if result.cloud_curve_fitted else "The default rule is used"
    return Plot(draw, f"The cloud curve. {used}.", 2.7)


def _with_holes(rows: pd.DataFrame, interval: pd.Timedelta) -> pd.DataFrame:
    """Index rows by their middles, and break the lines wherever an interval is absent."""
    table = rows.set_index(pd.DatetimeIndex(rows.time) + interval / 2).drop(columns="time")
    return table.reindex(table.index.union(table.index + interval).union(table.index - interval))


def held_out_days(result: CalibrationResult, rows: pd.DataFrame, zone: tzinfo) -> Plot:
    tested = rows.dropna(subset="backtest_w")
    shown = _with_holes(tested[tested.time > tested.time.max() - pd.Timedelta(days=6.6)], result.interval)
    divisor, unit = power_scale(result.dc_w)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        low, high = (shown[f"backtest_{level}_w"] / divisor for level in (0.1, 0.9))
        axes.fill_between(shown.index, low, high, color=PALETTE[5], alpha=0.4, linewidth=0, label="80 % band")
        axes.plot(shown.index, shown.backtest_w / divisor, color=PALETTE[0], label="Forecast")
        axes.plot(shown.index, shown.power_w / divisor, color=PALETTE[6], linewidth=0.7, label="Measured")
        axes.set_ylim(bottom=0)
        time_axis(axes, zone)
        style_axes(axes, "", f"Power ({unit})")
        _legend_above(figure, axes)

    return Plot(draw, "The last days of the history, as forecast by fits that had not seen them.", 2.9)


def forecast(result: ForecastResult, rows: pd.DataFrame, zone: tzinfo) -> Plot:
    early = rows.time < rows.time.min() + pd.Timedelta(days=_SHOWN_DAYS)
    shown, (divisor, unit) = _with_holes(rows[early], result.interval), power_scale(result.dc_w)
    levels = sorted(result.quantiles, key=float)
    marker = "o" if len(shown) < 30 else ""

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        if len(levels) > 1:
            low, high = (shown[f"quantile_{level}_w"] / divisor for level in (levels[0], levels[-1]))
            label = f"Quantiles {levels[0]} to {levels[-1]}"
            axes.fill_between(shown.index, low, high, color=PALETTE[5], alpha=0.4, linewidth=0, label=label)
        axes.plot(
            shown.index, shown.clear_sky_w / divisor, "--", color=PALETTE[3], linewidth=0.8, label="Clear sky"
        )
        axes.plot(shown.index, shown.power_w / divisor, color=PALETTE[0], marker=marker, label="Forecast")
        axes.set_xlim(shown.index[0], shown.index[-1])
        axes.set_ylim(bottom=0)
        time_axis(axes, zone)
        style_axes(axes, "", f"Power ({unit})")
        _legend_above(figure, axes)

    part = "" if early.all() else f", for its first {_SHOWN_DAYS} days"
    return Plot(draw, f"The forecast{part}, on the site's clock.", 3.1)
