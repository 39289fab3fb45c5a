"""Identifiers and the clock."""

import secrets
import time
from datetime import UTC, datetime


def new_id(prefix: str) -> str:
    """Return an unguessable id; ids with one prefix sort in the order they were made."""
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"


def now() -> datetime:
    """Return the present time in UTC."""
    return datetime.now(UTC)
