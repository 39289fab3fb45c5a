"""What a service declares about one kind of analysis."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from pydantic import BaseModel
from sqlalchemy import Connection

from pvassay._base import Caveat
from pvassay_platform.analyses.schemas import Provenance
from pvassay_platform.database import Database
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.settings import Settings
from pvassay_platform.sites import StoredSite

if TYPE_CHECKING:
    import pandas as pd

    from pvassay_platform.reports import Report

RequestT = TypeVar("RequestT", bound=BaseModel)
ResultT = TypeVar("ResultT", bound=BaseModel)


@dataclass(frozen=True)
class Context:
    """What a running analysis may use. Load inside one ``database.read()``, then compute outside it."""

    id: str
    site: StoredSite
    database: Database
    settings: Settings
    created_at: datetime


@dataclass(frozen=True)
class Outcome(Generic[RequestT, ResultT]):
    """What a successful run hands back to be stored for good."""

    request: RequestT
    """The request with every default filled in."""
    result: ResultT
    data: pd.DataFrame
    """The rows used, as ``data.csv`` shows them. The index is not kept: make time a column."""
    summary: str
    """The headline in one short sentence, for lists and notices."""
    warnings: Sequence[Caveat] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """JSON that the report needs and the API does not show."""
    record: Callable[[Connection], object] | None = None
    """Further writes, to the service's own tables, that commit together with the result."""


@dataclass(frozen=True)
class Finished(Generic[RequestT, ResultT]):
    """A successful analysis as it was stored; ``provenance.site`` is the site as it was then."""

    id: str
    finished_at: datetime
    request: RequestT
    result: ResultT
    warnings: list[Caveat]
    provenance: Provenance
    details: Mapping[str, Any]
    data: pd.DataFrame


@dataclass(frozen=True)
class AnalysisKind(Generic[RequestT, ResultT]):
    """One kind of analysis."""

    name: str
    """Stored with each analysis, so it never changes: ``capacity_test``."""
    path: str
    """The collection's route: ``/v1/capacity/tests``."""
    noun: str
    """What messages call it: ``capacity test``."""
    description: str
    """What the POST does, for the API's documentation."""
    permission: Permission
    request: type[RequestT]
    result: type[ResultT]
    locate: Callable[[Connection, Caller, RequestT], str]
    """Return the id of the request's site, after checking that the caller sees it (``require_site``) and
    that every id in the body belongs to it (``sites.find``). It must be quick."""
    run: Callable[[Context, RequestT], Outcome[RequestT, ResultT]]
    """Load and compute, off the event loop. Raise ``InputError`` when the data supports no result."""
    report: Callable[[Finished[RequestT, ResultT]], Report]
    """Build the report from what was stored alone. Warnings go near its top; provenance is appended."""
