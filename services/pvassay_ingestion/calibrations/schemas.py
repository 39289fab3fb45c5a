"""Calibrations, as the API shows them."""

from datetime import datetime

from pydantic import Field

from pvassay._base import Frozen
from pvassay.monitoring.calibration import SensorModel
from pvassay_ingestion.records import Record


class NewCalibration(Frozen):
    """How to read a channel while one sensor, with one certificate, was in place."""

    channel: str = Field(min_length=1, max_length=2001, examples=["das/Pyra1_mV"])
    start: datetime | None = Field(default=None, examples=["2024-03-01T00:00"])
    """Inclusive; since always if left out. A channel's periods may not overlap."""
    end: datetime | None = None
    """Exclusive; until further notice if left out."""
    sensor: SensorModel = Field(examples=[{"kind": "pyranometer", "responsivity_uv_per_w_m2": 8.62}])
    note: str | None = Field(default=None, max_length=2000, examples=["Serial 130841"])


class Calibration(Record, NewCalibration):
    """A stored calibration."""
