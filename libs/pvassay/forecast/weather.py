"""Weather, checked and brought to a forecast's intervals."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pvassay._base import Floats, Ints, Mask
from pvassay.errors import InputError
from pvassay.forecast.samples import MINUTE, Samples, Spans
from pvassay.forecast.system import ClearSky
from pvassay.site import Site
from pvassay.units import check_magnitude

Predictor = Literal["cloud_cover", "ghi"]

MOST_COVER = 1.13  # 9 oktas is the code for an obscured sky
_STRAY_SHARE = 0.01
_DIM_W_M2 = 20  # under this clear-sky irradiance, a ratio to it is noise
_BRIGHT_W_M2 = 300
_CLEAR_SKY_STEP = 15 * MINUTE


@dataclass(frozen=True)
class Weather:
    """Cloud cover as a fraction, global horizontal irradiance in W/m² and air temperature in °C."""

    cloud_cover: Samples | None = None
    ghi: Samples | None = None
    temp_air: Samples | None = None

    def known(self, name: str) -> Samples | None:
        """Return a variable if it has any value."""
        samples: Samples | None = getattr(self, name)
        return samples if samples and np.isfinite(samples.ordered).any() else None

    def predictor(self, preferred: Predictor | None = None) -> Predictor | None:
        """Name the variable that describes the sky: the preferred one, or else GHI, if there is any."""
        names: tuple[Predictor | None, ...] = (preferred, "ghi", "cloud_cover")
        return next((name for name in names if name and self.known(name)), None)


def check_cloud_cover(name: str, values: Floats) -> None:
    """Refuse cloud cover that is not a fraction. One stray value in a hundred passes, and is not used."""
    values = values[np.isfinite(values)]
    above = values[(values > MOST_COVER) & (values <= 101)]
    if above.size > _STRAY_SHARE * np.count_nonzero(values > 0):
        unit = "percent" if above.max() > 10 else "percent, oktas or tenths"
        raise InputError(
            f"Cloud cover must be a fraction from 0 to 1, but {name} reaches {above.max():g}, so it seems to "
            f"be in {unit}. Divide percent by 100, or state the unit (% or okta) of the channel or column.",
            code="cloud_cover_not_fraction",
        )
    check_magnitude(name, values, "cloud_cover", None)


def cloudiness(site: Site, weather: Weather, predictor: Predictor, starts: Ints, width: int) -> Floats:
    """Return 0 for a clear sky and 1 for a dark one: cloud cover, or the share of clear-sky GHI lost."""
    spans: Spans = getattr(weather, predictor).spans(width)
    if predictor == "ghi":
        values = _lost_share(site, spans)
    else:
        check_cloud_cover("cloud_cover", spans.values)
        values = _within(spans.values, -0.01, MOST_COVER)
    return replace(spans, values=np.clip(values, 0, 1)).over(starts, width)


def air_temperature(weather: Weather, starts: Ints, width: int) -> Floats:
    """Return each interval's temperature [°C], or NaN."""
    if not (samples := weather.known("temp_air")):
        return np.full(starts.size, np.nan)
    spans = samples.spans(width)
    check_magnitude("temp_air", spans.values, "temp_air", "°C")
    return replace(spans, values=_within(spans.values, -90, 60)).over(starts, width)


def smoothed(starts: Ints, values: Floats, lit: Mask, reach: int) -> Floats:
    """Average over the daylight within ``reach``, the nearer half counting more. Missing stays missing."""
    if not reach:
        return values
    counted = lit & np.isfinite(values)
    sums, counts = (np.append(0, np.cumsum(each)) for each in (np.where(counted, values, 0), counted))
    total, number = np.zeros(values.size), np.zeros(values.size)
    for distance in (reach // 2, reach):
        low, high = np.searchsorted(starts, starts - distance), np.searchsorted(starts, starts + distance + 1)
        total += sums[high] - sums[low]
        number += counts[high] - counts[low]
    return np.where(counted, np.clip(total / np.maximum(number, 1), 0, 1), values)


def _within(values: Floats, low: float, high: float) -> Floats:
    return np.where((values >= low) & (values <= high), values, np.nan)


def _lost_share(site: Site, spans: Spans) -> Floats:
    """Compare GHI with the clear sky of its own span, so that resampling keeps the sun's course."""
    lengths = spans.end - spans.begin
    averaged = not np.any(spans.middle == spans.begin)  # the first of a series of instants begins its span
    points = int(min(np.ceil(lengths.max() / _CLEAR_SKY_STEP), 24)) if averaged else 1
    offsets = np.outer(lengths, (np.arange(points) + 0.5) / points - 0.5).astype(np.int64)
    clear = ClearSky(site, (spans.middle[:, None] + offsets).ravel()).ghi().reshape(-1, points).mean(axis=1)
    check_magnitude("ghi", spans.values[clear > _BRIGHT_W_M2], "ghi", "W/m²", daylight=True)
    ghi = _within(spans.values, -100, 2000)
    lost = 1 - ghi / np.maximum(clear, _DIM_W_M2)
    bright = (clear >= _DIM_W_M2) & np.isfinite(ghi)
    if bright.any():
        twilight = ~bright & np.isfinite(ghi)
        lost[twilight] = np.interp(spans.middle[twilight], spans.middle[bright], np.clip(lost[bright], 0, 1))
    return np.asarray(lost)
