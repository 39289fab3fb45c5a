"""Choose the database that the settings name."""

from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError, DatabaseError

from pvassay_platform.database.base import Database
from pvassay_platform.database.postgres import PostgresDatabase
from pvassay_platform.database.sqlite import SqliteDatabase
from pvassay_platform.errors import SetupError
from pvassay_platform.settings import Settings

_USAGE = (
    "PVASSAY_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE; leave it unset for SQLite."
)


def sqlite_path(settings: Settings) -> Path | None:
    """Return the SQLite file that the settings name, or None when they name another database."""
    if settings.database_url is None:
        return settings.data_dir / "pvassay.db"
    scheme, _, path = settings.database_url.get_secret_value().partition(":///")
    return Path(path) if scheme == "sqlite" and path else None


def connect(settings: Settings) -> Database:
    """Open ``database_url``, or SQLite in the data folder when there is none."""
    if path := sqlite_path(settings):
        try:
            return SqliteDatabase(path)
        except (OSError, DatabaseError) as error:
            raise SetupError(f"Cannot open the database {path}: {getattr(error, 'orig', error)}") from error
    assert settings.database_url
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (ArgumentError, ValueError):
        raise SetupError(_USAGE) from None
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise SetupError(_USAGE)
    return PostgresDatabase(url, settings.database_connections)
