"""From a sample of strings to the power of the plant."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median, stdev

from pvassay._base import Caveat
from pvassay.errors import InputError, InsufficientDataError
from pvassay.iv.campaign_types import (
    CampaignOptions,
    CampaignResult,
    CorrectedYield,
    Plant,
    PlantInterval,
    RankedString,
    RegionSummary,
    SoilingPair,
    StringPower,
    YearlyLoss,
)

DEFAULT_OPTIONS = CampaignOptions()

_UNSTATED_UNCERTAINTY_PCT = 4.75
_CAVEATS = {
    "no_soiling_pair": "No string was traced before and after cleaning, so the deficit includes any dirt.",
    "negative_soiling": "Cleaning lowered the power. Check that soiled and cleaned are not swapped.",
    "one_soiling_pair": "Soiling rests on one pair, so it is taken as uncertain by half its size.",
    "one_string": "One string cannot show how strings differ, so the interval leaves out sampling.",
    "uneven_repeats": "Some strings have more rows than others and count for more. Set weight to string "
    "to count each once.",
    "some_twins": "Only some rows have a twin; the others are not corrected.",
    "no_baseline": "The loss per year is counted from the label. That is no degradation rate: it includes "
    "the label's tolerance, mismatch and cable losses. Give plant.baseline_w from an earlier measurement.",
    "no_plant_size": "The plant's size is not known. Give plant.modules or plant.nameplate_w.",
    "nameplate_differs": "The nameplate is not the module count times module_pmp_w; rated_w says which "
    "the deficit was applied to.",
}


@dataclass(frozen=True)
class _Labels:
    module_w: float
    twin_w: float | None
    additive: bool

    def raw(self, row: StringPower) -> float:
        share = row.pmp_w / row.modules / self.module_w
        if not 0.02 < share < 1.5:
            raise InputError(
                f"String {row.string or 'without a name'} has {row.pmp_w:g} W from {row.modules} modules of "
                f"{self.module_w:g} W. Check modules, and that pmp_w is the whole string's, in watts."
            )
        return share

    def twin(self, row: StringPower) -> float:
        if row.twin_pmp_w is None:
            return 1
        if not (self.twin_w and 0.7 < row.twin_pmp_w / self.twin_w < 1.3):
            raise InputError(
                f"A twin_pmp_w of {row.twin_pmp_w:g} W needs reference_pmp_w, the twin's own rating, and "
                "must be within 30 % of it."
            )
        return row.twin_pmp_w / self.twin_w

    def corrected(self, row: StringPower) -> float:
        return self.raw(row) + 1 - self.twin(row) if self.additive else self.raw(row) / self.twin(row)

    def soiling(self, pair: SoilingPair) -> float:
        if self.additive:
            return self.raw(pair.cleaned) - self.raw(pair.soiled)
        return 1 - self.corrected(pair.soiled) / self.corrected(pair.cleaned)


def assess_campaign(
    rows: Sequence[StringPower],
    module_pmp_w: float,
    options: CampaignOptions = DEFAULT_OPTIONS,
    *,
    reference_pmp_w: float | None = None,
    soiling: Sequence[SoilingPair] = (),
) -> tuple[CampaignResult, list[Caveat]]:
    """Correct each string by its twin, remove soiling, and scale the mean to the plant.

    Rows with the same name and region are one string. ``module_pmp_w`` is the label of one module.
    """
    labels, plant = _Labels(module_pmp_w, reference_pmp_w, options.combine == "additive"), options.plant
    strings = defaultdict(list)
    for position, row in enumerate(rows, 1):
        strings[row.string or f"row {position}", row.region].append(row)
    if unknown := set(options.exclude_regions) - {region for _, region in strings}:
        raise InputError(f"exclude_regions names {min(unknown)!r}, which no row has. Check its spelling.")
    counted = [group for (_, region), group in strings.items() if region not in options.exclude_regions]
    if not counted:
        raise InsufficientDataError("No string is left. Give rows with a power, or exclude fewer regions.")
    kept = [row for group in counted for row in group]
    weights = [1 / len(group) if options.weight == "string" else 1 for group in counted for _ in group]
    corrected = fmean(map(labels.corrected, kept), weights)
    losses = [labels.soiling(pair) for pair in soiling]
    loss = fmean(losses) if losses else 0
    clean = corrected + loss if labels.additive else corrected / (1 - loss)
    if not 0 < clean < 2:
        raise InsufficientDataError("The corrections leave no believable power. Check the soiling pairs.")

    by_count = plant.modules and plant.modules * module_pmp_w
    rated = (plant.nameplate_w or by_count) if labels.additive else (by_count or plant.nameplate_w)
    power = rated and rated * clean
    if power and options.round_to_w and not (power := round(power / options.round_to_w) * options.round_to_w):
        raise InputError("round_to_w is larger than the plant's power. Lower it.")
    twins = [labels.twin(row) for row in kept if row.twin_pmp_w]
    ranked = _ranking(strings, labels, options)
    result = CampaignResult(
        raw_deficit_pct=100 * (1 - fmean(map(labels.raw, kept), weights)),
        twin_error_pct=100 * (fmean(twins) - 1) if twins else None,
        corrected_deficit_pct=100 * (1 - corrected),
        soiling_loss_pct=100 * loss if losses else None,
        deficit_pct=100 * (1 - clean),
        rated_w=rated,
        plant_power_w=power,
        interval=_interval(power, counted, losses, labels, options, rated) if power and rated else None,
        yearly_loss=_yearly_loss(plant, clean, power),
        corrected_yield=_corrected_yield(plant, power, plant.nameplate_w or rated)
        if power and rated
        else None,
        strings=ranked,
        regions=_regions(ranked),
    )
    doubts = {
        "no_soiling_pair": not losses,
        "negative_soiling": loss < -0.01,
        "one_soiling_pair": len(losses) == 1,
        "one_string": len(counted) == 1,
        "uneven_repeats": options.weight == "row" and len(set(map(len, counted))) > 1,
        "some_twins": 0 < len(twins) < len(kept),
        "no_baseline": result.yearly_loss and result.yearly_loss.basis == "label",
        "no_plant_size": not rated,
        "nameplate_differs": by_count and plant.nameplate_w and abs(by_count / plant.nameplate_w - 1) > 0.005,
    }
    return result, [Caveat(code=code, message=_CAVEATS[code]) for code, holds in doubts.items() if holds]


def _uncertainty_pct(rows: Sequence[StringPower]) -> float:
    return fmean(_UNSTATED_UNCERTAINTY_PCT if r.uncertainty_pct is None else r.uncertainty_pct for r in rows)


def _ranking(
    strings: dict[tuple[str, str | None], list[StringPower]], labels: _Labels, options: CampaignOptions
) -> list[RankedString]:
    shares = {key: fmean(labels.raw(row) / labels.twin(row) for row in rows) for key, rows in strings.items()}
    usual = median(share for key, share in shares.items() if key[1] not in options.exclude_regions)
    return [
        RankedString(
            string=key[0],
            region=key[1],
            rank=rank,
            rows=len(strings[key]),
            modules=strings[key][0].modules,
            pmp_w=share * strings[key][0].modules * labels.module_w,
            deviation_pct=100 * (share - 1),
            from_peers_pct=100 * (share / usual - 1),
            outlier=abs(share / usual - 1) > 0.05,
            uncertainty_pct=options.coverage_factor * _uncertainty_pct(strings[key]),
            excluded=key[1] in options.exclude_regions,
        )
        for rank, (key, share) in enumerate(sorted(shares.items(), key=lambda item: -item[1]), 1)
    ]


def _regions(strings: Sequence[RankedString]) -> list[RegionSummary]:
    regions = defaultdict(list)
    for string in strings:
        regions[string.region].append(string)
    return [
        RegionSummary(
            region=region,
            strings=len(group),
            deviation_pct=fmean(string.deviation_pct for string in group),
            excluded=group[0].excluded,
        )
        for region, group in regions.items()
    ]


def _interval(
    power: float,
    strings: list[list[StringPower]],
    losses: list[float],
    labels: _Labels,
    options: CampaignOptions,
    rated: float,
) -> PlantInterval:
    parts: dict[str, float] = {}
    if (half := options.interval_pct) is None:
        k = options.coverage_factor
        parts["measurement_pct"] = k * fmean(map(_uncertainty_pct, strings))
        if len(strings) > 1:
            shares = [fmean(labels.raw(row) / labels.twin(row) for row in rows) for rows in strings]
            untraced = max(1 - sum(rows[0].modules for rows in strings) * labels.module_w / rated, 0)
            parts["sampling_pct"] = 100 * _mean_error(shares, k) / fmean(shares) * math.sqrt(untraced)
        if losses:
            # Student's t on a pair or two would swamp everything, although dirt cannot be negative.
            error = k * abs(losses[0]) / 2 if len(losses) == 1 else k * stdev(losses) / math.sqrt(len(losses))
            parts["soiling_pct"] = 100 * error / max(1 - fmean(losses), 0.01)
        half = math.hypot(*parts.values())
    low, high = power * max(1 - half / 100, 0), power * (1 + half / 100)
    return PlantInterval(low_w=low, high_w=high, half_width_pct=half, **parts)


def _mean_error(values: list[float], coverage_factor: float) -> float:
    """Return the half-width of a mean, by Student's t at the probability that k has in a normal law."""
    from scipy.special import ndtr, stdtrit

    return float(stdtrit(len(values) - 1, ndtr(coverage_factor))) * stdev(values) / math.sqrt(len(values))


def _yearly_loss(plant: Plant, share_of_label: float, power: float | None) -> YearlyLoss | None:
    if not plant.age_years:
        return None
    share = power / plant.baseline_w if power and plant.baseline_w else share_of_label
    rate, expected = 100 * (1 - share) / plant.age_years, plant.expected_loss_pct_per_year
    return YearlyLoss(
        loss_pct_per_year=rate,
        expected_pct_per_year=expected,
        times_expected=rate / expected if expected > 1e-6 else None,
        basis="baseline" if power and plant.baseline_w else "label",
    )


def _corrected_yield(plant: Plant, power: float, nameplate: float) -> CorrectedYield | None:
    if plant.energy_kwh is None:
        return None
    measured, nominal = (1000 * plant.energy_kwh / watts for watts in (power, nameplate))
    sun = plant.irradiation_kwh_m2
    return CorrectedYield(
        yield_kwh_kwp=measured,
        nameplate_yield_kwh_kwp=nominal,
        performance_ratio=sun and measured / sun,
        nameplate_performance_ratio=sun and nominal / sun,
    )
