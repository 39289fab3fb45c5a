"""Yields and the performance ratio, after IEC 61724-1."""

from datetime import timedelta

import numpy as np
import pandas as pd
from pydantic import Field

from pvassay._base import Frozen
from pvassay.errors import InputError
from pvassay.monitoring.energy import REACH, sample_hours
from pvassay.timing import IntervalLabel, sampling_interval


class Yields(Frozen):
    """A period's performance. Every sum is over the intervals that have both power and irradiance."""

    performance_ratio: float | None = Field(examples=[0.929])
    """Final over reference yield; null without light."""
    corrected_performance_ratio: float | None = Field(examples=[0.905])
    """Corrected to the reference temperature, over the intervals that also have a module temperature."""
    energy_kwh: float = Field(examples=[791.3])
    irradiation_kwh_m2: float = Field(examples=[3.143])
    final_yield_h: float = Field(examples=[2.92])
    """Energy over DC rating, which is also kWh per kW."""
    reference_yield_h: float = Field(examples=[3.143])
    """Irradiation over 1 kW/m²."""
    total_energy_kwh: float = Field(examples=[791.3])
    """Energy of every interval that has power, also those without irradiance and those excluded."""
    used_h: float = Field(examples=[24])
    """The time that the sums cover."""
    excluded_h: float = Field(examples=[0])
    """Time with data that was left out on purpose."""


def performance_terms(
    power: pd.Series,
    poa: pd.Series,
    temp_module: pd.Series | None = None,
    *,
    interval_label: IntervalLabel = "start",
    interval: timedelta | None = None,
    excluded: pd.Series | None = None,
) -> pd.DataFrame:
    """Return what each row adds to the sums of :func:`yields`; sum them by day, month or in all.

    The series share one rising index of times, and are in W, W/m² and °C. Negative irradiance counts as
    zero, and negative power, which a plant draws at night, as it is. Each row lasts ``interval``, or
    else the step at which it was sampled.
    """
    index = power.index
    if not (index.is_monotonic_increasing and index.equals(poa.index)):
        raise InputError("Power and irradiance must share one rising index of times.")
    if interval:
        hours = np.full(len(index), interval / timedelta(hours=1))
    else:
        reach = max(REACH, 10 * (sampling_interval(index[:1000]) or REACH / 10))
        hours = np.nan_to_num(sample_hours(index.as_unit("us").asi8, interval_label, reach))
    energy, light = power.to_numpy(np.float64) * hours, poa.to_numpy(np.float64).clip(0) * hours
    paired = np.isfinite(energy + light)
    used = paired if excluded is None else paired & ~excluded.to_numpy(bool)
    terms = {
        "energy_wh": np.where(used, energy, 0),
        "light_wh_m2": np.where(used, light, 0),
        "total_energy_wh": np.where(np.isfinite(energy), energy, 0),
        "used_h": hours * used,
        "excluded_h": hours * (paired & ~used),
    }
    if temp_module is not None:
        temperature = temp_module.reindex(index).to_numpy(np.float64)
        known = used & np.isfinite(temperature)
        terms["warm_energy_wh"] = np.where(known, energy, 0)
        terms["warm_light_wh_m2"] = np.where(known, light, 0)
        terms["light_times_temp"] = np.where(known, light * temperature, 0)
    return pd.DataFrame(terms, index, copy=False)


def yields(
    sums: pd.Series, dc_w: float, *, gamma_per_k: float | None = None, reference_temp_c: float = 25
) -> Yields:
    """Compute yields from the sum of :func:`performance_terms`, for a plant rated ``dc_w``.

    The corrected ratio expects each interval to give ``1 + gamma_per_k × (T − reference_temp_c)`` times
    its rated share.
    """
    if not dc_w > 0:
        raise InputError("dc_w, the plant's DC rating in W, must be above zero.")
    final, reference = sums["energy_wh"] / dc_w, sums["light_wh_m2"] / 1000
    corrected = None
    if gamma_per_k is not None and "light_times_temp" in sums:
        light = sums["warm_light_wh_m2"]
        expected = light + gamma_per_k * (sums["light_times_temp"] - reference_temp_c * light)
        corrected = _ratio(sums["warm_energy_wh"] / dc_w, expected / 1000)
    return Yields(
        performance_ratio=_ratio(final, reference),
        corrected_performance_ratio=corrected,
        energy_kwh=sums["energy_wh"] / 1000,
        irradiation_kwh_m2=reference,
        final_yield_h=final,
        reference_yield_h=reference,
        total_energy_kwh=sums["total_energy_wh"] / 1000,
        used_h=round(sums["used_h"], 9),
        excluded_h=round(sums["excluded_h"], 9),
    )


def _ratio(final_h: float, reference_h: float) -> float | None:
    return final_h / reference_h if reference_h > 1e-9 else None
