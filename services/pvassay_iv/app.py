"""The I-V service's app."""

from typing import Any

from fastapi import FastAPI

from pvassay_iv.analysis import COEFFICIENTS, TRANSLATION
from pvassay_iv.campaigns import CAMPAIGN
from pvassay_iv.routes import router
from pvassay_platform.analyses import AnalysisKind
from pvassay_platform.runtime import Platform
from pvassay_platform.web.app import create_service

ANALYSES: list[AnalysisKind[Any, Any]] = [TRANSLATION, CAMPAIGN, COEFFICIENTS]


def create_app(platform: Platform) -> FastAPI:
    return create_service("iv", platform, routers=[router], analyses=ANALYSES)
