"""What a translation can be told."""

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pvassay._base import Frozen
from pvassay.iv.curve import Count, Label
from pvassay.iv.module import Module


def spell_procedure(value: object) -> object:
    return str(value) if type(value) is int else "diode_fit" if value == "diode" else value


Procedure = Annotated[Literal["auto", "1", "2", "3", "4", "diode_fit"], BeforeValidator(spell_procedure)]
_Size = Annotated[float, Field(ge=0, le=15)]
_Budget = _Size | Annotated[dict[Label, _Size], Field(min_length=1, max_length=20)]

_PTC_WITHOUT_NOCT_C = 45.0


class Conditions(Frozen):
    """A point to translate to."""

    irradiance_w_m2: float = Field(ge=50, le=1500)
    cell_temp_c: float = Field(ge=-40, le=100)


STC = Conditions(irradiance_w_m2=1000, cell_temp_c=25)


class UncertaintyInputs(Frozen):
    """Standard uncertainties (k = 1). A sensor's may be named parts, which are root-sum-squared.

    The defaults are those of the Mineirão study: a reference cell, and a thermocouple on the back sheet.
    """

    irradiance_pct: _Budget = 3.0
    temperature_k: _Budget = 1.26
    current_pct: _Budget = 0.5
    voltage_pct: _Budget = 0.5
    isc_pct: _Budget = 2.0
    reference_pct: _Budget = 1.5
    """Of the twin's rating. It takes the irradiance's place for a curve that its twin corrects."""
    alpha_pct: float = Field(default=35, ge=0, le=100)
    beta_pct: float = Field(default=11, ge=0, le=50)
    kappa_pct: float = Field(default=34, ge=0, le=100)
    rs_pct: float = Field(default=30, ge=0, le=100)
    """Of a resistance that is given. One found from a curve has a third of this, plus its fitting error."""
    coverage_factor: float = Field(default=2, ge=1, le=4)
    draws: int | None = Field(default=None, ge=0, le=100_000)
    """Of the Monte Carlo check; by default 2,000 for up to 20 curves, and none for more."""
    seed: int = Field(default=0, ge=0, lt=2**32)


def combined(budget: float | dict[str, float]) -> float:
    return math.hypot(*budget.values()) if isinstance(budget, dict) else budget


class Wiring(Frozen):
    """What the tracer was connected to."""

    modules_in_series: Count | None = None
    """For curves that do not state their own. By default the site's array says it, or else it is 1."""
    strings_in_parallel: Count = 1
    cable_resistance_ohm: float = Field(default=0, ge=0, le=100)
    """Added to the module's `rs_ohm`. Power is always that at the tracer's terminals."""
    cell_above_sensor_k: float = Field(default=0, ge=0, le=10)
    """How much warmer the cells are than their sensor at 1000 W/m²: 2 to 3 K for one on the back sheet."""
    reference_module: Module | None = None
    """The calibrated values of the twin, for curves that have one."""
    conditions_from: Literal["sensors", "twin"] = "sensors"
    """Which counts where a curve has both. Whatever the sensors lack comes from the twin."""


class TranslationOptions(Wiring):
    """How to translate."""

    procedure: Procedure = "auto"
    target: Literal["stc", "ptc"] | Conditions = "stc"
    ptc_cell_temp_c: float | None = Field(default=None, ge=20, le=80)
    """The cell temperature at PTC; by default from the module's NOCT, or else 45 °C."""
    uncertainty: UncertaintyInputs = UncertaintyInputs()
    include_points: bool = True
    """Whether the result holds the translated curves."""

    def conditions(self, module: Module) -> Conditions:
        """Return the target as an irradiance and a cell temperature."""
        if isinstance(self.target, Conditions):
            return self.target
        if self.target == "stc":
            return STC
        by_noct = module.noct_c and 20 + (module.noct_c - 20) * 1000 / 800
        return Conditions(
            irradiance_w_m2=1000, cell_temp_c=self.ptc_cell_temp_c or by_noct or _PTC_WITHOUT_NOCT_C
        )
