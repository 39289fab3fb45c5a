"""A client for the pvassay HTTP API. pandas and pyarrow are imported only where a frame is used."""

from pvassay_client._client import Client
from pvassay_client._errors import AnalysisTimeoutError, ApiError, ClientError, UnreachableError
from pvassay_client._types import (
    Analysis,
    Caveat,
    Channel,
    Receipt,
    ReceivedChannel,
    RejectedRow,
    Site,
    UploadOptions,
)

__all__ = [
    "Analysis",
    "AnalysisTimeoutError",
    "ApiError",
    "Caveat",
    "Channel",
    "Client",
    "ClientError",
    "Receipt",
    "ReceivedChannel",
    "RejectedRow",
    "Site",
    "UnreachableError",
    "UploadOptions",
]
