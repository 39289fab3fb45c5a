"""One way to read and write, on SQLite and on PostgreSQL."""

from pvassay_platform.database.base import Database, Exclusive, upsert
from pvassay_platform.database.connect import connect

__all__ = ["Database", "Exclusive", "connect", "upsert"]
