"""The I-V service's requests and answers. Options and results are the library's."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from pvassay._base import Caveat, Frozen
from pvassay.iv import (
    CampaignOptions,
    CampaignResult,
    CoefficientOptions,
    Curve,
    Module,
    StringPower,
    TranslationOptions,
    UncertaintyInputs,
)
from pvassay.iv.campaign_types import Power
from pvassay.iv.curve import MAX_CURVES, Label, Sweep
from pvassay.iv.keypoints import KeyPoints
from pvassay.iv.options import Procedure, Wiring
from pvassay.iv.results import TranslatedCurve
from pvassay.signals import Signal
from pvassay_platform.sites import SiteId

CURVE_ID = r"^[A-Za-z0-9][A-Za-z0-9_.:-]{0,99}$"
CEC_PREFIX = "cec:"

_Name = Annotated[str, Field(min_length=1, max_length=200)]


def _form(value: object) -> str:
    if isinstance(value, str):
        return "name"
    is_power = isinstance(value, StringPower) or (isinstance(value, dict) and "pmp_w" in value)
    return "power" if is_power else "values"


def _name_or_values(value: object) -> str:
    return "name" if isinstance(value, str) else "values"


ModuleChoice = Annotated[
    Annotated[_Name, Tag("name")] | Annotated[Module, Tag("values")], Discriminator(_name_or_values)
]
CurveChoice = Annotated[
    Annotated[_Name, Tag("name")] | Annotated[Curve, Tag("values")], Discriminator(_name_or_values)
]
RowChoice = Annotated[
    Annotated[_Name, Tag("name")] | Annotated[Curve, Tag("values")] | Annotated[StringPower, Tag("power")],
    Discriminator(_form),
]


def _examples(*bodies: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


class NewCurve(Curve):
    """A curve to store."""

    id: str | None = Field(default=None, pattern=CURVE_ID)
    """Chosen by the client and unique within the site, so that sending the curve again is harmless."""


class CurveSummary(Frozen):
    """A stored curve without its points. It never changes."""

    id: str = Field(examples=["phone-7-0042"])
    site: str = Field(examples=["demo"])
    created_at: datetime
    string: str | None = Field(examples=["CB1-01"])
    region: str | None
    time: datetime | None
    irradiance_w_m2: float | None = Field(examples=[805])
    irradiance_after_w_m2: float | None
    cell_temp_c: float | None = Field(examples=[45])
    modules_in_series: int | None
    points: int = Field(examples=[100])
    has_twin: bool
    measured: KeyPoints
    flags: list[Caveat]
    """What is wrong with the sweep itself."""


class StoredCurve(CurveSummary):
    """A stored curve, with its points as they were sent."""

    voltage_v: list[float | None]
    current_a: list[float | None]
    twin: Sweep | None


class CurveReceipt(Frozen):
    """The curves of one post, in its order. All of them are stored, or none is."""

    id: str | None = Field(examples=["phone-7-0042"])
    """The curve's id, when there is only one."""
    created: int = Field(examples=[1])
    """How many were not stored before."""
    items: list[CurveSummary]
    warnings: list[Caveat]


class NewModule(Frozen):
    """A module to save under a name."""

    model_config = _examples(
        {"site": "demo", "name": "South field", "module": "cec:Canadian Solar Inc. CS6P-250P"}
    )

    site: SiteId
    name: _Name
    module: ModuleChoice
    """Its values, or `cec:` and a name from the CEC list."""


class NamedModule(Frozen):
    """A saved module, or one of the CEC list."""

    id: str = Field(examples=["cec:Canadian Solar Inc. CS6P-250P"])
    """An analysis takes this as its `module`; it also takes a saved module's name."""
    site: str | None
    name: str = Field(examples=["Canadian Solar Inc. CS6P-250P"])
    created_at: datetime | None
    module: Module
    warnings: list[Caveat]


class CurveSelection(Frozen):
    """The site's stored curves that meet every condition given, by time."""

    start: datetime | None = None
    end: datetime | None = None
    string: Label | None = None


class CurveSource(Wiring):
    """Which curves to use, and where their conditions come from."""

    site: SiteId | None = None
    """It may be left out where a stored curve's id says it."""
    module: ModuleChoice | None = None
    """Its values, a saved module's name or id, or `cec:` and a name from the CEC list."""
    module_name: _Name | None = None
    """For the report; filled in from `module`."""
    reference_module: ModuleChoice | None = None  # type: ignore[assignment]
    """The twin's calibrated values, in any form that `module` takes."""
    curves: list[CurveChoice] = Field(default_factory=list, max_length=MAX_CURVES)
    """Ids of stored curves, or curves themselves."""
    select: CurveSelection | None = None
    """Adds stored curves. The stored request lists them in `curves` instead."""
    irradiance: Signal | None = None
    """Stored channels, for curves that have a time and no irradiance. On a site with at most one array,
    it is by default the mean of the `poa` channels."""
    cell_temp: Signal | None = None
    """The same for temperature, and the `temp_module` channels."""

    def every_curve(self) -> list[str | Curve]:
        return list(self.curves)


