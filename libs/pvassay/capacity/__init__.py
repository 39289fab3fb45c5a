"""Capacity testing, after ASTM E2848 and E2939. `run_capacity_test` does all of it."""

from pvassay.capacity.conditions import Conditions, ReportingConditions
from pvassay.capacity.filters import Filter, Period
from pvassay.capacity.model import combine_models
from pvassay.capacity.options import CapacityTest, Measured, Modeled, Sensor, Uncertainty
from pvassay.capacity.prepare import measured_channels
from pvassay.capacity.regression import Regression, SpectralCorrection, TemperatureCorrection
from pvassay.capacity.results import CapacityResult
from pvassay.capacity.run import CapacityOutcome, run_capacity_test

__all__ = [
    "CapacityOutcome",
    "CapacityResult",
    "CapacityTest",
    "Conditions",
    "Filter",
    "Measured",
    "Modeled",
    "Period",
    "Regression",
    "ReportingConditions",
    "Sensor",
    "SpectralCorrection",
    "TemperatureCorrection",
    "Uncertainty",
    "combine_models",
    "measured_channels",
    "run_capacity_test",
]
