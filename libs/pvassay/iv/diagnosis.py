"""What a curve's shape says about its string. The six deviations are those that IEC 62446-1 tells apart."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from pvassay.iv import diode
from pvassay.iv.module import KELVIN, STC_C, STC_W_M2, ideal_fill_factor, voc_allowance
from pvassay.iv.observation import Observed
from pvassay.iv.procedures import moved_model
from pvassay.iv.results import Deviation, Finding

_LOW_CURRENT = 0.06  # twice the standard uncertainty of a reference cell
_LOW_FILL_FACTOR = 0.03
_USUAL_SHUNT = 0.025
_FROM_PEERS = 0.05

_ADVICE: dict[Deviation, tuple[list[str], str]] = {
    "steps": (
        ["Shade on part of the string", "Uneven dirt, droppings or snow", "Cracked cells or unlike modules"],
        "Look along the string for shade and dirt, and trace again. If the steps stay, trace each half.",
    ),
    "low_current": (
        ["Even dirt", "Aged or discolored modules", "An irradiance sensor that faces another way"],
        "Check the sensor's plane, then clean the string and trace again.",
    ),
    "low_voltage": (
        ["Shorted bypass diodes", "Missing or fully shaded modules", "A temperature sensor that reads low"],
        "Count the modules and check the sensor's contact, then measure each module's Voc.",
    ),
    "round_knee": (
        ["Aging of the cells", "Potential-induced degradation", "Slightly unlike modules"],
        "Compare with earlier traces of this string, and trace the modules at both of its ends.",
    ),
    "series_resistance": (
        ["Corroded or loose connectors", "Long or thin cables", "Broken solder joints in modules"],
        "Inspect connectors and terminals with a thermal camera under load: they are a fire risk.",
    ),
    "shunt": (
        [
            "Leaking cells, as from potential-induced degradation",
            "Dirt or shade that tapers along the string",
        ],
        "Clean the string and trace again. If the slope stays, look for hot cells with a thermal camera.",
    ),
    "below_peers": (
        ["A fault or dirt that the other strings do not have"],
        "Trace it again right after a neighbor. If the gap stays, trace its modules.",
    ),
    "above_peers": (
        ["A wrong module count or irradiance reading", "Newer or cleaner modules"],
        "Check the module count and the sensor, and trace again.",
    ),
}


def _finding(code: Deviation, message: str) -> Finding:
    causes, action = _ADVICE[code]
    return Finding(code=code, message=message, causes=causes, action=action)


@np.errstate(all="ignore")
def diagnose(seen: Observed) -> list[list[Finding]]:
    """Compare each curve with what the label promises in the curve's own conditions."""
    c, count = seen.inputs, len(seen.usable)
    model = moved_model(
        replace(
            c,
            rs=c.model[:, diode.SERIES] * c.voc / c.isc,
            to_irradiance=np.full(count, STC_W_M2),
            to_temp=np.full(count, STC_C),
        )
    )
    voc = diode.open_circuit(model)
    isc = diode.points_at(model, diode.short_circuit(model)[:, None])[1][:, 0]
    fill_factor = diode.peak(model)[0] / voc / isc
    shunt, thermal = model[:, diode.SHUNT] * voc / isc, model[:, diode.THERMAL] / voc
    found = []
    for row in range(count):
        findings = []
        if seen.measured.stepped[row]:
            findings.append(_finding("steps", "The curve has steps: part of the string gives less current."))
        if seen.usable[row]:
            findings += _levels(seen, row)
            if seen.fit.sound[row] and thermal[row] > 0:
                findings += _shape(seen, row, fill_factor[row], shunt[row], thermal[row])
        found.append(findings)
    return found


def _levels(seen: Observed, row: int) -> list[Finding]:
    c, series, findings = seen.inputs, seen.series[row], []
    conditions = c.irradiance[row], c.temp[row]
    lost = 1 - c.isc[row] / seen.module.expected_isc(*conditions) / seen.parallel
    if lost > _LOW_CURRENT:
        findings.append(_finding("low_current", f"Isc is {100 * lost:.0f} % low for this irradiance."))
    lost = 1 - c.voc[row] / seen.module.expected_voc(*conditions) / series
    if lost > voc_allowance(*conditions):
        message = (
            f"Voc is {100 * lost:.0f} % low, as if {lost * series:.1f} of {series} modules were missing."
        )
        findings.append(_finding("low_voltage", message))
    return findings


def _shape(seen: Observed, row: int, fill_factor: float, shunt: float, thermal: float) -> list[Finding]:
    """Share a shortfall of the fill factor among the shunt, the knee and, for the rest, resistance."""
    module, c = seen.module, seen.inputs
    shortfall = 1 - fill_factor / module.fill_factor
    doubt = 2 * seen.fit.series_error[row] * abs(STC_W_M2 / c.irradiance[row] - 1)
    if not shortfall > _LOW_FILL_FACTOR + 0.01 * abs(c.temp[row] - STC_C) / 50 + doubt:
        return []
    # An ideal junction with the datasheet's β has this diode voltage; real ones are softer.
    usual = max(module.diode_fraction, 1.1 * (1 - module.beta_per_k * (STC_C + KELVIN)) / 50)
    losses: dict[Deviation, float] = {
        "shunt": 0.8 * max(shunt - _USUAL_SHUNT, 0),
        "round_knee": max(1 - ideal_fill_factor(min(thermal, 0.5)) / ideal_fill_factor(usual), 0),
    }
    losses["series_resistance"] = shortfall - sum(losses.values())
    signs: dict[Deviation, str] = {
        "shunt": "The curve slopes too much near Isc",
        "round_knee": "The knee is too round",
        "series_resistance": "The curve slopes too gently near Voc",
    }
    least = min(max(losses.values()), max(0.025, 0.3 * shortfall))
    return [
        _finding(code, f"{signs[code]}, and the fill factor is {100 * shortfall:.0f} % under the label's.")
        for code, loss in losses.items()
        if loss >= least
    ]


def compare_peers(strings: Sequence[str | None], module_powers: Sequence[float | None]) -> dict[str, Finding]:
    """Name the strings over 5 % from the median string, where there are at least three."""
    powers = defaultdict(list)
    for string, power in zip(strings, module_powers, strict=True):
        if string and power:
            powers[string].append(power)
    if len(powers) < 3:
        return {}
    usual = median(map(median, powers.values()))
    gaps = {string: median(values) / usual - 1 for string, values in powers.items()}
    return {
        string: _finding(
            "below_peers" if gap < 0 else "above_peers",
            f"Power per module is {100 * gap:+.0f} % from the median string's.",
        )
        for string, gap in gaps.items()
        if abs(gap) > _FROM_PEERS
    }
