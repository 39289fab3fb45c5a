"""Derived channels, as the API shows them."""

from pydantic import Field

from pvassay._base import Frozen
from pvassay.monitoring.derived import Formula
from pvassay.units import Aggregation, Quantity
from pvassay_ingestion.records import Record


class NewDerivedChannel(Frozen):
    """A channel that is computed on reading, from calibrated and checked values in base units."""

    name: str = Field(pattern=r"^[^/\x00-\x1f\x7f]{1,100}$", examples=["combiner_1_power"])
    """Its channel's id is `derived/` and this."""
    formula: Formula = Field(
        examples=[{"kind": "signal", "signal": {"product": ["das/combiner_1", "das/dc_voltage"]}}]
    )
    unit: str | None = Field(default=None, min_length=1, max_length=60, examples=["W"])
    """The unit that the formula gives; by default, what follows from its inputs."""
    quantity: Quantity | None = None
    aggregation: Aggregation | None = None
    """By default a sum for an integral or a counter, and otherwise as for any channel."""
    array: str | None = Field(default=None, max_length=100)


class DerivedChannel(Record, NewDerivedChannel):
    """A stored derived channel, with its defaults filled in."""

    channel: str = Field(examples=["derived/combiner_1_power"])
