"""The uncertainty of translated power, after the GUM, with a Monte Carlo check after its Supplement 1."""

from dataclasses import replace

import numpy as np

from pvassay._base import Floats, Mask
from pvassay.iv.keypoints import number
from pvassay.iv.options import UncertaintyInputs, combined
from pvassay.iv.procedures import Inputs, Method, translated_power, typical_kappa
from pvassay.iv.results import BudgetLine, PowerUncertainty

_INPUTS = {
    "irradiance": "%",
    "temperature": "K",
    "current": "%",
    "voltage": "%",
    "isc": "%",
    "alpha": "%",
    "beta": "%",
    "kappa": "Ω/K",
    "rs": "Ω",
}
_STEP = 0.5  # of a standard uncertainty, to either side
_DRAWS_AT_ONCE = 1000


def _disturbed_power(method: Method, c: Inputs, errors: Floats) -> Floats:
    """Return Pmp with a row of errors added to each curve's inputs."""
    irradiance, _, current, voltage, isc, alpha, beta, _, _ = np.maximum(1 + errors.T / 100, 0.01)
    disturbed = replace(
        c,
        irradiance=c.irradiance * irradiance,
        temp=c.temp + errors[:, 1],
        current=c.current * current[:, None],
        isc=c.isc * current,
        voltage=c.voltage * voltage[:, None],
        voc=c.voc * voltage,
        isc_gain=isc,
        alpha=c.alpha * alpha,
        alpha_per_k=c.alpha_per_k * alpha,
        slope_gain=beta,
        kappa=c.kappa + errors[:, 7],
        rs=c.rs + errors[:, 8],
    )
    return translated_power(method, disturbed)[0]


def _standard_uncertainties(c: Inputs, given: UncertaintyInputs, rs_ohm: Floats, twinned: Mask) -> Floats:
    sensors = (given.temperature_k, given.current_pct, given.voltage_pct, given.isc_pct)
    left_out = typical_kappa(c) if given.kappa_pct else 0  # a κ of zero is wrong by all of that
    columns: list[Floats | float] = [
        np.where(twinned, combined(given.reference_pct), combined(given.irradiance_pct)),
        *map(combined, sensors),
        given.alpha_pct,
        given.beta_pct,
        np.where(c.kappa > 0, c.kappa * given.kappa_pct / 100, left_out),
        rs_ohm,
    ]
    return np.stack([np.broadcast_to(column, c.isc.shape) for column in columns], axis=1)


@np.errstate(all="ignore")
def power_uncertainties(
    method: Method, c: Inputs, given: UncertaintyInputs, rs_ohm: Floats, twin_factor: Floats
) -> list[PowerUncertainty | None]:
    """Return a budget per curve. Sensitivities are central differences through the procedure itself."""
    twinned, factor = np.isfinite(twin_factor), np.nan_to_num(twin_factor, nan=1)
    sizes = _standard_uncertainties(c, given, rs_ohm, twinned)
    if method in ("4", "diode_fit"):
        sizes[:, list(_INPUTS).index("kappa")] = 0
    power, effects = translated_power(method, c)[0], np.zeros_like(sizes)
    for column in np.flatnonzero(sizes.any(axis=0)):
        errors = _STEP * sizes * (np.arange(len(_INPUTS)) == column)
        up, down = _disturbed_power(method, c, errors) - power, power - _disturbed_power(method, c, -errors)
        effects[:, column] = (np.fmax(up, down) + np.fmin(up, down)) / 2 / _STEP * factor

    found: list[PowerUncertainty | None] = []
    for row, standard in enumerate(np.sqrt((effects**2).sum(axis=1)).tolist()):
        if not (np.isfinite(standard) and power[row] > 0):
            found.append(None)
            continue
        names = ["reference" if twinned[row] else "irradiance", *list(_INPUTS)[1:]]
        lines = zip(names, _INPUTS.values(), sizes[row].tolist(), effects[row].tolist(), strict=True)
        drawn = _monte_carlo(method, c, row, sizes[row], given) * factor[row]
        found.append(
            PowerUncertainty(
                standard_w=standard,
                coverage_factor=given.coverage_factor,
                expanded_w=given.coverage_factor * standard,
                expanded_pct=100 * given.coverage_factor * standard / (power[row] * factor[row]),
                monte_carlo_standard_w=number(drawn),
                budget=[
                    BudgetLine(
                        input=name,
                        standard_uncertainty=size,
                        unit=unit,
                        sensitivity=effect / size,
                        contribution_w=abs(effect),
                    )
                    for name, unit, size, effect in lines
                    if size > 1e-12
                ],
            )
        )
    return found


def _monte_carlo(method: Method, c: Inputs, row: int, sizes: Floats, given: UncertaintyInputs) -> float:
    if not given.draws or given.draws < 2:
        return np.nan
    errors = np.random.default_rng(given.seed).standard_normal((given.draws, len(sizes))) * sizes
    if method == "diode_fit":  # it does not read the points
        c = replace(c, voltage=c.voltage[:, :0], current=c.current[:, :0])
    parts = np.array_split(errors, -(-given.draws // _DRAWS_AT_ONCE))
    powers = np.concatenate([_disturbed_power(method, c.take([row] * len(part)), part) for part in parts])
    known = powers[np.isfinite(powers)]
    return float(known.std(ddof=1)) if len(known) > 0.95 * given.draws else np.nan
