"""A campaign's arithmetic, against planted values."""

import numpy as np
import pytest

from pvassay import InputError
from pvassay.iv import CampaignOptions, SoilingPair, StringPower, assess_campaign
from tests.support.iv import codes

PLANT = CampaignOptions(plant={"modules": 100_000})


def strings(shares, **fields):
    return [StringPower(string=f"s{n}", modules=10, pmp_w=3000 * s, **fields) for n, s in enumerate(shares)]


def test_planted_losses_are_told_apart():
    aged, dirt, sensor = 0.9, 0.95, 0.97
    rows = strings([aged * dirt * sensor] * 4, twin_pmp_w=20 * sensor)
    pair = SoilingPair(soiled=rows[0], cleaned=strings([aged * 1.02], twin_pmp_w=20 * 1.02)[0])
    options = CampaignOptions(plant={"modules": 1000, "age_years": 4, "baseline_w": 290_000})
    result, warnings = assess_campaign(rows, 300, options, reference_pmp_w=20, soiling=[pair])
    assert (result.twin_error_pct, result.soiling_loss_pct, result.deficit_pct) == pytest.approx((-3, 5, 10))
    assert result.plant_power_w == pytest.approx(270_000)
    assert result.yearly_loss.loss_pct_per_year == pytest.approx(100 * 20 / 290 / 4)
    assert codes(warnings) == {"one_soiling_pair"}


def test_the_interval_covers_the_truth_and_a_shared_error_stays():
    random, covered = np.random.default_rng(0), 0
    for _ in range(400):
        shares = random.normal(0.9, 0.05, 6) * random.normal(1, 0.02)
        interval = assess_campaign(strings(shares, uncertainty_pct=2), 300, PLANT)[0].interval
        covered += interval.low_w < 0.9 * 300 * 100_000 < interval.high_w
    assert 0.93 < covered / 400 < 0.995
    census = assess_campaign(
        strings(random.normal(0.9, 0.05, 100), uncertainty_pct=2),
        300,
        CampaignOptions(plant={"modules": 1000}),
    )
    assert (census[0].interval.half_width_pct, census[0].interval.sampling_pct) == pytest.approx((4, 0))


def test_repeats_count_once_on_request():
    rows = strings([0.8, 1.0]) + strings([0.8]) * 2
    by_row, warnings = assess_campaign(rows, 300)
    assert (by_row.deficit_pct, "uneven_repeats" in codes(warnings)) == (pytest.approx(15), True)
    assert assess_campaign(rows, 300, CampaignOptions(weight="string"))[0].deficit_pct == pytest.approx(10)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ([StringPower(pmp_w=3000)], {}, "Check modules"),
        (strings([1], twin_pmp_w=20), {}, "reference_pmp_w"),
        (strings([1], region="north"), {"exclude_regions": ["North"]}, "spelling"),
        (strings([1], region="north"), {"exclude_regions": ["north"]}, "No string is left"),
    ],
)
def test_rows_that_cannot_be_right_are_refused(rows, options, cause):
    with pytest.raises(InputError, match=cause):
        assess_campaign(rows, 300, CampaignOptions(**options))
