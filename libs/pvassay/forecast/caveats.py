"""What the reader of a calibration should know."""

from collections.abc import Iterator

import numpy as np

from pvassay._base import Caveat, Ints
from pvassay.forecast.options import CalibrationOptions
from pvassay.forecast.results import CalibrationResult
from pvassay.forecast.rows import Rows, clock


def review(
    result: CalibrationResult, options: CalibrationOptions, rows: Rows, skipped: Ints
) -> Iterator[Caveat]:
    """Yield the warnings. ``skipped`` are the wanted intervals of the day that had too few rows."""
    if unmet := [factor for factor in result.factors if factor.tolerance_met is False]:
        yield Caveat(
            code="tolerance_not_met",
            message=f"The tolerance of {options.tolerance_pct:g} % cannot be met in {len(unmet)} of "
            f"{len(result.factors)} intervals, first at {unmet[0].interval}: too few days would remain. "
            "Their factors rest on the brightest few days. Raise tolerance_pct, or use a longer history.",
        )
    if options.method == "trimmed" and skipped.size:
        yield Caveat(
            code="intervals_skipped",
            message=f"{skipped.size} intervals of the range, first {clock(skipped[0])}, have under "
            f"{options.min_rows} rows. They take the nearest interval's factor.",
        )
    if result.predictor is None:
        yield Caveat(
            code="no_cloud_history",
            message="The history has no cloud cover or GHI, so only clear-day power was calibrated. "
            "Forecasts use the default cloud rule, their quantiles span all weather, and the back-test takes "
            "every day as clear.",
        )
    elif (missing := 1 - rows.has_sky.mean()) > 0.1:
        yield Caveat(
            code="weather_gaps",
            message=f"{result.predictor} is missing in {missing:.0%} of the intervals with power. The cloud "
            "curve, the quantiles and the back-test rest on the others.",
        )
    if options.method == "seasonal" and not result.yearly_cycle:
        yield Caveat(
            code="short_history",
            message=f"The {result.days} days of history do not cover a year, so the factors hold for its "
            "seasons only. Calibrate again as the seasons change.",
        )
    test = result.backtest
    name, best = min(
        (("the uncalibrated model", test.uncalibrated), ("one scalar", test.scalar)),
        key=lambda x: x[1].mae_pct,
    )
    if result.predictor and test.calibrated.mae_pct > best.mae_pct + 0.05:
        yield Caveat(
            code="no_improvement",
            message=f"In the back-test this calibration errs by {test.calibrated.mae_pct:.1f} % of the DC "
            f"rating, and {name} by only {best.mae_pct:.1f} %. Try another method or a longer history.",
        )
    yield from _contradictions(result, rows)


def _contradictions(result: CalibrationResult, rows: Rows) -> Iterator[Caveat]:
    """Name the inputs that the measured power speaks against. The back-test cannot: the fit absorbs them."""
    limit = result.ac_limit_w
    if limit and (above := np.mean(rows.power * result.dc_w > 1.05 * limit)) > 0.01:
        yield Caveat(
            code="power_above_ac_limit",
            message=f"Power passes the AC limit of {limit:,.0f} W in {above:.0%} of the intervals, and "
            "forecasts never will. Check ac_limit_w.",
        )
    bright_day = np.quantile(rows.power, 0.98) / min(
        np.quantile(rows.clear, 0.98), (limit or np.inf) / result.dc_w
    )
    if not 0.5 < bright_day < 1.6:
        yield Caveat(
            code="system_mismatch",
            message=f"At its best the plant gives {bright_day:.2g} times what the described system would, so "
            "forecasts for other seasons and errors in % may be far off. Check dc_w, the azimuth (0 is "
            "north) and that the signal is the whole plant's power.",
        )
    if result.predictor and not _sky_explains_power(rows[rows.has_sky]):
        yield Caveat(
            code="weather_explains_nothing",
            message=f"In this history power does not fall as {result.predictor} shows more cloud, so what "
            "clouds take could not be learned. Check that the signal is not stuck, inverted or shifted in "
            "time.",
        )
    if abs(shift := _clock_shift_h(rows)) >= 3:
        yield Caveat(
            code="power_out_of_phase",
            message=f"Power peaks about {abs(shift):.0f} hours {'later' if shift > 0 else 'earlier'} than "
            "the model. Check the time zone of the measurements, the site's longitude and the azimuth.",
        )


def _clock_shift_h(rows: Rows) -> float:
    turn = np.exp(2j * np.pi * rows.hour / 24)
    return float(np.angle((rows.power @ turn) * np.conj(rows.clear @ turn)) * 12 / np.pi)


def _sky_explains_power(rows: Rows) -> bool:
    """Tell whether power falls with cloudiness. A history that was always clear passes."""
    weights = rows.clear**2
    spread = np.cov([rows.cloudiness[:, 0], rows.power / rows.clear], aweights=weights, ddof=0)
    cloudiness, share = np.sqrt(np.diag(spread))
    if cloudiness < 0.01:
        level = np.average(rows.power / rows.clear, weights=weights)
        return bool(rows.cloudiness[:, 0].mean() < 0.1 and share < 0.2 * level)
    return bool(spread[0, 1] < -0.1 * cloudiness * share)
