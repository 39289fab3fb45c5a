"""The forecast service's app."""

from typing import Any

from fastapi import FastAPI

from pvassay_forecast.calibrations import CALIBRATION
from pvassay_forecast.forecasts import FORECAST
from pvassay_forecast.routes import router
from pvassay_platform.analyses import AnalysisKind
from pvassay_platform.runtime import Platform
from pvassay_platform.web.app import create_service

ANALYSES: list[AnalysisKind[Any, Any]] = [CALIBRATION, FORECAST]


def create_app(platform: Platform) -> FastAPI:
    return create_service("forecast", platform, routers=[router], analyses=ANALYSES)
