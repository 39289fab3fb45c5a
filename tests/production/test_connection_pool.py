"""A process with few connections to PostgreSQL and many threads keeps moving."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import select, text

from pvassay_platform.database import connect
from pvassay_platform.settings import Settings
from tests.support.loggers import as_csv, assert_holds, planted
from tests.support.server import ok, threaded_server


@pytest.fixture
def settings(postgres):
    return Settings(database_url=postgres.new_database(), database_connections=4)


def test_threads_that_all_need_a_second_connection_get_one_within_the_budget(settings):
    everyone_has_one = threading.Barrier(3, timeout=20)
    opened = text("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()")

    def nest(_):
        with database.read():
            everyone_has_one.wait()
            return database.write(lambda connection: connection.scalar(opened))

    with closing(connect(settings)) as database, ThreadPoolExecutor(12) as pool:
        assert max(pool.map(nest, range(12))) == 4


def test_threads_that_wait_for_a_lock_use_no_connection(settings):
    arrived = threading.Barrier(11)

    def wait_for_lock():
        arrived.wait()
        with database.exclusive("busy") as held:
            return held.names

    def read():
        with database.read() as connection:
            return connection.scalar(select(1))

    with closing(connect(settings)) as database, ThreadPoolExecutor(11) as pool:
        with database.exclusive("busy"):
            waiting = [pool.submit(wait_for_lock) for _ in range(10)]
            arrived.wait()
            assert [pool.submit(read).result(20) for _ in range(50)] == [1] * 50
        assert [future.result() for future in waiting] == [{"busy"}] * 10


def test_without_waiting_only_the_locks_that_no_replica_holds_are_taken(settings):
    with closing(connect(settings)) as one, closing(connect(settings)) as other:
        with one.exclusive("b", "d"):
            for database in (one, other):
                with database.exclusive("d", "c", "b", "a", wait=False) as held:
                    assert held.names == {"a", "c"}
        with other.exclusive("b", "d", wait=False) as held:
            assert held.names == {"b", "d"}


def test_sixty_callers_are_served_with_two_connections(postgres, tmp_path):
    with threaded_server(tmp_path, database_url=postgres.new_database(), database_connections=2) as server:
        api, table = server.api, planted(range(120))
        site = api.new_site()

        def call(number):
            api.upload(site, f"das{number % 2}", as_csv(table[number // 2 * 4 :][:4]))
            ok(api.get(f"/v1/sites/{site}/latest"))

        with ThreadPoolExecutor(60) as pool:
            list(pool.map(call, range(60)))
        for source in ("das0", "das1"):
            assert_holds(api, site, source, table)
