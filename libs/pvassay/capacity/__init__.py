"""Capacity testing, after ASTM E2848 and E2939. `run_capacity_test` does all of it."""

from pvassay._default_signals import Sensor
from pvassay.capacity.conditions import Conditions, ReportingConditions
from pvassay.capacity.filters import Period
from pvassay.capacity.model import combine_models
from pvassay.capacity.options import CapacityTest, Measured, Modeled, Uncertainty
from pvassay.capacity.regression import Regression, SpectralCorrection, TemperatureCorrection
from pvassay.capacity.results import CapacityResult
from pvassay.capacity.run import CapacityOutcome, run_capacity_test

__all__ = [
    "CapacityOutcome",
    "CapacityResult",
    "CapacityTest",
    "Conditions",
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
    "run_capacity_test",
]
