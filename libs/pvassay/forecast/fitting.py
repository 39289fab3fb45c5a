"""Fit a model to rows, and test it on rows that it was not fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvassay._base import Floats, Ints, Mask
from pvassay.forecast.bands import LEVELS, Bands, fit_bands, margin
from pvassay.forecast.model import Model, default_loss
from pvassay.forecast.options import CalibrationOptions
from pvassay.forecast.results import Backtest
from pvassay.forecast.rows import Rows
from pvassay.forecast.samples import HOUR, micros
from pvassay.forecast.scores import coverage, errors, persistence, skill
from pvassay.forecast.seasonal import Seasons, fit_cloud_curve, fit_envelope
from pvassay.forecast.trimmed import TrimmedEnvelope, trim_slots

FOLDS = 4
_SUN_PATH_GAIN = 0.95  # following the sun's path must cut the error to this share
_BLOCK_DAYS = 7  # longer than most spells of weather, which would leak into the fit


@dataclass(frozen=True, eq=False)
class Recipe:
    """What was settled on the whole history, so that every fold fits the same kind of model."""

    blank: Model
    options: CalibrationOptions
    slots: Ints
    seasons: bool

    @property
    def density(self) -> float:
        return HOUR / micros(self.blank.interval)

    def fit(self, rows: Rows) -> Model:
        """Fit all but the bands."""
        blank = self.blank
        if self.options.method == "trimmed":
            trims = trim_slots(rows, self.slots, self.options.tolerance_pct / 100)
            factors = {slot: trim.factor for slot, trim in trims.items()} or {0: 1.0}
            trimmed = TrimmedEnvelope(slots=tuple(factors), values=tuple(factors.values()))
            return blank.model_copy(update={"envelope": trimmed})
        plain = self._seasonal(rows, "year" if self.seasons else "none")
        # Without the sky's history, a cloudy spell at one end would pass for a change with the sun's path.
        if self.seasons or plain.curve is None:
            return plain
        following, known = self._seasonal(rows, "sun_path"), rows[rows.has_sky]
        before, after = (np.abs(m.power(known, m.predictor) - known.power).mean() for m in (plain, following))
        return following if after < _SUN_PATH_GAIN * before else plain

    def _seasonal(self, rows: Rows, seasons: Seasons) -> Model:
        blank = self.blank
        envelope = fit_envelope(rows, seasons=seasons, limit=blank.limit, density=self.density)
        model = blank.model_copy(update={"envelope": envelope})
        if blank.predictor is None or not len(known := rows[rows.has_sky]):
            return model
        curve = fit_cloud_curve(
            known,
            model.clear_day(known),
            0.5 if self.options.loss == "median" else None,
            default_loss=default_loss(blank.system, blank.predictor),
            limit=blank.limit,
            density=self.density,
        )
        return model.model_copy(update={"curve": curve})

    def bands(self, rows: Rows, envelope: Floats, cloudiness: Floats, levels: Sequence[float]) -> Bands:
        known = np.isfinite(cloudiness)
        columns = (column[known] for column in (rows.elevation_deg, envelope, cloudiness, rows.power))
        elevation, envelope, cloudiness, power = columns
        return fit_bands(
            elevation, envelope, cloudiness, power, levels, limit=self.blank.limit, density=self.density
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model, and each row as forecast by a model that had not seen its days."""

    model: Model
    backtest: Backtest
    fold: Ints
    held_out: Floats
    low: Floats
    high: Floats


def fit_and_test(recipe: Recipe, rows: Rows) -> Fitted:
    """Fit on all rows, and cross-validate on runs of days.

    Bands are fitted around envelopes that had not seen the row, so they include the envelope's own error,
    and are widened if they still held too little. A fold's band is widened as the other folds require.
    """
    known, predictor = rows.has_sky, recipe.blank.predictor
    days = np.unique(rows.day[known])
    block = int(np.clip(days.size // (2 * FOLDS), 1, _BLOCK_DAYS))
    fold = np.searchsorted(days, rows.day) // block % FOLDS
    models = [recipe.fit(rows[fold != k]) for k in range(FOLDS)]
    unseen, held_out, scalar, low, high = (np.full(len(rows), np.nan) for _ in range(5))
    for k, model in enumerate(models):
        unseen[fold == k] = model.clear_day(rows[fold == k])
    for k, model in enumerate(models):
        test, train = known & (fold == k), known & (fold != k)
        tested, trained = rows[test], rows[train]
        bands = recipe.bands(trained, unseen[train], model.band_cloudiness(trained), (0.1, 0.9))
        quantiles = model.model_copy(update={"bands": bands}).quantiles(tested, predictor)
        assert quantiles is not None
        held_out[test], (low[test], high[test]) = model.power(tested, predictor), quantiles[1]
        modeled = trained.uncalibrated
        scalar[test] = tested.uncalibrated * (modeled @ trained.power) / (modeled @ modeled + 1e-12)

    def lacking(chosen: Mask) -> float:
        return margin(
            low[chosen], high[chosen], unseen[chosen], np.minimum(rows.power[chosen], recipe.blank.limit)
        )

    overall = lacking(known)
    wider = unseen * np.array([lacking(known & (fold != k)) for k in range(FOLDS)])[fold]
    low, high = np.maximum(low - wider, 0), np.minimum(high + wider, recipe.blank.limit)

    model = recipe.fit(rows)
    blind = recipe.bands(rows, unseen, np.zeros(len(rows)), LEVELS)
    informed = recipe.bands(rows, unseen, model.band_cloudiness(rows), LEVELS) if predictor else None

    yesterday = persistence(rows.day, np.minimum(rows.clear, model.limit), rows.power)
    scored = known & np.isfinite(yesterday)
    measured = rows.power[scored]
    calibrated, uncalibrated = errors(held_out[scored], measured), errors(rows.uncalibrated[scored], measured)
    backtest = Backtest(
        folds=FOLDS,
        block_days=block,
        rows=measured.size,
        calibrated=calibrated,
        uncalibrated=uncalibrated,
        scalar=errors(np.minimum(scalar[scored], model.limit), measured),
        persistence=errors(np.minimum(yesterday[scored], model.limit), measured),
        skill=skill(calibrated, uncalibrated),
        coverage_80=coverage(low[scored], high[scored], np.minimum(measured, model.limit)),
    )
    model = model.model_copy(update={"bands": informed, "blind_bands": blind, "margin": overall})
    return Fitted(model, backtest, fold, held_out, low, high)
