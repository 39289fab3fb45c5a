"""The shapes that a signal can take. They are public through ``pvassay.signals``."""

import math
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError
from typing_extensions import TypeAliasType

from pvassay._base import Frozen
from pvassay.geometry import DEFAULT_ALBEDO
from pvassay.site import Tracker

MAX_DEPTH = 8
MAX_CHANNELS = 5000
_KINDS = ("mean", "sum", "product", "weighted", "bifacial", "transposed", "modeled_rear")


def _kind(value: object) -> str | None:
    if isinstance(value, str):
        return "channel"
    keys = type(value).model_fields if isinstance(value, BaseModel) else value
    return next((kind for kind in _KINDS if kind in keys), None) if isinstance(keys, dict) else None


def _number_or_signal(value: object) -> str:
    return "number" if isinstance(value, int | float) and not isinstance(value, bool) else "signal"


def _without_tag(value: object, handler: ValidatorFunctionWrapHandler) -> Any:
    """Drop the union's tag from error locations, so that they are paths into the user's JSON."""
    try:
        return handler(value)
    except ValidationError as error:
        details = [
            InitErrorDetails(
                type=PydanticCustomError(e["type"], e["msg"]), loc=e["loc"][1:], input=e["input"]
            )
            for e in error.errors()
        ]
        raise ValidationError.from_exception_data("Signal", details) from None


class _Derived(Frozen):
    @model_validator(mode="before")
    @classmethod
    def _within_limits(cls, data: object) -> object:
        pending, channels = [(data, 0)], 0
        while pending:
            item, depth = pending.pop()
            if isinstance(item, str):
                channels += 1
            elif isinstance(item, list | tuple):
                pending += [(part, depth) for part in item]
            elif isinstance(item, dict | BaseModel):
                depth += _kind(item) is not None
                pending += [(part, depth) for part in dict(item).values()]
            if depth > MAX_DEPTH:
                raise ValueError(f"a signal may nest at most {MAX_DEPTH} deep")
            if channels > MAX_CHANNELS:
                raise ValueError(f"a signal may name at most {MAX_CHANNELS} channels")
        return data


class Mean(_Derived):
    """The mean of redundant sensors. A missing one is skipped."""

    mean: tuple["Signal", ...] = Field(min_length=1, max_length=MAX_CHANNELS)


class Sum(_Derived):
    """The sum of parts, such as inverters. It is missing when any part is."""

    sum: tuple["Signal", ...] = Field(min_length=1, max_length=MAX_CHANNELS)


class Product(_Derived):
    """The product of signals and numbers, such as current × voltage. It is missing when any factor is."""

    product: tuple["Factor", ...] = Field(min_length=1, max_length=10)

    @model_validator(mode="after")
    def _not_constant(self) -> Self:
        if all(isinstance(factor, float) for factor in self.product):
            raise ValueError("a product needs at least one channel among its factors")
        return self


class WeightedPart(Frozen):
    """The signal of one array, and the array's size."""

    signal: "Signal"
    modules: int = Field(ge=1, le=100_000_000)
    stc_w: float | None = Field(default=None, ge=1e-3, le=2000)
    """Rating of one module. Give it for every part or for none."""


class Weighted(_Derived):
    """A mean over arrays by DC rating, or else by module count. It is missing when any part is."""

    weighted: tuple[WeightedPart, ...] = Field(min_length=1, max_length=1000)

    @model_validator(mode="after")
    def _one_kind_of_weight(self) -> Self:
        if len({part.stc_w is None for part in self.weighted}) > 1:
            raise ValueError("give stc_w for every part of a weighted signal, or for none")
        return self


class BifacialSides(Frozen):
    """The irradiance on both sides of a module, and how much the rear counts."""

    front: "Signal"
    rear: "Signal"
    bifaciality: float = Field(ge=0, le=1)
    rear_shade: float = Field(default=0, ge=0, le=1)
    """Share of the rear irradiance that the racking blocks."""


