"""What can be wrong with a measurement, in words for the crew that took it."""

from pvassay._base import Caveat

_MESSAGES = {
    "unequal_lengths": "The sweep has {volts} voltages and {amps} currents. Send one current per voltage.",
    "too_few_points": "The sweep has fewer than {least} usable points. Trace the string again.",
    "dark": "The sweep shows no daylight curve. Check the light, the fuse, the switch and the leads.",
    "erratic": "The current jumps about too much to be one curve. Check the leads and trace again in steady "
    "light; send each sweep as a curve of its own.",
    "noisy": "The current scatters by {percent:.1f} %. Check the leads and the tracer's range.",
    "points_dropped": "{count} samples were missing or spikes, and were left out.",
    "stepped": "The curve has steps, so no single diode describes it. Its translation is only a guide.",
    "peak_not_bracketed": "The points do not reach both sides of the maximum power. Trace the whole curve.",
    "gap_at_peak": "The sweep has no points near its maximum power. Trace again with more points.",
    "sparse": "The points near the maximum power are {percent:.0f} % of Voc apart. Trace with more points.",
    "isc_not_reached": "The sweep starts too far from short circuit to give Isc. Discharge the load first.",
    "voc_not_reached": "The sweep stops too far from open circuit to give Voc. Use a longer sweep.",
    "isc_extrapolated": "The sweep starts short of zero volts, so Isc is extrapolated.",
    "voc_extrapolated": "The sweep stops short of zero current, so Voc is extrapolated.",
    "translated_isc_extrapolated": "The translated points do not reach zero volts, so Isc is extrapolated.",
    "translated_voc_extrapolated": "The translated points do not reach zero current: Voc is extrapolated, "
    "or left out when too far off.",
    "translated_peak_not_bracketed": "The translated points miss the maximum power. Trace nearer to the "
    "target's irradiance, or use the procedure auto.",
    "missing_conditions": "The curve has no {name}. Give it, a twin reference curve, or a stored channel "
    "with a reading at the curve's time.",
    "implausible_conditions": "{irradiance:g} W/m² at {temp:g} °C is not a field condition. Check the "
    "sensors and their units.",
    "too_dim": "{irradiance:.0f} W/m² is too dark to translate. Trace above 800 W/m².",
    "irradiance_very_low": "{irradiance:.0f} W/m² is under 400: do not rely on this result. Trace above 800.",
    "irradiance_low": "{irradiance:.0f} W/m² is under 700, too low for an acceptance test. Trace above 800.",
    "irradiance_outside_range": "{irradiance:.0f} W/m² is outside the preferred 800 to 1,100.",
    "irradiance_unstable": "Irradiance changed by {percent:.1f} % around the sweep. Trace in steady light.",
    "voltage_mismatch": "Voc is that of {found:.1f} modules, not of {given}. Check modules_in_series, the "
    "module and the voltage's unit.",
    "current_mismatch": "Isc is {ratio:.2f} times what the label gives in this light. Check "
    "strings_in_parallel, the irradiance and the current's unit.",
    "voltage_high": "Voc is {percent:.0f} % above the label's. Check modules_in_series and the temperature.",
    "current_high": "Isc is {percent:.0f} % above the label's. Check that the irradiance sensor is clean, "
    "unshaded and in the modules' plane, and whether light reaches their backs.",
    "current_rises": "The current rises with voltage, as when the light grows during a sweep. Trace again.",
    "odd_shape": "No diode describes the curve, so its translation is only a guide. Trace it again.",
    "rs_assumed": "The curve gives no series resistance, so one was estimated from the label.",
    "rs_unknown": "Neither the curve nor the module gives a series resistance. Trace to open circuit, or "
    "give rs_ohm.",
    "fit_failed": "A single diode does not describe this curve. Use the procedure auto, or trace again.",
    "not_crystalline": "Procedure 4 holds for crystalline silicon only. Use the procedure auto.",
    "procedures_disagree": "Procedure {other} gives {percent:+.1f} % against this result. Check the module's "
    "coefficients, or trace nearer to the target.",
    "target_out_of_reach": "Procedure 3 needs two to four whole curves of one string whose conditions "
    "surround the target or nearly so.",
    "twin_unusable": "The twin's curve gives no result, or one over 20 % from its rating, and corrects "
    "nothing. Check reference_module, and that the twin is clean and unshaded.",
    "twin_ignored": "The curve has a twin, which was not used. Give reference_module.",
}


def flag(code: str, **values: float | str) -> Caveat:
    return Caveat(code=code, message=_MESSAGES[code].format(**values))
