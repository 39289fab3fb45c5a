"""What a translation gives."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from pvassay._base import Caveat, Frozen
from pvassay.iv.keypoints import KeyPoints
from pvassay.iv.options import Conditions

LabelVerdict = Literal["below_label", "matches_label", "above_label"]
ConditionsSource = Literal["sensors", "twin"]
Deviation = Literal[
    "steps",
    "low_current",
    "low_voltage",
    "round_knee",
    "series_resistance",
    "shunt",
    "below_peers",
    "above_peers",
]


class BudgetLine(Frozen):
    """One input of the uncertainty budget."""

    input: str = Field(examples=["irradiance"])
    standard_uncertainty: float = Field(examples=[3.0])
    unit: str = Field(examples=["%"])
    sensitivity: float = Field(examples=[-25.1])
    """Watts for each `unit` that the input changes."""
    contribution_w: float = Field(examples=[75.3])


class PowerUncertainty(Frozen):
    """The uncertainty of a translated power, after the GUM."""

    standard_w: float = Field(examples=[84.2])
    coverage_factor: float = Field(examples=[2])
    expanded_w: float = Field(examples=[168.4])
    expanded_pct: float = Field(examples=[6.9])
    monte_carlo_standard_w: float | None = Field(examples=[85.0])
    """The same as `standard_w`, from random draws."""
    budget: list[BudgetLine]


class Finding(Frozen):
    """A way in which a curve departs from a healthy one."""

    code: Deviation
    message: str = Field(examples=["Voc is 5 % low, as if 1.0 of 20 modules were missing."])
    causes: list[str] = Field(examples=[["Shorted bypass diodes"]])
    action: str = Field(examples=["Count the modules, then measure each one's Voc."])


class TwinCorrection(Frozen):
    """What the reference module showed."""

    pmp_w: float
    """Its power translated to STC."""
    factor: float
    """Its rating over that power. The string's currents and power were multiplied by this."""


class TranslatedCurve(KeyPoints):
    """One curve at the target, for the whole string. An unusable one has null values and a flag."""

    id: str | None = None
    string: str | None = None
    region: str | None = None
    time: datetime | None = None
    modules_in_series: int = Field(examples=[10])
    procedure: Literal["1", "2", "3", "4", "diode_fit"] | None = None
    reason: str | None = Field(
        default=None, examples=["One diode describes the curve, which gives its own Rs."]
    )
    """Why `auto` chose this procedure."""
    rs_ohm: float | None = None
    """The series resistance that was used, per module, with its share of the cable."""
    uncertainty: PowerUncertainty | None = None
    label_w: float | None = Field(default=None, examples=[2400])
    """The string's rating at the target: known at STC, and at PTC for a module with `ptc_w`."""
    deviation_pct: float | None = Field(default=None, examples=[-2.1])
    verdict: LabelVerdict | None = None
    """`matches_label` when the label lies within the expanded uncertainty."""
    flags: list[Caveat]
    """What is wrong with the measurement."""
    diagnosis: list[Finding] = Field(default_factory=list)
    """What is wrong with the string."""
    measured: KeyPoints
    irradiance_w_m2: float | None = Field(examples=[805])
    """This and the temperature are those of the measurement."""
    cell_temp_c: float | None = Field(examples=[45])
    conditions_from: ConditionsSource
    twin: TwinCorrection | None = None
    voltage_v: list[float] | None = None
    """The translated curve."""
    current_a: list[float] | None = None


class TranslationResult(Frozen):
    """Translated curves, in the order of the request."""

    target: Conditions
    translated: int = Field(examples=[1])
    """How many curves have a power."""
    median_module_pmp_w: float | None = Field(examples=[235.2])
    """The median of their power per module."""
    curves: list[TranslatedCurve]
