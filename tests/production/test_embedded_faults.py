"""The single process on SQLite, killed and starved of disk while loggers post."""

import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import httpx
import pytest

from pvassay_platform.database import connect
from pvassay_platform.settings import Settings
from tests.support.daemons import wait_until
from tests.support.loggers import Loggers, as_csv, assert_holds, measurements, planted, stored
from tests.support.server import ServerProcess, ok, refused

FOREVER = "SELECT (WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n)"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("embedded")
    with ServerProcess(folder, compaction_interval_s=0.2, log_level="error") as server:
        server.folder = folder
        yield server


@pytest.fixture
def server(running):
    return running.start()


def sql(server, statement):
    def run(connection):
        result = connection.exec_driver_sql(statement)
        return result.scalar() if result.returns_rows else None

    with closing(connect(Settings(data_dir=server.folder))) as database:
        return database.write(run)


@contextmanager
def killed_at(server, event, when="1"):
    """Kill the server inside the transaction that reaches `event`, when part of it is already in the log."""
    log = server.folder / "pvassay.db-wal"
    ballast = log.stat().st_size + 30_000_000
    sql(server, "CREATE TABLE ballast (data)")
    fill = f"INSERT INTO ballast VALUES (zeroblob({ballast + 10_000_000}))"
    sql(server, f"CREATE TRIGGER fault AFTER {event} WHEN {when} BEGIN {fill}; {FOREVER}; END")
    try:
        yield
        wait_until(lambda: log.stat().st_size > ballast, f"a transaction to reach {event}", 180)
    finally:
        server.kill()
        assert sql(server, "SELECT count(*) FROM ballast") == 0
        sql(server, "DROP TRIGGER fault")
        sql(server, "DROP TABLE ballast")


def post(server, site, source, table):
    with suppress(httpx.TransportError):
        return server.api.post(measurements(site, source), content=as_csv(table)).is_success
    return False


def test_an_upload_killed_in_its_transaction_leaves_nothing(server):
    old, new = planted(range(2000), 20), planted(range(1000, 9000), 20) + 0.5
    with Loggers(server.api) as loggers, ThreadPoolExecutor(1) as pool:
        assert post(server, loggers.site, "file", old)
        with killed_at(server, "INSERT ON displaced_values"):
            upload = pool.submit(post, server, loggers.site, "file", new)
        assert not upload.result()
        server.start()
        assert_holds(server.api, loggers.site, "file", old)
        assert post(server, loggers.site, "file", new)
        assert_holds(server.api, loggers.site, "file", new.combine_first(old))


def test_compaction_killed_in_its_transaction_loses_nothing_and_is_done_again(server):
    table = planted(range(5000), 100)
    with Loggers(server.api) as loggers, ThreadPoolExecutor(1) as pool:
        site, wide = loggers.site, "(SELECT id FROM sources WHERE name = 'wide')"
        with killed_at(server, "DELETE ON tails", f"OLD.source_id = {wide}"):
            posts = [
                pool.submit(post, server, site, "wide", table[at : at + 1000]) for at in range(0, 5000, 1000)
            ]
        acknowledged = sum(future.result() for future in posts)
        tails = f"SELECT count(*) FROM tails WHERE source_id = {wide}"
        waiting = sql(server, tails)
        assert waiting >= acknowledged > 0
        server.start()
        wait_until(lambda: not sql(server, tails), "compaction", 180)
        assert_holds(server.api, site, "wide", table[: 1000 * waiting])
    assert sql(server, "PRAGMA integrity_check") == "ok"


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit a running process")
def test_write_errors_refuse_uploads_whole_and_end_without_a_restart(server):
    small, large = planted(range(3000)), planted(range(12_000), 100)  # the large one waits in a file
    pid, usual = server.process.pid, resource.getrlimit(resource.RLIMIT_FSIZE)
    with Loggers(server.api) as loggers:
        try:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (4096, usual[1]))
            wait_until(lambda: len(loggers.refusals) > 5, "refused posts")
            for table in (small, large):
                answer = server.api.post(measurements(loggers.site, "file"), content=as_csv(table))
                assert "disk" in refused(answer, 503)
            assert stored(server.api, loggers.site, "file") is None
            assert len(stored(server.api, loggers.site, "logger0"))
            ok(server.api.get("/health/live"))
        finally:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)
        assert post(server, loggers.site, "file", small)
        assert_holds(server.api, loggers.site, "file", small)
    assert (server.process.pid, loggers.unanswered) == (pid, 0)
    assert sql(server, "PRAGMA integrity_check") == "ok"
