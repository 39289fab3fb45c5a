"""What a characterization can be asked."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pvassay._base import Frozen

Reference = Literal["optimal", "nominal", "nameplate"]
Method = Literal["surface", "literal"]

HEADLINE = 0.9
USUAL_THRESHOLDS = (0.95, HEADLINE, 0.8, 0.7, 0.5)

_Threshold = Annotated[float, Field(ge=0.05, lt=1)]
_Angle = Annotated[float, Field(ge=0, le=180)]
_Offset = Annotated[float, Field(ge=-180, le=180)]
_LONGEST_LOG = 100_000


class PointingErrors(Frozen):
    """How well a tracker points: `p95_deg`, or a log as `error_deg`, or a log as `x_deg` and `y_deg`."""

    p95_deg: float | None = Field(default=None, gt=0, le=30, examples=[0.3])
    """The error that is exceeded 5 % of the time. Errors are taken as normal and alike on both axes."""
    error_deg: tuple[_Angle, ...] | None = Field(default=None, min_length=1, max_length=_LONGEST_LOG)
    """Sizes of errors, taken to point in every direction equally often."""
    x_deg: tuple[_Offset, ...] | None = Field(default=None, min_length=1, max_length=_LONGEST_LOG)
    """Errors on the scan's own axes: tracker minus sun."""
    y_deg: tuple[_Offset, ...] | None = Field(default=None, min_length=1, max_length=_LONGEST_LOG)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.x_deg or ()) != len(self.y_deg or ()):
            raise ValueError("x_deg and y_deg need the same number of values")
        if sum(form is not None for form in (self.p95_deg, self.error_deg, self.x_deg)) != 1:
            raise ValueError("give exactly one of p95_deg, error_deg, or x_deg with y_deg")
        return self


class CharacterizationOptions(Frozen):
    """How to turn a scan into an acceptance angle."""

    thresholds: tuple[_Threshold, ...] = Field(default=USUAL_THRESHOLDS, min_length=1, max_length=20)
    """Shares of the reference power to find ellipses for: 0.9 for 90 %."""
    reference: Reference = "optimal"
    """What counts as 100 %: the power at the best alignment, at zero offset, or `nameplate_w`."""
    nameplate_w: float | None = Field(default=None, ge=1e-6, le=1e9)
    """The rating at `reference_dni_w_m2` and `reference_temp_c`."""
    method: Method = "surface"
    """`literal` fits the ellipse between the failing samples themselves, so that noise shrinks it."""
    gamma_per_k: float = Field(default=-0.0015, ge=-0.01, le=0.01)
    """Temperature coefficient of the scanned output: -0.0015 for a datasheet's -0.15 %/K."""
    reference_dni_w_m2: float = Field(default=900, ge=100, le=1400)
    reference_temp_c: float = Field(default=60, ge=0, le=100)
    """The module temperature to which power is corrected."""
    min_dni_w_m2: float | None = Field(default=None, ge=10, le=1450)
    """Samples under it are cloudy. By default 80 % of the scan's 90th percentile, and at least 200."""
    clock_offset_s: float = Field(default=0, ge=-86_400, le=86_400)
    """Added to the scan's times. A clock that is 10 s off moves the center by about 0.04°."""
    vmp_v: float | None = Field(default=None, ge=1e-3, le=3500)
    """The voltage at which a scan of current was held. It scales powers and leaves angles as they are."""
    angles_deg: tuple[_Angle, ...] | None = Field(default=None, max_length=100)
    """Pointing errors to find the power for. By default, even steps up to about half power."""
    pointing: PointingErrors | None = None
    """A tracker's errors, to find the power that the module keeps on it."""

    @model_validator(mode="after")
    def _has_nameplate(self) -> Self:
        if self.reference == "nameplate" and self.nameplate_w is None:
            raise ValueError("the reference `nameplate` needs nameplate_w")
        return self
