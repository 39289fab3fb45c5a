"""Bring a database to this release's revision, or explain why it is at another."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, MetaData, NullPool, Table, create_engine, inspect

from pvassay_platform.database.base import Database
from pvassay_platform.errors import SetupError


def _config() -> Config:
    config = Config()
    config.set_main_option(
        "script_location", str(Path(__file__).parents[1] / "migrations").replace("%", "%%")
    )
    return config


def revisions() -> list[str]:
    """List this release's revisions, oldest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()][::-1]


def current_revision(connection: Connection) -> str | None:
    """Return the database's revision, refusing one that a later release wrote."""
    found = MigrationContext.configure(connection).get_current_revision()
    if found and found not in revisions():
        raise SetupError(f"The database is at revision {found}, from a later release. Upgrade pvassay.")
    return found


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Run the migrations up to ``revision`` inside the caller's transaction."""
    current_revision(connection)
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def reflect(connection: Connection, revision: str) -> list[Table]:
    """Return the tables of ``revision`` as this database has them, each after those that it refers to.

    A rehearsal in memory tells which tables are ours, since a database can hold others.
    """
    with create_engine("sqlite://", poolclass=NullPool).begin() as rehearsal:
        upgrade(rehearsal, revision)
        names = [name for name in inspect(rehearsal).get_table_names() if name != "alembic_version"]
    found = MetaData()
    found.reflect(connection, only=names)
    return found.sorted_tables


def migrate(database: Database, revision: str = "head") -> None:
    """Run the migrations up to ``revision``: all of them or none, and one process at a time."""
    with database.exclusive("migrate") as held:
        held.commit(lambda connection: upgrade(connection, revision))


def check_revision(database: Database) -> None:
    """Refuse a database that is not at this release's revision."""
    with database.read() as connection:
        found, wanted = current_revision(connection), revisions()[-1]
    if found != wanted:
        state = f"is at revision {found}" if found else "is empty"
        raise SetupError(f"The database {state} and this release needs {wanted}. Run `pvassay migrate`.")
