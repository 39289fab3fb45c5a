"""The filters that a side gets when it names none."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import islice

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Floats
from pvassay._default_signals import Sensor
from pvassay.capacity import filters as f
from pvassay.capacity.checks import impossible_readings
from pvassay.capacity.faults import outage_ranges
from pvassay.capacity.model import LIMIT_LOSSES, columns_for, find_columns, shading_loss
from pvassay.capacity.options import Measured
from pvassay.capacity.side import Side
from pvassay.capacity.tree import redundant_sensors
from pvassay.signals import Sum
from pvassay.site import Site

FLOOR_W_M2 = 400.0
_MOST_GROUPS = 13  # of each kind, which keeps a default list within the 60 filters that a request may hold


def array_meters(site: Site | None, sensors: Sequence[Sensor]) -> dict[str, float]:
    """Return the AC limit [W] of each channel that alone measures an array's power."""
    limits = {}
    for array in site.arrays if site else ():
        own = [sensor.id for sensor in sensors if sensor.array == array.id and sensor.quantity == "ac_power"]
        if array.ac_limit_w and len(own) == 1:
            limits[own[0]] = array.ac_limit_w
    return limits


def ac_limit_w(site: Site | None) -> float | None:
    """Return the sum of the arrays' AC limits, if each has one."""
    limits = [array.ac_limit_w or 0 for array in site.arrays] if site else []
    return sum(limits) if limits and all(limits) else None


def plateau_w(power: Floats, poa: Floats) -> float | None:
    """Return the level [W] at which power stops rising with irradiance, if there is one.

    Rows within 1 % of the top form a plateau when they outnumber those in the next 3 %, and their
    irradiance spreads over more than 5 %.
    """
    bright = (poa >= FLOOR_W_M2) & (power > 0)
    power, poa = power[bright], poa[bright]
    if len(power) < 5:
        return None
    share = power / np.quantile(power, 0.99)
    near = np.abs(share - 1) <= 0.01
    if near.sum() < max(5, np.count_nonzero((share >= 0.96) & (share < 0.99))):
        return None
    low, high = np.quantile(poa[near], [0.1, 0.9])
    return _rounded(np.median(power[near])) if high > 1.05 * low else None


def _rounded(limit_w: float | np.floating) -> float:
    return float(f"{limit_w:.4g}")


def _model_limit_w(model: pd.DataFrame | None) -> float | None:
    """Return the power that the model delivers while its inverters clip."""
    if model is None or not (losses := find_columns(model.columns, "IL_Pmax")):
        return None
    power = model.loc[(model[losses] > 0).all(axis=1), columns_for(model.columns, "power")].sum(axis=1)
    return _rounded(power.quantile(0.9)) if (power > 0).any() else None


def _plant_clipping(side: Side) -> list[f.Filter]:
    limits = [
        ac_limit_w(side.site),
        _model_limit_w(side.model),
        plateau_w(side.values["power"], side.values["poa"]),
    ]
    known = [limit for limit in limits if limit and 0 < limit <= 1e12]
    return [f.Clipping(limit_w=min(known))] if known else []


def _shade(side: Side) -> list[f.Filter]:
    """Filter on shade only where the model tells beam shade from the diffuse loss that is always there."""
    if side.model is None:
        return []
    if find_columns(side.model.columns, "FShdBm", "ShdBLss"):
        return [f.Shade()]
    if not find_columns(side.model.columns, "ShdLoss"):
        return []
    producing = side.model[find_columns(side.model.columns, "GlobInc")].mean(axis=1).to_numpy() >= FLOOR_W_M2
    unshaded = shading_loss(side.model)[producing] == 0
    return [f.Shade()] if unshaded.size and unshaded.mean() > 0.5 else []


def measured_filters(side: Side, options: Measured, sensors: Sequence[Sensor]) -> list[f.Filter]:
    """Return the default list for measured data."""
    power, poa = options.power, options.poa
    assert poa is not None
    # The sun alone moves irradiance by more than a tenth when intervals are longer than this.
    step = 0.1 * max(1.0, side.interval / timedelta(minutes=15))
    rules: list[f.Filter] = [f.Missing(), f.Outages(), f.Range(variable="poa", min=FLOOR_W_M2)]
    bright = side.values["poa"] >= FLOOR_W_M2
    rules += islice(impossible_readings(side, options, bright), _MOST_GROUPS)
    rules += islice(outage_ranges(side, options, bright), _MOST_GROUPS)
    rules.append(f.StepChange(fraction=min(step, 10)))
    groups = redundant_sensors(poa)[:_MOST_GROUPS]
    rules += [f.SensorAgreement(channels=group[:500], skip_missing=True) for group in groups]
    rules += _plant_clipping(side)

    limits = {name: limit for name, limit in array_meters(side.site, sensors).items() if name in side.frame}
    if len(limits) < 2 and (side.site is None or len(side.site.arrays) < 2):
        limits = {}
    for part in power.sum if isinstance(power, Sum) else ():
        if isinstance(part, str) and part not in limits:
            limits[part] = plateau_w(side.channels(part)[0], side.values["poa"]) or 0
    for limit in sorted({limit for limit in limits.values() if limit})[:_MOST_GROUPS]:
        channels = tuple(name for name, own in limits.items() if own == limit)
        rules.append(f.Clipping(limit_w=limit, channels=channels[:500]))
    return [*rules, *_shade(side), f.Residual(), f.IrradianceBand()]


def modeled_filters(side: Side) -> tuple[list[f.Filter], list[Caveat]]:
    """Return the default list for a model, which has no sensors to disagree and no faults to remove."""
    rules: list[f.Filter] = [f.Missing(), f.Range(variable="poa", min=FLOOR_W_M2)]
    caveats = []
    if find_columns(side.frame.columns, *LIMIT_LOSSES):
        rules.append(f.InverterLimits())
    if not find_columns(side.frame.columns, "IL_Pmax"):
        message = "The model has no IL_Pmax column, so its clipped hours were looked for in its power alone."
        caveats.append(Caveat(code="no_inverter_limits", message=message))
    rules += _plant_clipping(side)
    if not (shade := _shade(side)):
        message = (
            "The model has no beam shading factor (FShdBm), so shaded rows stay in on both sides. "
            "If the plant is shaded, export it or add a 'time_of_day' filter."
        )
        caveats.append(Caveat(code="no_shade_filter", message=message))
    return [*rules, *shade, f.IrradianceBand()], caveats
