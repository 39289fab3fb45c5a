"""The CPV service's app."""

from fastapi import FastAPI

from pvassay_cpv.analysis import CHARACTERIZATION
from pvassay_cpv.routes import router
from pvassay_platform.runtime import Platform
from pvassay_platform.web.app import create_service

ANALYSES = [CHARACTERIZATION]


def create_app(platform: Platform) -> FastAPI:
    return create_service("cpv", platform, routers=[router], analyses=ANALYSES)
