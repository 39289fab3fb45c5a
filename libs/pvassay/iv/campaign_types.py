"""What a campaign is given, and what it gives."""

from typing import Annotated, Literal

from pydantic import Field

from pvassay._base import Frozen
from pvassay.iv.curve import Label

Power = Annotated[float, Field(ge=0.001, le=1e7)]
_PlantPower = Annotated[float, Field(ge=1, le=1e11)]


class StringPower(Frozen):
    """One string's power at STC."""

    string: Label | None = None
    region: Label | None = None
    modules: int = Field(default=1, ge=1, le=1_000_000)
    pmp_w: Power
    """Before any twin correction."""
    twin_pmp_w: Power | None = None
    """The reference module's power at STC, from the same moment and by the same procedure."""
    uncertainty_pct: float | None = Field(default=None, ge=0, le=100)
    """Standard (k = 1). Without it 4.75 %, which the Mineirão study's budget adds up to."""


class SoilingPair(Frozen):
    """One string or module before and after cleaning."""

    soiled: StringPower
    cleaned: StringPower


class Plant(Frozen):
    """The plant that the strings stand for."""

    modules: int | None = Field(default=None, ge=1, le=100_000_000)
    nameplate_w: _PlantPower | None = None
    age_years: float | None = Field(default=None, ge=0.1, le=100)
    """Since the start of operation, or since `baseline_w` was measured."""
    baseline_w: _PlantPower | None = None
    """An earlier measured power. Without it, a loss per year is counted from the label."""
    expected_loss_pct_per_year: float = Field(default=0.7, ge=0, le=10)
    energy_kwh: float | None = Field(default=None, ge=0, le=1e12)
    """Delivered over some period, for the yield."""
    irradiation_kwh_m2: float | None = Field(default=None, ge=0.01, le=1e6)
    """In the modules' plane over the same period, for the performance ratio."""


class CampaignOptions(Frozen):
    """How strings become a plant's power."""

    plant: Plant = Plant()
    exclude_regions: list[Label] = Field(default_factory=list, max_length=1000)
    """Regions that are shown, but left out of the plant's figures."""
    combine: Literal["ratio", "additive"] = "ratio"
    """`additive` subtracts percentage points and applies the rest to the nameplate, as the study does."""
    weight: Literal["row", "string"] = "row"
    """Whether each row or each string counts once in the mean."""
    coverage_factor: float = Field(default=2, ge=1, le=4)
    interval_pct: float | None = Field(default=None, ge=0, le=100)
    """A half-width for the plant's power, in place of the computed one."""
    round_to_w: float | None = Field(default=None, ge=1, le=1e9)
    """Rounds the plant's power before its interval and yield are taken, as a contract or a paper may."""


class RankedString(Frozen):
    """One string, over all its rows. Powers are twin-corrected, and as found: with their dirt."""

    string: str = Field(examples=["CB3-01"])
    region: str | None
    rank: int
    """1 is the best."""
    rows: int
    modules: int
    pmp_w: float = Field(examples=[5620])
    deviation_pct: float = Field(examples=[-6.3])
    """From the label."""
    from_peers_pct: float = Field(examples=[-5.4])
    """From the median string."""
    outlier: bool
    """Whether that is over 5 % either way."""
    uncertainty_pct: float
    """Expanded."""
    excluded: bool


class RegionSummary(Frozen):
    """The strings of one region."""

    region: str | None
    strings: int
    deviation_pct: float
    excluded: bool


class PlantInterval(Frozen):
    """The range of the plant's power. The parts are expanded, and null when the range was given."""

    low_w: float = Field(examples=[1.183e6])
    high_w: float = Field(examples=[1.297e6])
    half_width_pct: float = Field(examples=[4.6])
    measurement_pct: float | None = None
    """Shared by all strings, so it does not shrink with their number."""
    sampling_pct: float | None = None
    soiling_pct: float | None = None


class YearlyLoss(Frozen):
    """The deficit spread evenly over the plant's age."""

    loss_pct_per_year: float
    expected_pct_per_year: float
    times_expected: float | None
    basis: Literal["baseline", "label"]
    """Against the label it is no degradation rate."""


class CorrectedYield(Frozen):
    """Yield and performance ratio on the measured power, and on the nameplate."""

    yield_kwh_kwp: float
    nameplate_yield_kwh_kwp: float
    performance_ratio: float | None
    nameplate_performance_ratio: float | None


class CampaignResult(Frozen):
    """From the strings' deficit against the label to the clean plant's power."""

    raw_deficit_pct: float = Field(examples=[22.0])
    """As translated."""
    twin_error_pct: float | None = Field(examples=[-2.9])
    """The twin's mean deviation from its rating."""
    corrected_deficit_pct: float = Field(examples=[19.7])
    """After the twin correction: the plant as found."""
    soiling_loss_pct: float | None = Field(examples=[9.3])
    """Of the clean power; with `additive`, points of the label."""
    deficit_pct: float = Field(examples=[11.4])
    """After both: the clean plant."""
    rated_w: float | None = Field(examples=[1.441e6])
    """What the deficit is applied to."""
    plant_power_w: float | None = Field(examples=[1.276e6])
    interval: PlantInterval | None
    yearly_loss: YearlyLoss | None
    corrected_yield: CorrectedYield | None
    strings: list[RankedString]
    regions: list[RegionSummary]
