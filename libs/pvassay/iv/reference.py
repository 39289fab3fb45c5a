"""A calibrated module as the sensor of both irradiance and temperature."""

import math

from pvassay.errors import InputError
from pvassay.iv.module import STC_C, STC_W_M2, Module
from pvassay.iv.options import Conditions


def reference_conditions(module: Module, isc_a: float, voc_v: float) -> Conditions:
    """Return the irradiance and cell temperature at which a module gives this Isc and Voc.

    Irradiance comes from Isc and temperature from Voc, after IEC 60904-5. Each depends a little on
    the other, so the two are found in turn.
    """
    temp, irradiance = STC_C, math.nan
    for _ in range(6):
        irradiance = STC_W_M2 * isc_a / module.expected_isc(STC_W_M2, temp)
        if not 25 < irradiance < 2000 or (factor := module.voltage_factor(irradiance)) < 0.5:
            break
        temp = STC_C + (voc_v * factor / module.voc_v - 1) / (module.beta_per_k * factor**2)
        if not -100 < temp < 150:
            break
    else:
        if 50 <= irradiance <= 1500 and -40 <= temp <= 100:
            return Conditions(irradiance_w_m2=irradiance, cell_temp_c=temp)
    raise InputError(
        f"An Isc of {isc_a:.3g} A and a Voc of {voc_v:.3g} V fit no daylight condition of the reference "
        "module. Check that its values are the twin's own."
    )
