"""Find Rs, κ, B1 and B2 from curves of one string in different light and heat."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from pvassay._base import Floats, Frozen
from pvassay.errors import InsufficientDataError
from pvassay.iv.curve import Curve
from pvassay.iv.keypoints import number
from pvassay.iv.module import Module
from pvassay.iv.observation import observe
from pvassay.iv.options import STC, Wiring, spell_procedure
from pvassay.iv.procedures import Inputs, translated_power, voltage_shift

_LEAST_IRRADIANCE = 300
_IRRADIANCE_SPREAD, _TEMP_SPREAD_K = 0.07, 2.0  # standard deviations; the first is of the logarithm


class CoefficientOptions(Wiring):
    """How to find coefficients."""

    procedure: Annotated[Literal["1", "2"], BeforeValidator(spell_procedure)] = "1"
    """The procedure that the coefficients are for. Rs and κ differ a little between the two."""


class Coefficients(Frozen):
    """Coefficients per module; null where the curves' conditions do not vary enough to give one."""

    rs_ohm: float = Field(examples=[0.36])
    kappa_ohm_per_k: float | None = Field(examples=[0.0021])
    b1: float | None = Field(examples=[0.046])
    b2: float | None = Field(examples=[0.002])
    module: Module
    """The module with these coefficients, to save or to translate with."""
    pmp_w: float = Field(examples=[2390.5])
    """The mean of the curves' powers at STC."""
    spread_pct: float = Field(examples=[0.3])
    """Their standard deviation. The coefficients are sound when it is under about 0.5 %."""
    curves_used: int
    curve_pmp_w: list[float | None]
    """Each curve's power at STC; null for one that is stepped, incomplete or under 300 W/m²."""


def find_coefficients(curves: Sequence[Curve], module: Module, options: CoefficientOptions) -> Coefficients:
    """Choose B1 and B2 so that the translated Voc agree, then Rs and κ so that the powers do."""
    seen = observe(curves, module, options, STC)
    used = seen.usable & seen.fit.sound & (seen.inputs.irradiance >= _LEAST_IRRADIANCE)
    c = seen.inputs.take(used)
    log = np.log(c.irradiance)
    if used.sum() < 2 or log.std() < _IRRADIANCE_SPREAD:
        raise InsufficientDataError(
            f"{used.sum()} of {len(curves)} curves are whole, smooth and above {_LEAST_IRRADIANCE} W/m². "
            "Finding Rs takes at least two such curves, at irradiances 15 % or more apart."
        )
    names, lengths = {curve.string for curve in curves} - {None}, set(np.array(seen.series)[used])
    if len(names) > 1 or len(lengths) > 1:
        raise InsufficientDataError("The curves are of several strings. Give those of one string or module.")
    per_module, ohms = lengths.pop() / seen.parallel, module.voc_v / module.isc_a

    def with_voltage_terms(b: Floats) -> Inputs:
        return replace(c, b1=np.full_like(log, b[0]), b2=np.full_like(log, b[1] if len(b) > 1 else 0))

    curved = len(np.unique(log.round(1))) >= 3 and log.std() > 2 * _IRRADIANCE_SPREAD
    limits = [(0, module.diode_fraction, 0.2), (-0.05, 0, 0.05)][: 1 + curved]
    b = _agreeing(lambda b: c.voc + voltage_shift(with_voltage_terms(b)), limits)
    c = with_voltage_terms(b)

    def powers(values: Floats) -> Floats:
        rs = np.full_like(log, values[0] * ohms * per_module + options.cable_resistance_ohm)
        kappa = np.full_like(log, values[1] * ohms * per_module / 100) if len(values) > 1 else c.kappa
        return translated_power(options.procedure, replace(c, rs=rs, kappa=kappa))[0]

    # Heat follows light outdoors; only the part of it that does not can tell κ from Rs.
    warmed = len(log) >= 3 and (c.temp - np.polyval(np.polyfit(log, c.temp, 1), log)).std() > _TEMP_SPREAD_K
    values = _agreeing(powers, [(0, 0.08, 0.499), (0, 0.05, 0.499)][: 1 + warmed])
    found = {
        "rs_ohm": float(values[0] * ohms),
        "kappa_ohm_per_k": float(values[1] * ohms / 100) if warmed else None,
        "b1": float(b[0]),
        "b2": float(b[1]) if curved else None,
    }
    each = np.full(len(curves), np.nan)
    each[used] = powers(values)
    if (known := each[np.isfinite(each)]).size < 2:
        raise InsufficientDataError("The translated curves miss their maxima. Give curves nearer to STC.")
    update = {name: value for name, value in found.items() if value is not None or name == "b2"}
    return Coefficients.model_validate(
        found
        | {
            "module": module.model_copy(update=update),
            "pmp_w": known.mean(),
            "spread_pct": 100 * known.std(ddof=1) / known.mean(),
            "curves_used": len(known),
            "curve_pmp_w": list(map(number, each)),
        }
    )


@np.errstate(all="ignore")
def _agreeing(results: Callable[[Floats], Floats], limits: Sequence[tuple[float, float, float]]) -> Floats:
    """Return the values, each between a lowest, a first and a highest, at which the results agree best."""
    from scipy.optimize import least_squares

    def disagreement(values: Floats) -> Floats:
        found = results(values)
        known = np.isfinite(found)
        return np.where(known, found / (found[known].sum() / known.sum()) - 1, 0.05)

    lowest, first, highest = np.array(limits, dtype=float).T
    fitted = least_squares(
        disagreement, first, bounds=(lowest, highest), loss="soft_l1", f_scale=0.01, max_nfev=30, gtol=1e-12
    )
    return np.asarray(fitted.x)
