"""Transactions, locks and migrations behave alike on both databases."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError, IntegrityError

from pvassay_platform.database import connect
from pvassay_platform.database.schema import check_revision, migrate
from pvassay_platform.errors import SetupError
from pvassay_platform.settings import Settings
from pvassay_platform.tables import all_tables


def run(database, statement):
    return database.write(lambda connection: connection.execute(text(statement)).rowcount)


def numbers(connection):
    return connection.execute(text("SELECT n FROM t ORDER BY n")).scalars().all()


@pytest.fixture
def database(tmp_path, database_url):
    with closing(connect(Settings(data_dir=tmp_path, database_url=database_url))) as database:
        yield database


@pytest.fixture
def scratch(database):
    run(database, "CREATE TABLE t (n INTEGER PRIMARY KEY)")
    return database


def test_migrations_build_exactly_the_declared_tables(database):
    with pytest.raises(SetupError, match=r"is empty.*pvassay migrate"):
        check_revision(database)
    migrate(database)
    migrate(database)
    check_revision(database)
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), all_tables()) == []


def test_a_database_from_a_later_release_is_refused(database):
    migrate(database)
    run(database, "UPDATE alembic_version SET version_num = '9999'")
    for action in (migrate, check_revision):
        with pytest.raises(SetupError, match="later release"):
            action(database)


def test_a_failed_write_stores_nothing_and_spares_those_beside_it(scratch):
    def write(n):
        def work(connection):
            connection.execute(text(f"INSERT INTO t VALUES ({n})"))
            if n % 3 == 0:
                connection.execute(text(f"INSERT INTO t VALUES ({n})"))

        try:
            scratch.write(work)
        except IntegrityError:
            return None
        return n

    with ThreadPoolExecutor(10) as pool:
        acknowledged = [n for n in pool.map(write, range(90)) if n is not None]
    with scratch.read() as connection:
        assert numbers(connection) == acknowledged == [n for n in range(90) if n % 3]


def test_a_reader_keeps_its_snapshot_and_cannot_write(scratch):
    with scratch.read() as connection:
        assert numbers(connection) == []
        run(scratch, "INSERT INTO t VALUES (1)")
        assert numbers(connection) == []
        with pytest.raises(DBAPIError, match=r"read-?only"):
            connection.execute(text("INSERT INTO t VALUES (2)"))


def test_holders_of_a_lock_see_each_others_commits(scratch):
    def count_up(_):
        with scratch.exclusive("counter") as held:
            following = len(numbers(held.connection))
            time.sleep(0.002)
            held.commit(lambda connection: connection.execute(text(f"INSERT INTO t VALUES ({following})")))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(count_up, range(30)))
    with scratch.read() as connection:
        assert numbers(connection) == list(range(30))


def test_sqlite_commits_durably_with_foreign_keys(tmp_path):
    with closing(connect(Settings(data_dir=tmp_path))) as database:
        pragmas = ("journal_mode", "synchronous", "foreign_keys")
        values = database.write(lambda c: [c.exec_driver_sql(f"PRAGMA {name}").scalar() for name in pragmas])
    assert values == ["wal", 2, 1]


@pytest.mark.parametrize("url", ["mysql://user:secret@localhost/db", "secret"])
def test_an_unusable_url_is_refused_without_showing_it(url):
    with pytest.raises(SetupError, match="must look like") as caught:
        connect(Settings(database_url=url))
    assert "secret" not in str(caught.value)
