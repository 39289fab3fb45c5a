"""The CPV service's requests and answers. A characterization's options and result are the library's."""

from datetime import datetime
from typing import Annotated

from pydantic import ConfigDict, Field

from pvassay._base import Caveat, Frozen
from pvassay.cpv import CharacterizationOptions, ScanColumns
from pvassay.iv import Curve
from pvassay_platform.sites import SiteId

_Id = Annotated[str, Field(min_length=1, max_length=100)]


class CpvScan(Frozen):
    """A stored scan of a module's output while it is misaligned. It never changes."""

    id: str
    site: str = Field(examples=["demo"])
    name: str = Field(examples=["Module 17, after cleaning"])
    created_at: datetime
    sha256: str
    """Of the file as it was sent."""
    rows: int = Field(examples=[1681])
    first: datetime | None
    """The earliest sample's time; null for ready offsets without times."""
    last: datetime | None
    columns: ScanColumns = Field(examples=[{"x_column": "x_deg", "y_column": "y_deg", "power_column": "P"}])
    """Which of the file's columns were used, and for what."""
    warnings: list[Caveat]


class CharacterizationRequest(CharacterizationOptions):
    """A characterization. Only `scan` is needed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"scan": "SCAN_ID", "gamma_per_k": -0.0015, "thresholds": [0.9], "reference": "optimal"},
                {"scan": "SCAN_ID", "iv_curve": "CURVE_ID", "pointing": {"p95_deg": 0.3}},
            ]
        }
    )

    scan: _Id
    site: SiteId | None = None
    """The scan's site, which may be left out."""
    iv_curve: _Id | Curve | None = None
    """A stored curve's id, or a curve, taken on the sun. It gives the Vmp unless `vmp_v` does."""
