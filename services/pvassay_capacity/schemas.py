"""The capacity service's requests and answers. A test's options and result are the library's."""

from datetime import datetime, timedelta
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from pvassay._base import Caveat, Frozen
from pvassay.capacity import CapacityTest
from pvassay.formats.pvsyst import ModelOrigin
from pvassay_platform.sites import SiteId

_ModelId = Annotated[str, Field(min_length=1, max_length=100)]
_ArrayId = Annotated[str, Field(min_length=1, max_length=100)]


class CapacityModel(Frozen):
    """A stored simulation of a plant. It never changes."""

    id: str
    site: str = Field(examples=["demo"])
    name: str = Field(examples=["As built, VC3"])
    created_at: datetime
    sha256: str
    """Of the file as it was sent."""
    rows: int = Field(examples=[8760])
    columns: list[str] = Field(examples=[["GlobInc", "T_Amb", "WindVel", "E_Grid"]])
    units: dict[str, str | None] = Field(examples=[{"GlobInc": "W/m²", "E_Grid": "kW"}])
    """As written in the file. Values are held in W, W/m², °C and m/s."""
    sums: dict[str, float | None] = Field(examples=[{"GlobInc": 1794559.1, "E_Grid": 11062732133}])
    """Each column's sum as held: for hourly rows, Wh or Wh/m², to compare with the simulation's report."""
    first: str = Field(examples=["1990-01-01T00:00:00"])
    """Start of the first row, on the model's own clock."""
    last: str = Field(examples=["1990-12-31T23:00:00"])
    interval: timedelta
    origin: ModelOrigin
    warnings: list[Caveat]


class CapacityRequest(CapacityTest):
    """A capacity test. Once channels have quantities, `site`, `model` and the measured period suffice."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "site": "demo",
                    "model": "MODEL_ID",
                    "measured": {"start": "2025-05-05", "end": "2025-05-12"},
                },
                {
                    "site": "demo",
                    "model": "MODEL_ID",
                    "nameplate_w": 6000000,
                    "min_ratio": 0.97,
                    "measured": {
                        "start": "2025-05-05T00:00",
                        "end": "2025-05-12T00:00",
                        "power": "das/meter_power",
                        "poa": {"mean": ["das/poa_1", "das/poa_2"]},
                        "temp_air": "das/temp_air",
                        "wind_speed": "das/wind_speed",
                        "filters": [
                            {"type": "missing"},
                            {"type": "range", "variable": "poa", "min": 400, "max": 1400},
                            {"type": "irradiance_band", "fraction": 0.2},
                        ],
                    },
                    "reporting_conditions": {"poa_w_m2": 750, "temp_air_c": 25, "wind_speed_m_s": 2},
                },
            ]
        }
    )

    site: SiteId
    model: _ModelId | None = None
    """Without a model, only the measured capacity and the validity are found."""
    models: dict[_ArrayId, _ModelId] | None = Field(default=None, min_length=1, max_length=20)
    """One export per orientation, by the id of an array that faces that way, in place of `model`."""

    @model_validator(mode="after")
    def _one_kind_of_model(self) -> Self:
        if self.model and self.models:
            raise ValueError("give model or models, not both")
        return self

    def model_ids(self) -> list[str]:
        return [self.model] if self.model else list((self.models or {}).values())
