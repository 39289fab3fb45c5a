"""The API's documents. They are plain dicts, so fields that a later server adds pass through.

Times are RFC 3339 text in UTC.
"""

from typing import Any, Literal, TypedDict

IntervalLabel = Literal["start", "end", "instant"]


class Caveat(TypedDict):
    """A warning: a stable code, and a sentence for people."""

    code: str
    message: str


class Site(TypedDict):
    """A plant."""

    id: str
    name: str
    latitude: float
    longitude: float
    altitude_m: float
    timezone: str
    arrays: list[dict[str, Any]]
    created_at: str


class Channel(TypedDict):
    """One column of a source."""

    id: str
    name: str
    source: str
    unit: str | None
    calibrated_unit: str | None
    sent_unit: str | None
    quantity: str | None
    aggregation: str
    array: str | None
    sentinels: list[float]
    interval_label: IntervalLabel


class ReceivedChannel(TypedDict):
    """A column of an upload."""

    id: str
    name: str
    unit: str | None
    count: int


class RejectedRow(TypedDict):
    """A row that could not be read."""

    line: int
    reason: str
    text: str


class Receipt(TypedDict):
    """What an upload held, and what became of it."""

    id: str | None
    rows: int
    first: str | None
    last: str | None
    stored_values: int
    duplicate_rows: int
    conflicting_values: int
    rejected_rows: int
    channels: list[ReceivedChannel]
    rejected: list[RejectedRow]
    warnings: list[Caveat]
    detected: dict[str, Any] | None
    preview: dict[str, Any] | None


class UploadOptions(TypedDict, total=False):
    """How to read an upload and what to do with it. Most need none."""

    timezone: str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    interval_label: IntervalLabel | None
    device_column: str | None
    time_column: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    on_conflict: Literal["replace", "keep", "reject"] | None
    strict: bool | None
    dry_run: bool | None


class Analysis(TypedDict):
    """An analysis of any kind. The server's ``/docs`` describe each kind's request and result."""

    id: str
    kind: str
    site: str
    status: Literal["queued", "running", "succeeded", "failed"]
    created_at: str
    created_by: str
    finished_at: str | None
    summary: str | None
    request: dict[str, Any]
    result: Any
    warnings: list[Caveat]
    provenance: dict[str, Any] | None
    error: dict[str, Any] | None
