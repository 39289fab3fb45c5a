"""The uncalibrated model, against pvlib."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from pvassay import InputError
from pvassay.forecast import System, predict, uncalibrated_model
from pvassay.site import Array, Site, Tracker
from tests.support.forecast import AUSTIN, DC_W, SYDNEY, SYSTEM, Sky, clouds, codes, starts, weather_of

TIMES = starts("2024-03-08", 4)


def forecast(site, system, **weather):
    return predict(uncalibrated_model(site, system and System(**system)), weather_of(**weather))


@pytest.mark.parametrize(
    ("site", "system", "mounting"),
    [
        (AUSTIN, SYSTEM, {}),
        (SYDNEY, SYSTEM | {"azimuth_deg": 0}, {"azimuth": 0}),
        (AUSTIN, {"dc_w": DC_W, "tilt_deg": 0}, {"tilt": 0}),
        (AUSTIN, {"dc_w": DC_W, "tracker": {}}, {"tracker": True}),
    ],
)
def test_power_follows_the_documented_equation(site, system, mounting):
    cover, temp_air = clouds(TIMES)[0], pd.Series(np.linspace(-5, 35, len(TIMES)), TIMES)
    expected = Sky(site, TIMES).power(temp_air=temp_air, **mounting) * (1 - 0.8 * cover)
    result = forecast(site, system, cloud_cover=cover, temp_air=temp_air).result
    assert result.time == list(TIMES)
    assert result.power_w == pytest.approx(expected.tolist(), abs=0.002 * DC_W)
    assert result.energy_kwh == pytest.approx(expected.sum() / 4000, rel=1e-3)


def test_each_of_a_sites_arrays_clips_at_its_own_limit():
    arrays = [
        Array(id="east", modules=200, stc_w=500, tilt_deg=30, azimuth_deg=90, ac_limit_w=40_000),
        Array(id="rows", modules=100, stc_w=500, tracker=Tracker()),
    ]
    sky, cover = Sky(AUSTIN, TIMES), pd.Series(0.25, TIMES)
    expected = (0.8 * sky.power(30, 90)).clip(upper=40_000) + 0.8 * sky.power(tracker=True, dc_w=50_000)
    result = forecast(AUSTIN.model_copy(update={"arrays": tuple(arrays)}), None, cloud_cover=cover).result
    assert result.power_w == pytest.approx(expected.tolist(), abs=0.002 * DC_W)
    assert (result.dc_w, result.ac_limit_w) == (150_000, None)


def test_the_constants_can_be_set():
    system = SYSTEM | {"derate": 0.43, "cloud_loss": 0.5}
    result = forecast(AUSTIN, system, cloud_cover=pd.Series(1.0, TIMES)).result
    assert result.power_w == pytest.approx((Sky(AUSTIN, TIMES).power() / 4).tolist(), abs=50)


def test_ghi_scales_power_by_its_share_of_the_clear_sky():
    sky = Sky(AUSTIN, TIMES)
    done = forecast(AUSTIN, SYSTEM, ghi=0.4 * sky.clear.ghi)
    assert done.result.power_w == pytest.approx((0.4 * sky.power()).tolist(), abs=0.002 * DC_W)
    assert done.result.quantiles == {}
    assert codes(done.warnings) == {"temperature_assumed", "no_quantiles"}


def test_the_polar_night_gives_zeros():
    svalbard = Site(latitude=78, longitude=15, timezone="Europe/Oslo")
    result = forecast(svalbard, SYSTEM, ghi=pd.Series(0.0, starts("2024-12-20", 2))).result
    assert set(result.power_w) == {0}
    assert all(day.complete for day in result.days)


def test_a_system_must_be_described_once_and_whole():
    for system in ({"dc_w": 5}, {"tilt_deg": 5}, SYSTEM | {"tracker": {}}, SYSTEM | {"arrays": [SYSTEM]}):
        with pytest.raises(ValidationError):
            System(**system)
    with pytest.raises(InputError, match="describes no arrays"):
        uncalibrated_model(AUSTIN)
