"""Fixtures for all tests. Servers are shared for speed, so each test makes a site of its own."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

pytest.register_assert_rewrite("tests.support")

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever modules are loaded, so examples would depend on order.
providers._get_local_constants = providers.Constants


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With PVASSAY_TEST_NO_SKIP, as in CI, a test that skips fails."""
    report = yield
    if report.skipped and os.environ.get("PVASSAY_TEST_NO_SKIP"):
        report.outcome, report.longrepr = "failed", f"skipped where no test may be: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _no_outside_settings():
    """Keep a developer's own PVASSAY_ settings, such as a database, out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("PVASSAY_") and not name.startswith("PVASSAY_TEST_"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of public reference files, which the project does not ship."""
    folder = Path(os.environ.get("PVASSAY_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference files are absent; set PVASSAY_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def postgres():
    from tests.support.daemons import Postgres, postgres_programs

    if not postgres_programs():
        pytest.skip("PostgreSQL's server programs are not installed")
    with Postgres() as cluster:
        yield cluster


@pytest.fixture
def redis():
    from tests.support.daemons import Redis

    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not installed")
    with Redis() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """The `database_url` setting of a new, empty database of each kind."""
    return None if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def sqlite_server(tmp_path_factory):
    from tests.support.server import threaded_server

    with threaded_server(tmp_path_factory.mktemp("sqlite")) as server:
        yield server


@pytest.fixture(scope="session")
def postgresql_server(tmp_path_factory, postgres):
    from tests.support.server import threaded_server

    with threaded_server(
        tmp_path_factory.mktemp("postgresql"), database_url=postgres.new_database()
    ) as server:
        yield server


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def each_server(request):
    """The whole platform (`.api`, `.platform`), once on each database."""
    return request.getfixturevalue(f"{request.param}_server")


@pytest.fixture(scope="session")
def api(sqlite_server):
    """An admin's HTTP client to the gateway, on SQLite."""
    return sqlite_server.api


@pytest.fixture(scope="session")
def each_api(each_server):
    """An admin's HTTP client to the gateway, once on each database."""
    return each_server.api


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """An admin's HTTP client to a server with the demonstration plant, which tests leave as it is."""
    from pvassay_cli.demo.load import load_demo
    from tests.support.server import threaded_server

    with threaded_server(tmp_path_factory.mktemp("demo")) as server:
        with server.api.client() as client:
            list(load_demo(client))
        yield server.api
