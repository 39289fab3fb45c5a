"""Forecasts of a plant's power from weather, calibrated on the plant's own history."""

from pvassay.forecast.calibration import calibrate
from pvassay.forecast.model import Model
from pvassay.forecast.options import CalibrationOptions
from pvassay.forecast.prediction import predict, uncalibrated_model
from pvassay.forecast.results import CalibrationResult, ForecastResult
from pvassay.forecast.samples import Samples
from pvassay.forecast.system import System, SystemArray
from pvassay.forecast.weather import Weather

__all__ = [
    "CalibrationOptions",
    "CalibrationResult",
    "ForecastResult",
    "Model",
    "Samples",
    "System",
    "SystemArray",
    "Weather",
    "calibrate",
    "predict",
    "uncalibrated_model",
]
