"""Computing a side's variables from its signals."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from pvassay._base import Floats
from pvassay.capacity.options import CapacityTest, SideOptions
from pvassay.capacity.regression import SpectralCorrection, TemperatureCorrection
from pvassay.capacity.results import SideName
from pvassay.capacity.side import Side
from pvassay.capacity.sky import require_site
from pvassay.geometry import sun_position
from pvassay.signals import Signal, evaluate
from pvassay.site import Site
from pvassay.timing import IntervalLabel

_ABSURD = 1e15  # such as the 3.4e38 of a failed 32-bit register, whose square would overflow the fit


def needed_variables(test: CapacityTest, options: SideOptions) -> list[str]:
    """Return the variables that the regression, its corrections and a side's filters use."""
    names = ["power", *test.regression.variables]
    names += [name for rule in options.filters or () if (name := getattr(rule, "variable", None))]
    if test.regression.temperature_correction:
        names.append("temp_module")
    if test.regression.spectral_correction and "precipitable_water" not in options.signals():
        names += ["temp_air", "relative_humidity"]
    return list(dict.fromkeys(names))


def signal_values(signal: Signal, side: Side, frame: pd.DataFrame | None = None) -> Floats:
    """Evaluate a signal on a side's rows, or on some of them."""
    frame = side.frame if frame is None else frame
    series = evaluate(signal, frame, site=side.site, interval_label=side.label, interval=side.interval)
    values = series.to_numpy()
    absurd = (values > _ABSURD) | (values < -_ABSURD)
    return np.asarray(np.where(absurd, np.nan, values) if absurd.any() else values)


def build_side(
    name: SideName,
    frame: pd.DataFrame,
    test: CapacityTest,
    options: SideOptions,
    *,
    interval: timedelta,
    label: IntervalLabel,
    site: Site | None,
    model: pd.DataFrame | None,
) -> Side:
    """Evaluate every signal on every row, and apply the regression's corrections."""
    side = Side(name, frame, {}, np.empty(0), test.regression, interval, label, site, model)
    for channel in options.channels():
        if channel not in frame.columns or frame[channel].dtype != np.float64:
            frame = frame.assign(**{channel: signal_values(channel, side)})
    side = replace(side, frame=frame)
    values = {variable: signal_values(signal, side) for variable, signal in options.signals().items()}
    target = values["power"]
    if temperature := test.regression.temperature_correction:
        target = target / _temperature_factor(temperature, values, measured=name == "measured")
    if spectrum := test.regression.spectral_correction:
        values["poa"] = values["poa"] * _spectral_factor(spectrum, values, side)
    return replace(side, values=values, target=target)


def _temperature_factor(
    correction: TemperatureCorrection, values: dict[str, Floats], *, measured: bool
) -> Floats:
    cell = values["temp_module"] + (correction.cell_rise_c * values["poa"] / 1000 if measured else 0)
    factor = 1 + correction.gamma_per_k * (cell - correction.reference_c)
    return np.where(factor > 0, factor, np.nan)


def _spectral_factor(correction: SpectralCorrection, values: dict[str, Floats], side: Side) -> Floats:
    """Return the factor of Lee and Panchula (2016), with its inputs held to the range of its fit."""
    from pvlib import atmosphere, spectrum

    site = require_site(side, "A spectral correction")
    zenith = np.minimum(sun_position(site, side.middles).apparent_zenith_deg, 89)
    airmass = atmosphere.get_absolute_airmass(
        atmosphere.get_relative_airmass(zenith), atmosphere.alt2pres(site.altitude_m)
    )
    with np.errstate(all="ignore"):
        water = values.get("precipitable_water")
        if water is None:
            water = atmosphere.gueymard94_pw(values["temp_air"], 100 * values["relative_humidity"])
        factor = spectrum.spectral_factor_firstsolar(
            np.clip(water, 0.1, 8), np.clip(airmass, 0.58, 10), correction.module_type
        )
    return np.asarray(factor)
