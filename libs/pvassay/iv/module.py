"""A module's datasheet, checked for the mistakes that people make in copying one."""

import math
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from pvassay._base import Caveat, Frozen

STC_W_M2, STC_C, KELVIN = 1000.0, 25.0, 273.15
THERMAL_V = 0.025693  # kT/q at 25 °C
TYPICAL_IDEALITY = 1.15  # gives B1 = 0.041 to 0.055 for cells of 0.72 to 0.54 V
SILICON_V = 1.232  # what a cell's Voc tends to at 0 K, in procedure 4

_MOST_SILICON_V = 0.77  # per cell
# β over what the voltage per cell implies: one CEC module in 150 passes the first, and none the second.
_STEEP_BETA, _STEEPEST_BETA = 1.4, 1.85


class Module(Frozen):
    """One module at STC. Coefficients are absolute: multiply a datasheet's %/K by Isc or Voc, over 100."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "pmp_w": 300,
                    "isc_a": 9.7,
                    "voc_v": 39.8,
                    "cells_in_series": 60,
                    "alpha_isc_a_per_k": 0.0048,
                    "beta_voc_v_per_k": -0.123,
                }
            ]
        }
    )

    pmp_w: float = Field(ge=0.001, le=2000)
    isc_a: float = Field(ge=0.001, le=50)
    voc_v: float = Field(ge=0.1, le=500)
    cells_in_series: int = Field(ge=1, le=1000)
    """A half-cut module has half its cell count in series."""
    alpha_isc_a_per_k: float
    beta_voc_v_per_k: float
    rs_ohm: float | None = None
    """For procedures 1 and 2. Without it, each curve gives its own."""
    kappa_ohm_per_k: float | None = None
    """For procedures 1 and 2. Without it, zero, or a typical one where `auto` chose them."""
    b1: float | None = Field(default=None, ge=0, le=0.2)
    """How Voc follows irradiance. Without it, estimated from the voltage per cell."""
    b2: float | None = Field(default=None, ge=-0.05, le=0.05)
    noct_c: float | None = Field(default=None, ge=30, le=70)
    """Gives the cell temperature at PTC."""
    ptc_w: float | None = Field(default=None, ge=0.001, le=2000)
    """The rating at PTC."""
    technology: Literal["crystalline", "thin_film"] | None = None
    """Without it, judged from the voltage per cell."""

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        ohms = self.voc_v / self.isc_a
        ranges = (
            ("alpha_isc_a_per_k", 0, 0.002 * self.isc_a, "A/K: the datasheet's %/K times isc_a, over 100"),
            (
                "beta_voc_v_per_k",
                max(-0.006 * self.voc_v, _STEEPEST_BETA * _silicon_beta(self)),
                -0.0012 * self.voc_v,
                "V/K: the datasheet's %/K times voc_v, over 100",
            ),
            ("rs_ohm", 0, 0.5 * ohms, "Ω for one module, not mΩ"),
            ("kappa_ohm_per_k", 0, 0.005 * ohms, "Ω/K for one module, not mΩ/K"),
        )
        for name, low, high, unit in ranges:
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                fault = "has the wrong sign" if value * (low + high) < 0 else "looks like another unit"
                raise ValueError(
                    f"{name} of {value:g} {fault}; for this module it lies between {low:.3g} and "
                    f"{high:.3g}. Give it in {unit}"
                )
        if not 0.3 <= self.fill_factor <= 0.92:
            raise ValueError(
                f"pmp_w is {self.fill_factor:.2f} of isc_a times voc_v, which no module reaches or falls to. "
                "Give all three for one module, in W, A and V"
            )
        return self

    @property
    def fill_factor(self) -> float:
        return self.pmp_w / (self.isc_a * self.voc_v)

    @property
    def alpha_per_k(self) -> float:
        return self.alpha_isc_a_per_k / self.isc_a

    @property
    def beta_per_k(self) -> float:
        return self.beta_voc_v_per_k / self.voc_v

    @property
    def junctions(self) -> int:
        """Cells in series, without the parallel ones that a datasheet of cut cells counts too."""
        per_cell = self.voc_v / self.cells_in_series
        if per_cell < 0.42:
            return max(round(self.cells_in_series / round(0.65 / per_cell)), 1)
        return self.cells_in_series

    @property
    def crystalline(self) -> bool:
        if self.technology:
            return self.technology == "crystalline"
        return self.voc_v / self.junctions < _MOST_SILICON_V

    @property
    def diode_fraction(self) -> float:
        """The diode voltage n·Ns·kT/q over Voc at STC, which is also the first-order B1."""
        per_cell = self.voc_v / self.junctions
        return TYPICAL_IDEALITY * THERMAL_V / per_cell if per_cell < _MOST_SILICON_V else 0.05

    @property
    def estimated_rs_ohm(self) -> float:
        """The series resistance that explains the label's fill factor [Ω]."""
        shortfall = 1 - self.fill_factor / ideal_fill_factor(self.diode_fraction)
        return max(shortfall / 1.1, 0.01) * self.voc_v / self.isc_a

    def voltage_factor(self, irradiance: float) -> float:
        """Return f(G) of procedure 2: Voc at STC over Voc at this irradiance [W/m²] and 25 °C."""
        log = math.log(STC_W_M2 / irradiance)
        return 1 + (self.diode_fraction if self.b1 is None else self.b1) * log + (self.b2 or 0) * log**2

    def expected_isc(self, irradiance: float, temp_cell: float) -> float:
        """Return the label's Isc at these conditions [A]."""
        return self.isc_a * irradiance / STC_W_M2 * (1 + self.alpha_per_k * (temp_cell - STC_C))

    def expected_voc(self, irradiance: float, temp_cell: float) -> float:
        """Return the label's Voc at these conditions [V]."""
        factor = self.voltage_factor(irradiance)
        return self.voc_v * (1 / factor + self.beta_per_k * factor * (temp_cell - STC_C))


