"""The capacity service's app."""

from fastapi import FastAPI

from pvassay_capacity.analysis import CAPACITY_TEST
from pvassay_capacity.routes import router
from pvassay_platform.runtime import Platform
from pvassay_platform.web.app import create_service

ANALYSES = [CAPACITY_TEST]


def create_app(platform: Platform) -> FastAPI:
    return create_service("capacity", platform, routers=[router], analyses=ANALYSES)
