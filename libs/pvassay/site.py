"""Where a plant stands and how it is built."""

from collections import Counter
from datetime import tzinfo
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from pvassay._base import Frozen
from pvassay.timing import parse_zone

__all__ = ["Array", "Combiner", "Site", "Tracker"]

_Label = Annotated[str, Field(min_length=1, max_length=100)]
_Count = Annotated[int, Field(ge=1, le=100_000_000)]


class Tracker(Frozen):
    """A single-axis tracker."""

    axis_tilt_deg: float = Field(default=0, ge=0, le=90)
    axis_azimuth_deg: float = Field(default=180, ge=0, le=360)
    max_angle_deg: float = Field(default=60, gt=0, le=90)
    backtrack: bool = True
    gcr: float = Field(default=0.35, gt=0, le=1)
    """Ground coverage ratio: row width over row spacing."""


class Combiner(Frozen):
    """A combiner box and the strings that it joins."""

    id: _Label
    strings: _Count
    channel: str | None = None
    """The channel that measures its current."""


class Array(Frozen):
    """Modules of one rating that share an orientation or a tracker."""

    id: _Label
    modules: _Count
    stc_w: float = Field(gt=0, le=2000)
    """Rating of one module."""
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    """Clockwise from north."""
    tracker: Tracker | None = None
    ac_limit_w: float | None = Field(default=None, gt=0, le=1e11)
    """The most that its inverters deliver."""
    gamma_per_k: float | None = Field(default=None, ge=-0.01, le=0)
    """Temperature coefficient of power: -0.004 for a datasheet's -0.4 %/K."""
    bifaciality: float | None = Field(default=None, gt=0, le=1)
    modules_per_string: _Count | None = None
    strings: tuple[_Label, ...] = Field(default=(), max_length=50_000)
    """Names of its strings, as crews know them."""
    combiners: tuple[Combiner, ...] = Field(default=(), max_length=5000)

    @model_validator(mode="after")
    def _one_mounting(self) -> Self:
        angles = (self.tilt_deg, self.azimuth_deg)
        if (self.tracker is None and None in angles) or (self.tracker and angles != (None, None)):
            raise ValueError(f"array {self.id!r} needs either tilt_deg and azimuth_deg, or a tracker")
        return self

    @property
    def dc_w(self) -> float:
        """DC rating at STC [W]."""
        return self.modules * self.stc_w


class Site(Frozen):
    """A plant's place, clock and arrays."""

    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    """East is positive."""
    altitude_m: float = Field(default=0, ge=-500, le=9000)
    timezone: str
    """An IANA name such as America/Chicago, or an offset such as -06:00."""
    arrays: tuple[Array, ...] = Field(default=(), max_length=1000)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        zone = parse_zone(name)
        return str(zone).removeprefix("UTC") or "UTC"

    @field_validator("arrays")
    @classmethod
    def _distinct_arrays(cls, arrays: tuple[Array, ...]) -> tuple[Array, ...]:
        for name, count in Counter(array.id for array in arrays).items():
            if count > 1:
                raise ValueError(f"array id {name!r} is used {count} times")
        return arrays

    @property
    def zone(self) -> tzinfo:
        """The site's clock."""
        return parse_zone(self.timezone)

    @property
    def dc_w(self) -> float | None:
        """DC rating of all arrays at STC [W], or None when no array is described."""
        return sum(array.dc_w for array in self.arrays) or None