class Bifacial(_Derived):
    """Total irradiance: front + rear × bifaciality × (1 − rear_shade)."""

    bifacial: BifacialSides


class Plane(Frozen):
    """Horizontal irradiance, and the fixed or tracking plane that it falls on."""

    ghi: "Signal"
    dhi: "Signal | None" = None
    """Without it, diffuse irradiance is estimated from GHI (Erbs)."""
    tilt_deg: float | None = Field(default=None, ge=0, le=90)
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    """Clockwise from north."""
    tracker: Tracker | None = None
    albedo: "Albedo" = DEFAULT_ALBEDO
    """A fraction, or the signal that measures it."""

    @model_validator(mode="after")
    def _one_mounting(self) -> Self:
        angles = (self.tilt_deg, self.azimuth_deg)
        if (self.tracker is None and None in angles) or (self.tracker and angles != (None, None)):
            raise ValueError("give either tilt_deg and azimuth_deg, or a tracker")
        return self


class Transposed(_Derived):
    """Plane-of-array irradiance computed from horizontal irradiance (Perez)."""

    transposed: Plane


class Rows(Plane):
    """A plane that is repeated in long, evenly spaced rows."""

    height_m: float = Field(ge=0.05, le=30)
    """Height of a row's center above the ground."""
    pitch_m: float = Field(ge=0.5, le=100)
    """Distance from one row to the next."""
    gcr: float | None = Field(default=None, ge=0.01, le=1)
    """Row width over pitch, for fixed rows. A tracker has its own."""

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        if (self.gcr is None) == (self.tracker is None):
            raise ValueError("give gcr once: here for fixed rows, or inside the tracker")
        steepest = self.tracker.max_angle_deg if self.tracker else self.tilt_deg or 0
        drop = self.coverage * self.pitch_m / 2 * math.sin(math.radians(steepest))
        if self.height_m < drop:
            raise ValueError(f"height_m is that of the row's center; under {drop:.2f} m it hits the ground")
        return self

    @property
    def coverage(self) -> float:
        """The ground coverage ratio, wherever it was given."""
        return self.tracker.gcr if self.tracker else self.gcr or 0


class ModeledRear(_Derived):
    """Rear irradiance computed from horizontal irradiance and albedo (infinite sheds)."""

    modeled_rear: Rows


Signal = TypeAliasType(
    "Signal",
    Annotated[
        Annotated[str, Field(min_length=1, max_length=1000), Tag("channel")]
        | Annotated[Mean, Tag("mean")]
        | Annotated[Sum, Tag("sum")]
        | Annotated[Product, Tag("product")]
        | Annotated[Weighted, Tag("weighted")]
        | Annotated[Bifacial, Tag("bifacial")]
        | Annotated[Transposed, Tag("transposed")]
        | Annotated[ModeledRear, Tag("modeled_rear")],
        Discriminator(
            _kind,
            custom_error_type="invalid_signal",
            custom_error_message=f"A signal is a channel id, or an object with one of: {', '.join(_KINDS)}",
        ),
        WrapValidator(_without_tag),
        Field(
            description="A channel id (for a model, a column name), or a rule that combines signals. "
            f"Rules nest up to {MAX_DEPTH} deep and name up to {MAX_CHANNELS} channels.",
        ),
    ],
)
Factor = Annotated[
    Annotated[float, Field(ge=-1e12, le=1e12), Tag("number")] | Annotated[Signal, Tag("signal")],
    Discriminator(_number_or_signal),
    WrapValidator(_without_tag),
]
Albedo = Annotated[
    Annotated[float, Field(ge=0, le=1), Tag("number")] | Annotated[Signal, Tag("signal")],
    Discriminator(_number_or_signal),
    WrapValidator(_without_tag),
]

for _model in (Mean, Sum, Product, WeightedPart, Weighted, BifacialSides, Bifacial):
    _model.model_rebuild()
for _plane_model in (Plane, Transposed, Rows, ModeledRear):
    _plane_model.model_rebuild()