class _OfCurves(CurveSource):
    module: ModuleChoice
    """Its values, a saved module's name or id, or `cec:` and a name from the CEC list."""

    @model_validator(mode="after")
    def _has_curves(self) -> Self:
        if not (self.curves or self.select):
            raise ValueError("give curves, or select stored ones")
        return self


class TranslationRequest(TranslationOptions, _OfCurves):
    """Curves to translate. Module values are per module, and results are for the string as traced."""

    model_config = _examples(
        {"site": "demo", "module": "Demo 300 (synthetic)", "curves": ["CURVE_ID"]},
        {
            "site": "demo",
            "procedure": "auto",
            "target": "stc",
            "modules_in_series": 10,
            "module": "cec:Canadian Solar Inc. CS6P-250P",
            "select": {"start": "2025-05-05", "end": "2025-05-06"},
            "irradiance": "das/poa_1",
            "cell_temp": "das/temp_module",
        },
    )

    reference_module: ModuleChoice | None = None  # type: ignore[assignment]
    """The twin's calibrated values, in any form that `module` takes."""


class CoefficientRequest(CoefficientOptions, _OfCurves):
    """Curves of one string or module, over a range of irradiance and temperature."""

    model_config = _examples(
        {"site": "demo", "module": "Demo 300 (synthetic)", "select": {"string": "CB1-01"}}
    )

    reference_module: ModuleChoice | None = None  # type: ignore[assignment]
    """The twin's calibrated values, in any form that `module` takes."""


class SoilingChoice(Frozen):
    """One string or module before and after cleaning: each a curve's id, a curve, or a power at STC."""

    soiled: RowChoice
    cleaned: RowChoice


class CampaignRequest(CampaignOptions, CurveSource):
    """A sample of the plant's strings, as curves, as powers that were translated elsewhere, or both."""

    model_config = _examples(
        {"site": "demo", "module": "Demo 300 (synthetic)", "select": {"start": "2025-05-05"}},
        {
            "site": "demo",
            "module_pmp_w": 243.81,
            "reference_pmp_w": 22.17,
            "rows": [
                {"string": "67-1", "region": "north", "modules": 10, "pmp_w": 1945, "twin_pmp_w": 21.64},
                {"string": "45-2", "region": "east", "modules": 9, "pmp_w": 1735, "twin_pmp_w": 21.45},
            ],
            "soiling": [{"soiled": {"pmp_w": 180.0}, "cleaned": {"pmp_w": 200.1}}],
            "plant": {"modules": 5910, "age_years": 3},
        },
    )

    name: _Name | None = None
    time: datetime | None = None
    """Its place in a string's trend; by default that of its middle curve, or else now."""
    rows: list[StringPower] = Field(default_factory=list, max_length=MAX_CURVES)
    soiling: list[SoilingChoice] = Field(default_factory=list, max_length=200)
    module_pmp_w: Power | None = None
    """One module's label; by default that of `module`."""
    reference_pmp_w: Power | None = None
    """The twin's rating; by default that of `reference_module`."""
    procedure: Procedure = "auto"
    uncertainty: UncertaintyInputs = UncertaintyInputs()

    def every_curve(self) -> list[str | Curve]:
        paired = (each for pair in self.soiling for each in (pair.soiled, pair.cleaned))
        return [*self.curves, *(each for each in paired if not isinstance(each, StringPower))]

    @model_validator(mode="after")
    def _has_strings(self) -> Self:
        if not (self.curves or self.select or self.rows):
            raise ValueError("give curves, select stored ones, or give rows of powers")
        if not self.module and (self.every_curve() or self.select or not self.module_pmp_w):
            raise ValueError("give module; for rows of powers alone, module_pmp_w will do")
        return self


class Campaign(CampaignResult):
    """A campaign's result."""

    curves: list[TranslatedCurve]
    """The request's curves at STC without their points, then those of the soiling pairs."""


class TrendPoint(Frozen):
    """A string in one campaign."""

    campaign: str
    time: datetime
    region: str | None
    pmp_w: float = Field(examples=[5940])
    deviation_pct: float = Field(examples=[-1.0])
    uncertainty_pct: float = Field(examples=[6.9])


class StringTrend(Frozen):
    """A string's power at STC across campaigns, oldest first, twin-corrected and as found."""

    site: str
    string: str = Field(examples=["CB1-01"])
    points: list[TrendPoint]
    change_pct_per_year: float | None = Field(examples=[-0.6])
    """The slope of a line through the points, against its start; null until they span half a year."""
