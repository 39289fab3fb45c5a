"""Base types of options and results, which the HTTP API reuses as its schemas."""

from datetime import timedelta

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

MICROSECOND = timedelta(microseconds=1)


def nullable(values: Floats) -> list[float | None]:
    """List numbers for a result, with None in place of NaN."""
    return [None if value != value else value for value in values.tolist()]


class Frozen(BaseModel):
    """An immutable model that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_by_name=True,
        serialize_by_alias=True,
    )


class Caveat(Frozen):
    """Something the reader of a result should know, which did not prevent it."""

    code: str
    message: str
