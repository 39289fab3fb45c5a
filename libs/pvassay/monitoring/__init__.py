"""Monitoring a plant: what its channels measure, whether they are sound, and how well it produces."""

from pvassay.monitoring.calibration import (
    Pyranometer,
    pyranometer_irradiance,
    rtd_resistance,
    rtd_temperature,
)
from pvassay.monitoring.clock import ClockCheck, check_clock
from pvassay.monitoring.losses import CombinerShare, compare_combiners, soiling_ratio
from pvassay.monitoring.performance import Yields, performance_terms, yields
from pvassay.monitoring.suggestions import Suggestion, suggest
from pvassay.monitoring.wind import WindDirection, wind_direction

__all__ = [
    "ClockCheck",
    "CombinerShare",
    "Pyranometer",
    "Suggestion",
    "WindDirection",
    "Yields",
    "check_clock",
    "compare_combiners",
    "performance_terms",
    "pyranometer_irradiance",
    "rtd_resistance",
    "rtd_temperature",
    "soiling_ratio",
    "suggest",
    "wind_direction",
    "yields",
]
