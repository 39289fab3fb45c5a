"""A client for the pvassay HTTP API."""

from pvassay_client._client import Client
from pvassay_client._errors import ApiError, ClientError

__all__ = ["ApiError", "Client", "ClientError"]
