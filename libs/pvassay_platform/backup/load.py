"""Fill an empty database from a backup, in one transaction.

The tables are made at the backup's revision, filled by reflection and then migrated, so a backup of any
earlier release needs nothing but the migrations.
"""

from sqlalchemy import Connection, Table, func, insert, literal, select, text

from pvassay_platform.backup.archive import Archive
from pvassay_platform.database import Database
from pvassay_platform.database.schema import current_revision, reflect, upgrade
from pvassay_platform.errors import SetupError


def restore(database: Database, archive: Archive) -> None:
    """Restore all of it or nothing. The database may have been migrated, but must hold no row."""

    def load(connection: Connection) -> None:
        _drop_empty_tables(connection)
        upgrade(connection, archive.manifest.revision)
        tables = reflect(connection, archive.manifest.revision)
        if differing := {table.name for table in tables} ^ archive.manifest.tables.keys():
            raise _mismatch(min(differing))
        for table in tables:
            _fill(connection, table, archive)
        upgrade(connection)

    with database.exclusive("migrate") as held:
        held.commit(load)


def _drop_empty_tables(connection: Connection) -> None:
    if (revision := current_revision(connection)) is None:
        return
    for table in reversed(reflect(connection, revision)):
        if connection.dialect.name == "postgresql":  # or a running service could add a row after the check
            connection.execute(text(f"LOCK TABLE {_quoted(connection, table)}"))
        if connection.execute(select(literal(1)).select_from(table).limit(1)).first():
            raise SetupError(
                f"The database is not empty: it holds {table.name.replace('_', ' ')}. Nothing was restored. "
                "Restore into a new data folder or a new database, before any server starts on it."
            )
        table.drop(connection)
    connection.execute(text("DROP TABLE alembic_version"))


def _fill(connection: Connection, table: Table, archive: Archive) -> None:
    for rows in archive.batches(table.name):
        if rows[0].keys() != set(table.columns.keys()):
            raise _mismatch(table.name)
        connection.execute(insert(table), rows)
    if connection.scalar(select(func.count()).select_from(table)) != archive.manifest.tables[table.name].rows:
        raise _mismatch(table.name)
    if connection.dialect.name == "postgresql":  # SQLite moves its counters by itself
        if (serial := table.autoincrement_column) is not None:
            sequence = func.pg_get_serial_sequence(_quoted(connection, table), serial.name)
            connection.execute(select(func.setval(sequence, func.max(serial))))
        connection.execute(text(f"ANALYZE {_quoted(connection, table)}"))


def _quoted(connection: Connection, table: Table) -> str:
    return connection.dialect.identifier_preparer.format_table(table)


def _mismatch(table: str) -> SetupError:
    return SetupError(
        f"The backup's table {table} does not agree with its manifest or revision. Nothing was restored."
    )
