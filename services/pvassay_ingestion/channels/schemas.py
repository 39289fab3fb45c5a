"""Channels, as the API shows and changes them."""

from typing import Self

from pydantic import ConfigDict, Field

from pvassay._base import Frozen
from pvassay.timing import IntervalLabel
from pvassay.units import Aggregation, Quantity
from pvassay_platform import series


class Channel(Frozen):
    """One column of a source."""

    id: str = Field(examples=["das/meter_power"])
    name: str = Field(examples=["meter_power"])
    source: str = Field(examples=["das"])
    unit: str | None = Field(examples=["kW"])
    """The unit that its values are sent in."""
    calibrated_unit: str | None = Field(default=None, examples=[None])
    """The unit that its calibrations give, where that is another."""
    sent_unit: str | None = Field(examples=["kW"])
    """The unit that a file's header first stated."""
    quantity: Quantity | None
    aggregation: Aggregation
    """How its values are reduced to an interval."""
    array: str | None = Field(examples=["south"])
    sentinels: tuple[float, ...] = Field(examples=[[-999, -9999, -99999]])
    """Values that mean "no reading". They are stored, and read as null."""
    interval_label: IntervalLabel

    @classmethod
    def of(cls, channel: series.Channel) -> Self:
        calibrated = channel.unit if channel.unit != channel.stored_unit else None
        shown = cls.model_validate(channel, from_attributes=True)
        return shown.model_copy(update={"unit": channel.stored_unit, "calibrated_unit": calibrated})


class ChannelChange(Frozen):
    """The fields to change on one channel. One that is left out stays, and null clears it."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"id": "das/meter_power", "unit": "W", "quantity": "ac_power"}]}
    )

    id: str = Field(max_length=2001)
    unit: str | None = Field(default=None, max_length=60)
    """The unit that the values are really in. Nothing stored is rescaled."""
    quantity: Quantity | None = None
    aggregation: Aggregation | None = None
    """Null returns to the default, which follows the logger's header and the quantity."""
    array: str | None = Field(default=None, max_length=100)
    """The id of one of the site's arrays."""
    sentinels: tuple[float, ...] | None = Field(default=None, max_length=50)
