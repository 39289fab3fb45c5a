"""What a characterization finds. Powers are fractions of the reference unless their name has a unit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import Field

from pvassay._base import Caveat, Frozen
from pvassay.cpv.options import CharacterizationOptions, Reference

if TYPE_CHECKING:
    import pandas as pd


class Offset(Frozen):
    """Where the tracker points, seen from the sun's direction in the module's frame."""

    x_deg: float = Field(examples=[0.04])
    """Positive toward greater azimuth."""
    y_deg: float = Field(examples=[-0.16])
    """Positive toward greater elevation."""


class Ellipse(Offset):
    """The largest ellipse of offsets that keep a threshold's power. `x_deg` and `y_deg` are its center."""

    semi_major_deg: float = Field(examples=[0.81])
    semi_minor_deg: float = Field(examples=[0.55])
    rotation_deg: float = Field(examples=[30])
    """Of the major axis, counterclockwise from +x, 0 to 180."""
    near_circle: bool
    """The axes differ by under 5 %, so noise decides the rotation: do not show it."""
    optimality_gap: float = Field(examples=[0.00002])
    """No ellipse among the same failing points has an area larger by more than this fraction."""
    sampling_gap: float = Field(examples=[0.13])
    """The largest distance from the rim to a sample, over the minor semi-axis. Good up to 0.25."""
    touches_scan_edge: bool
    """The scan ends before the power falls, so the true ellipse may be larger."""


class Width(Frozen):
    """The stretch of one line of a cross-shaped scan that keeps a threshold's power."""

    direction_deg: float = Field(examples=[90])
    """Counterclockwise from +x, 0 to 180."""
    full_width_deg: float | None = Field(examples=[1.2])
    """Null unless the power falls through the threshold on both sides."""


class Acceptance(Frozen):
    """The angles that keep one share of the reference power."""

    threshold: float = Field(examples=[0.9])
    centered: Ellipse | None = None
    """As mounted: centered on zero offset."""
    free: Ellipse | None = None
    """If the module were realigned to this ellipse's center."""
    centered_reason: Caveat | None = None
    """Why `centered` is null."""
    free_reason: Caveat | None = None
    """Why `free` is null."""
    half_angle_deg: float | None = Field(default=None, examples=[0.38])
    """As mounted, the error that is tolerated in every direction."""
    widths: list[Width] = Field(default_factory=list)
    """Only for a cross-shaped scan, which supports no ellipse."""


class PowerAtAngle(Frozen):
    """The power at one pointing error. A value is null where such errors leave the scan."""

    angle_deg: float = Field(examples=[0.5])
    least_fraction: float | None = Field(examples=[0.82])
    """As mounted, the least power for an error up to this size, in any direction."""
    mean_fraction: float | None = Field(examples=[0.94])
    """As mounted, the mean over all directions for an error of this size."""
    realigned_least_fraction: float | None = Field(examples=[0.93])
    realigned_mean_fraction: float | None = Field(examples=[0.96])


class PowerKept(Frozen):
    """The mean power on a tracker with given pointing errors."""

    mean_fraction: float = Field(examples=[0.991])
    outside_scan_fraction: float = Field(examples=[0])
    """The share of the errors that leave the scan. They count as no power."""


class OnTracker(Frozen):
    """The power kept on a tracker, with the module as mounted and realigned."""

    as_mounted: PowerKept
    realigned: PowerKept


class SampleCounts(Frozen):
    """What became of the scan's rows."""

    total: int = Field(examples=[1681])
    used: int = Field(examples=[1660])
    removed: dict[str, int] = Field(examples=[{"cloudy": 18, "outlier": 3}])
    """By cause: `missing`, `night`, `cloudy`, `off_sun` or `outlier`."""


class PowerMap(Frozen):
    """The fitted surface on a grid around the peak."""

    x_deg: list[float] = Field(examples=[[-0.5, 0, 0.5]])
    y_deg: list[float] = Field(examples=[[0, 0.5]])
    power_fraction: list[list[float | None]] = Field(examples=[[[0.93, 1, 0.96], [0.5, 0.81, None]]])
    """A row for each `y_deg`; null outside the scan."""


class CharacterizationResult(Frozen):
    """A module's power against its misalignment, in both directions."""

    reference: Reference
    reference_power_w: float | None = Field(examples=[100.05])
    """What counts as 100 %, at the reference DNI and temperature. Null if the scan does not tell it."""
    optimal_power_w: float | None = Field(default=None, examples=[100.05])
    nominal_power_w: float | None = Field(default=None, examples=[99.9])
    """At zero offset; null if the scan leaves that out."""
    headline: Acceptance
    """At 90 %, whichever thresholds were asked for."""
    thresholds: list[Acceptance]
    """The angle for a power, in the order asked."""
    angles: list[PowerAtAngle] = Field(default_factory=list)
    """The power for an angle. Realigned means aimed at the center of the headline's free ellipse."""
    tracker: OnTracker | None = None
    """Null without `pointing`, or if the scan is too sparse."""
    measure_next: list[Offset] = Field(default_factory=list)
    """Where further samples would close the gaps in the scan."""
    samples: SampleCounts
    noise_fraction: float | None = Field(default=None, examples=[0.008])
    """Robust standard deviation of the lit samples about the surface, over the optimal power."""
    map: PowerMap | None = None
    """Null if the scan is too sparse for one."""


@dataclass(frozen=True, eq=False)
class Characterization:
    """A result with all that led to it."""

    options: CharacterizationOptions
    """With every default filled in."""
    result: CharacterizationResult
    curve: list[Acceptance]
    """The usual thresholds together with those asked for, from high to low."""
    rows: "pd.DataFrame"
    """The scan with offsets, corrected output, `power_fraction` and `removed_by`."""
    warnings: list[Caveat]
