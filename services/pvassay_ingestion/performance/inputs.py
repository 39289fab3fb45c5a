"""Choose the signals of a performance ratio, and refuse those whose unit must be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvassay import InputError
from pvassay._default_signals import Sensor, mean_of, plant_power, site_poa, sum_of
from pvassay.signals import Signal, channel_quantities, describe
from pvassay.units import Quantity, check_magnitude
from pvassay_ingestion.performance.schemas import PerformanceQuery
from pvassay_platform.series import Channel
from pvassay_platform.sites import StoredSite

_SUNNY_W_M2 = 100
_PRODUCING_SHARE = 0.05
_UNIT_STEP = 300


@dataclass(frozen=True)
class Inputs:
    """A request with its defaults filled in."""

    power: Signal
    poa: Signal
    temp_module: Signal | None
    dc_w: float
    gamma_per_k: float | None

    def roles(self) -> list[tuple[str, Quantity]]:
        """Pair each channel of power and irradiance with what it must measure."""
        return channel_quantities(self.power, "ac_power") + channel_quantities(self.poa, "poa")


def choose_inputs(site: StoredSite, channels: Sequence[Channel], query: PerformanceQuery) -> Inputs:
    """Fill in what the request leaves out, as a capacity test would."""
    plant = site
    if query.array is not None:
        if not (arrays := tuple(array for array in site.arrays if array.id == query.array)):
            raise InputError(f"Site {site.id!r} has no array {query.array!r}.", code="unknown_array")
        plant = site.model_copy(update={"arrays": arrays})
    if len(plant.arrays) < len(site.arrays):
        channels = [c for c in channels if c.array == query.array or c.quantity in ("ghi", "dhi")]
    sensors = [Sensor(id=c.id, quantity=c.quantity, array=c.array) for c in channels if c.quantity]

    def having(quantity: Quantity) -> list[str]:
        return [sensor.id for sensor in sensors if sensor.quantity == quantity]

    if not (dc_w := query.dc_w or plant.dc_w):
        raise _missing("dc_w", "The site describes no arrays, so its DC rating is unknown.")
    if not (query.power or having("ac_power")):
        raise _missing("power", "No channel has the quantity 'ac_power'.")
    if not (poa := query.poa or ([] if plant.arrays else having("poa"))) and not plant.arrays:
        raise _missing("poa", "No channel has the quantity 'poa'.")
    try:
        power = sum_of(list(dict.fromkeys(query.power))) if query.power else plant_power(sensors)
        light = mean_of(poa) if poa else site_poa(plant, sensors, with_rear=False)
    except InputError as error:
        [fault] = error.errors
        raise _missing(str(fault["field"]), str(fault["message"])) from None
    gamma = query.gamma_per_k
    if gamma is None and plant.dc_w and all(array.gamma_per_k is not None for array in plant.arrays):
        gamma = round(sum((array.gamma_per_k or 0) * array.dc_w for array in plant.arrays) / plant.dc_w, 12)
    if query.temp_module and gamma is None:
        raise _missing("gamma_per_k", "The site's arrays have no temperature coefficient.")
    temperatures = [] if gamma is None else query.temp_module or having("temp_module")
    return Inputs(power, light, mean_of(temperatures) if temperatures else None, dc_w, gamma)


def _missing(parameter: str, reason: str) -> InputError:
    return InputError(
        f"{reason} Set that up, or give the parameter {parameter}.",
        code="missing_signal",
        errors=[{"field": parameter, "message": reason}],
    )


def check_magnitudes(
    inputs: Inputs, units: dict[str, str | None], sample: pd.DataFrame, power: pd.Series, poa: pd.Series
) -> None:
    """Refuse a channel that is out of all proportion, judging by rows from all over the period."""
    sunny = poa.quantile(0.99) > _SUNNY_W_M2
    producing = power.quantile(0.99) > _PRODUCING_SHARE * inputs.dc_w
    for name, quantity in inputs.roles():
        lit = producing and quantity in ("poa", "ghi") and _follows(sample[name], power)
        check_magnitude(name, sample[name], quantity, units[name], nameplate_w=inputs.dc_w, daylight=lit)
    parts = [name for name, _ in channel_quantities(inputs.power, "ac_power")]
    unit = units[parts[0]] if len(parts) == 1 else None
    lit = sunny and _follows(power, poa)
    check_magnitude(
        describe(inputs.power)[:200], power, "ac_power", unit, nameplate_w=inputs.dc_w, daylight=lit
    )
    peaks = sample[parts].quantile(0.99)
    for name in peaks.index[(peaks > 0) & (peaks < peaks.max() / _UNIT_STEP)]:
        if sunny and _follows(sample[name], poa):
            raise InputError(
                f"{name!r} is {peaks.max() / peaks[name]:,.0f} times smaller than {peaks.idxmax()!r}, "
                "to which it is added. Set the unit that its values are really in.",
                code="implausible_values",
            )


def _follows(first: pd.Series, second: pd.Series) -> bool:
    """Tell a small signal in the wrong unit from the noise of a dead plant or a covered sensor."""
    with np.errstate(all="ignore"):
        pair = pd.concat((first, second), axis=1).dropna().to_numpy()
        return len(pair) < 5 or not np.ptp(pair[:, 1]) or np.corrcoef(pair.T)[0, 1] > 0.5
