"""A site, as requests describe it."""

from typing import Annotated

from pydantic import ConfigDict, Field

from pvassay._base import Frozen
from pvassay.site import Array, Site
from pvassay_platform.sites import SiteId

_Name = Annotated[str, Field(min_length=1, max_length=200)]


class NewSite(Site):
    """A plant."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "id": "austin",
                    "name": "Austin Solar",
                    "latitude": 30.3,
                    "longitude": -97.7,
                    "altitude_m": 190,
                    "timezone": "America/Chicago",
                    "arrays": [
                        {"id": "south", "modules": 7200, "stc_w": 545, "tilt_deg": 25, "azimuth_deg": 180}
                    ],
                }
            ]
        }
    )

    id: SiteId
    """Its name in URLs and in keys' lists. It cannot be changed."""
    name: _Name | None = None
    """Its name for people; the id by default."""


class SiteChange(Frozen):
    """The fields to change. Those that are left out stay as they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"name": "Austin Solar, phase 1"}]})

    name: _Name | None = None
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    altitude_m: float | None = Field(default=None, ge=-500, le=9000)
    timezone: str | None = Field(default=None, max_length=64)
    """Applies to later uploads and requests. Stored measurements do not move."""
    arrays: tuple[Array, ...] | None = Field(default=None, max_length=1000)
    """Replaces the whole list."""
