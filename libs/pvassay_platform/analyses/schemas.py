"""An analysis as the API shows it."""

from datetime import datetime
from typing import Generic, Literal, TypeVar

from pydantic import Field

from pvassay._base import Caveat, Frozen
from pvassay_platform.errors import Problem
from pvassay_platform.sites import StoredSite

Status = Literal["queued", "running", "succeeded", "failed"]

RequestT = TypeVar("RequestT")
ResultT = TypeVar("ResultT")


class Provenance(Frozen):
    """What a result was computed from, and with what."""

    inputs_sha256: str
    """Digest of the completed request and of every row in `data.csv`."""
    rows: int
    versions: dict[str, str] = Field(examples=[{"pvassay": "0.1.0", "numpy": "2.4.6"}])
    site: StoredSite
    """The site as it was described at the time."""


class AnalysisSummary(Frozen):
    """An analysis without its request and result."""

    id: str
    kind: str = Field(examples=["capacity_test"])
    site: str
    status: Status
    created_at: datetime
    created_by: str
    """The name of the key that asked for it."""
    finished_at: datetime | None
    summary: str | None
    """The headline of the result, or the reason for a failure."""


class Analysis(AnalysisSummary, Generic[RequestT, ResultT]):
    """An analysis. Once finished it never changes."""

    request: RequestT
    """After success, with every default filled in."""
    result: ResultT | None
    warnings: list[Caveat]
    provenance: Provenance | None
    error: Problem | None


class NewLink(Frozen):
    """A read-only link to one report, for someone without a key."""

    name: str = Field(default="", max_length=200, examples=["For the lender"])
    expires_at: datetime | None = None
    """Thirty days from now unless given, and at most a year."""


class Link(Frozen):
    """A link, without its secret."""

    id: str
    name: str
    created_at: datetime
    expires_at: datetime


class IssuedLink(Link):
    """A new link. Its addresses are shown only now; they are relative unless `PVASSAY_PUBLIC_URL` is set."""

    url: str
    pdf_url: str
