"""A curve as a tracer gives it."""

import math
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field

from pvassay._base import Frozen

MAX_POINTS = 20_000
MAX_CURVES = 10_000

Label = Annotated[str, Field(min_length=1, max_length=100)]
Count = Annotated[int, Field(ge=1, le=1000)]
_AnyNumber = Annotated[float, Field(allow_inf_nan=True)]
_Samples = Annotated[list[_AnyNumber | None], Field(max_length=MAX_POINTS)]
Reading = Annotated[
    _AnyNumber | None, AfterValidator(lambda value: value if value is None or math.isfinite(value) else None)
]


class Sweep(Frozen):
    """The points of one sweep, in any order and with either sign. A missing sample is null."""

    voltage_v: _Samples = Field(examples=[[0, 100, 200, 260, 280, 300, 320, 340, 353]])
    current_a: _Samples = Field(examples=[[7.25, 7.22, 7.18, 7.02, 6.72, 6.0, 4.5, 2.1, 0]])


class Curve(Sweep):
    """A sweep and its circumstances. All but the points may be left out."""

    irradiance_w_m2: Reading = Field(default=None, examples=[805])
    """In the plane of the modules."""
    irradiance_after_w_m2: Reading = None
    """A second reading, after the sweep, to tell whether the light held."""
    cell_temp_c: Reading = Field(default=None, examples=[45])
    string: Label | None = Field(default=None, examples=["CB1-01"])
    region: Label | None = None
    time: datetime | None = None
    modules_in_series: Count | None = None
    """For a string whose length differs from the others'."""
    twin: Sweep | None = None
    """The reference module's sweep at the same moment."""