def _silicon_beta(module: Module) -> float:
    """Return the β that silicon cells of this voltage have [V/K], or no bound for other cells."""
    if not module.crystalline or module.voc_v / module.junctions >= _MOST_SILICON_V:
        return -math.inf
    return (module.voc_v - SILICON_V * module.junctions) / (STC_C + KELVIN)


def voc_allowance(irradiance: float, temp_cell: float) -> float:
    """Return how far a healthy Voc may fall short. The farther from STC, the less the label says."""
    return 0.02 + 0.0005 * abs(temp_cell - STC_C) + 0.01 * abs(math.log(irradiance / STC_W_M2))


def ideal_fill_factor(diode_fraction: float) -> float:
    """Return the fill factor without resistive losses, by Green's expression (1981)."""
    voltage = 1 / diode_fraction
    return (voltage - math.log(voltage + 0.72)) / (voltage + 1)


def module_caveats(module: Module) -> list[Caveat]:
    """Name the values that are possible, but more often a slip."""
    doubts = {}
    if module.junctions != module.cells_in_series:
        doubts["cells_in_series"] = (
            f"{module.cells_in_series} cells in series cannot give only {module.voc_v:g} V. They were taken "
            f"as cut cells, {module.junctions} in series."
        )
    if module.crystalline and not 0.0001 <= module.alpha_per_k <= 0.0012:
        doubts["alpha"] = (
            f"alpha_isc_a_per_k is {100 * module.alpha_per_k:.3g} %/K of Isc, where crystalline modules have "
            "about 0.05. Check that it is in A/K."
        )
    if module.beta_voc_v_per_k < max(-0.0046 * module.voc_v, _STEEP_BETA * _silicon_beta(module)):
        doubts["beta"] = (
            f"beta_voc_v_per_k is {100 * module.beta_per_k:.3g} %/K of Voc, which is steep for its cells. "
            "Check that it is in V/K, and cells_in_series."
        )
    return [Caveat(code=f"unusual_{name}", message=message) for name, message in doubts.items()]
