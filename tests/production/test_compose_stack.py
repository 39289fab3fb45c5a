"""docker-compose.yml as local processes, on real PostgreSQL and Redis, and what it survives."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from shutil import which

import psycopg
import pytest
import redis

from pvassay_cli.demo.load import load_demo
from pvassay_platform.analyses.celery_runner import QUEUE
from pvassay_platform.settings import SERVICES
from tests.support.compose import Replica, Stack, metric
from tests.support.daemons import postgres_programs, wait_until
from tests.support.loggers import Loggers, as_csv, assert_holds, measurements, planted, stored
from tests.support.server import ok, refused

TESTS = "/v1/capacity/tests"
PAUSE = "PERFORM pg_advisory_xact_lock_shared(7)"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    if not (postgres_programs() and which("redis-server")):
        pytest.skip("PostgreSQL's server programs or redis-server are not installed")
    quick = {"analysis_lease_s": 6, "compaction_interval_s": 0.2, "analysis_wait_s": 200}
    quick |= {"monitoring_interval_s": 0.5, "allow_private_webhooks": True}
    with Stack(tmp_path_factory.mktemp("stack"), **quick) as stack:
        with stack.api.client() as client:
            stack.headlines = list(load_demo(client))
        (first,) = ok(stack.api.get(TESTS))["items"][-1:]
        stack.capacity_test = ok(stack.api.get(f"{TESTS}/{first['id']}"))
        yield stack


@pytest.fixture
def stack(running):
    running.heal()
    return running


@pytest.fixture
def loggers(stack):
    """Write load throughout a test. The gateway stays up, so every post must get an answer."""
    with Loggers(stack.api) as loggers:
        yield loggers
    assert loggers.unanswered == 0


@pytest.fixture
def background():
    with ThreadPoolExecutor(8) as pool:
        yield pool


def sql(stack, statement, *values):
    with psycopg.connect(stack.database_url, autocommit=True) as connection:
        cursor = connection.execute(statement, values or None)
        return cursor.fetchone()[0] if cursor.description else None


@contextmanager
def trigger(stack, event, action=PAUSE, when="true"):
    """Stop transactions at an exact point, or fail them there.

    It yields a function that waits for one to have stopped, and returns its client's port.
    """
    sql(
        stack,
        f"CREATE FUNCTION fault() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN {action}; RETURN NULL; END$$",
    )
    sql(stack, f"CREATE TRIGGER fault AFTER {event} FOR EACH ROW WHEN ({when}) EXECUTE FUNCTION fault()")
    stopped = """SELECT min(client_port) FROM pg_locks JOIN pg_stat_activity USING (pid)
        WHERE objid = 7 AND NOT granted"""
    holder = psycopg.connect(stack.database_url, autocommit=True)
    try:
        holder.execute("SELECT pg_advisory_lock(7)")
        yield lambda: wait_until(lambda: sql(stack, stopped), f"a transaction to reach {event}", 180)
    finally:
        holder.close()
        stack.postgres.start()
        sql(stack, "DROP FUNCTION fault CASCADE")


def storing_a_result(stack):
    return trigger(stack, "UPDATE ON analyses", when="NEW.result IS NOT NULL AND OLD.result IS NULL")


def worker_at(stack, port):
    (worker,) = (worker for worker in stack.replicas["worker"] if port in worker.local_ports())
    return worker


def begin_analysis(stack, **headers):
    request, headers = stack.capacity_test["request"], {"Prefer": "respond-async", **headers}
    return ok(stack.api.post(TESTS, json=request, headers=headers), 202)["id"]


def assert_succeeds(stack, analysis):
    wait_until(lambda: stack.api.get(f"{TESTS}/{analysis}").json().get("finished_at"), "the analysis", 180)
    assert ok(stack.api.get(f"{TESTS}/{analysis}"))["result"] == stack.capacity_test["result"]


def assert_unavailable(answer, cause=""):
    assert cause in refused(answer, 503)
    assert int(answer.headers["retry-after"]) > 0


def kill(stack, name):
    for replica in stack.replicas[name]:
        replica.kill()


def test_every_job_runs_through_the_gateway_and_every_analysis_on_a_worker(stack):
    assert len(stack.headlines) >= len(SERVICES)
    paths = ok(stack.api.get("/openapi.json"))["paths"]
    collections = [path.removesuffix("/{id}/report.pdf") for path in paths if path.endswith("report.pdf")]
    assert {path.split("/")[2] for path in collections} == set(SERVICES) - {"ingestion"}
    for collection in collections:
        newest = ok(stack.api.get(collection))["items"][0]
        assert newest["status"] == "succeeded"
        assert stack.api.get(f"{collection}/{newest['id']}/data.csv").is_success
    assert stack.api.get(f"{TESTS}/{stack.capacity_test['id']}/report.pdf").content.startswith(b"%PDF")

    def analyses_run_by(*names):
        replicas = [replica for name in names for replica in stack.replicas[name]]
        return sum(metric(replica.api, "pvassay_analysis_duration_seconds_count") for replica in replicas)

    assert analyses_run_by("worker") >= len(collections)
    assert analyses_run_by(*SERVICES) == 0
    assert all(replicas[0].passes_health_check() for replicas in stack.replicas.values())


def test_two_replicas_merge_overlapping_uploads_to_a_new_source(stack, background):
    site = stack.api.new_site(timezone="UTC")
    for number, rows in enumerate([4, 4, 4, 3000, 3000]):  # tails, and chunks
        parts = [planted(range(part * rows // 2, part * rows // 2 + rows)) for part in range(4)]
        sent = [
            background.submit(replica.api.upload, site, f"new{number}", as_csv(part))
            for replica, part in zip(stack.replicas["ingestion"] * 2, parts, strict=True)
        ]
        receipts, whole = [future.result() for future in sent], planted(range(rows * 5 // 2))
        assert_holds(stack.api, site, f"new{number}", whole)
        assert sum(receipt["stored_values"] for receipt in receipts) == whole.size
        assert sum(receipt["conflicting_values"] for receipt in receipts) == 0


def test_simultaneous_requests_with_one_idempotency_key_have_one_outcome(stack, background):
    site, body = stack.api.new_site(), as_csv(planted(range(50)))

    def upload(replica):
        return ok(
            replica.api.post(measurements(site, "das"), content=body, headers={"Idempotency-Key": site})
        )

    first, *others = background.map(upload, stack.replicas["ingestion"] * 3)
    assert first["stored_values"] == 150
    assert others == [first] * 5

    before = sql(stack, "SELECT count(*) FROM analyses")
    (analysis,) = set(background.map(lambda _: begin_analysis(stack, **{"Idempotency-Key": "a"}), range(6)))
    assert_succeeds(stack, analysis)
    assert sql(stack, "SELECT count(*) FROM analyses") == before + 1


def test_two_replicas_open_one_alarm_and_send_each_notice_once(stack):
    heard = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["content-length"]))
            heard.append(self.headers["webhook-id"])
            self.send_response(204)
            self.end_headers()

    def all_sent():
        notices = ok(stack.api.get(f"/v1/sites/{site}/notices"))["items"]
        return len(notices) >= 20 and all(notice["status"] == "sent" for notice in notices) and notices

    site, began = stack.api.new_site(), int(time.time()) - 60
    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver, ThreadPoolExecutor(1) as pool:
        pool.submit(receiver.serve_forever, 0.05)
        try:
            stack.api.upload(site, "das", f"time,power\n{began},1\n")
            hook = {"url": f"http://127.0.0.1:{receiver.server_port}/"}
            ok(stack.api.post(f"/v1/sites/{site}/webhooks", json=hook), 201)
            for limit in range(10, 30):
                condition = {"kind": "limit", "channel": "das/power", "high_warning": limit}
                ok(
                    stack.api.post(
                        f"/v1/sites/{site}/alarm-rules", json={"name": "High", "condition": condition}
                    )
                )
            stack.api.upload(site, "das", f"time,power\n{began + 1},99\n")
            notices = wait_until(all_sent, "the notices", 180)
        finally:
            receiver.shutdown()
    assert len(ok(stack.api.get("/v1/alarms", params={"site": site}))["items"]) == len(notices) == 20
    assert sorted(heard) == sorted(notice["id"] for notice in notices)


def test_replicas_share_the_load_and_one_can_be_lost_unnoticed(stack, loggers):
    one, other = stack.replicas["ingestion"]
    posts = {"route": "/v1/sites/{site}/sources/{source}/measurements"}
    before = [metric(replica.api, "pvassay_requests_total", **posts) for replica in (one, other)]
    loggers.carry_on(10)
    for replica, earlier in zip((one, other), before, strict=True):
        assert metric(replica.api, "pvassay_requests_total", **posts) >= earlier + 3
    one.kill()
    loggers.carry_on()
    one.start()
    other.process.terminate()
    assert other.process.wait(120) == 0
    loggers.carry_on()
    assert loggers.refusals == []


def test_an_upload_killed_in_its_transaction_leaves_nothing_and_other_services_go_on(
    stack, loggers, background
):
    site, old, new = loggers.site, planted(range(2000), 20), planted(range(1000, 9000), 20) + 0.5
    stack.api.upload(site, "file", as_csv(old))
    with trigger(stack, "INSERT ON displaced_values") as stopped:
        upload = background.submit(stack.api.post, measurements(site, "file"), content=as_csv(new))
        stopped()
        kill(stack, "ingestion")
    assert_unavailable(upload.result(), "ingestion service")
    assert_unavailable(stack.api.get("/v1/sites"), "ingestion service")
    assert_succeeds(stack, begin_analysis(stack))
    ok(stack.api.get("/v1/keys"))
    stack.heal()
    assert_holds(stack.api, site, "file", old)
    stack.api.upload(site, "file", as_csv(new))
    assert_holds(stack.api, site, "file", new.combine_first(old))


def test_compaction_killed_in_its_transaction_loses_nothing_and_is_done_again(stack, loggers):
    site, table = loggers.site, planted(range(5000), 100)
    stack.api.upload(site, "wide", as_csv(table[:1000]))
    source = sql(stack, "SELECT id FROM sources WHERE site_id = %s AND name = 'wide'", site)
    tails = f"SELECT count(*) FROM tails WHERE source_id = {source}"
    with (
        trigger(stack, "DELETE ON tails", when=f"OLD.source_id = {source}") as stopped,
        ThreadPoolExecutor(1) as pool,
    ):
        rest = pool.submit(
            lambda: [
                stack.api.post(measurements(site, "wide"), content=as_csv(table[first : first + 1000]))
                for first in range(1000, 5000, 1000)
            ]
        )
        stopped()
        kill(stack, "ingestion")
        acknowledged = 1 + sum(answer.is_success for answer in rest.result())
    assert sql(stack, tails) >= acknowledged
    stack.heal()
    wait_until(lambda: not sql(stack, tails), "compaction", 180)
    rows = len(stored(stack.api, site, "wide"))
    assert rows in (1000 * acknowledged, 1000 * (acknowledged + 1))
    assert_holds(stack.api, site, "wide", table[:rows])


def test_an_analysis_whose_worker_is_killed_runs_again(stack, loggers):
    with storing_a_result(stack) as stopped:
        analysis = begin_analysis(stack)
        worker_at(stack, stopped()).kill()
    assert_succeeds(stack, analysis)
    assert sql(stack, "SELECT attempts FROM analyses WHERE id = %s", analysis) >= 2


def test_a_worker_told_to_stop_finishes_its_analysis_first(stack):
    with storing_a_result(stack) as stopped:
        analysis = begin_analysis(stack)
        worker = worker_at(stack, stopped())
        worker.process.terminate()
        wait_until(lambda: "Warm shutdown" in worker.log.read_text(), "the worker to hear it")
    assert worker.process.wait(120) == 0
    assert sql(stack, "SELECT status = 'succeeded' AND attempts = 1 FROM analyses WHERE id = %s", analysis)


def test_emptying_redis_only_delays_analyses(stack, loggers):
    workers = [worker.process for worker in stack.replicas["worker"]]
    with redis.Redis.from_url(stack.redis.url) as broker:
        try:
            for worker in workers:
                worker.send_signal(signal.SIGSTOP)
            analyses = [begin_analysis(stack) for _ in range(4)]
            wait_until(lambda: broker.llen(QUEUE) >= 2, "the messages")
            assert metric(stack.api, "pvassay_analyses_queued") == 4
            broker.flushall()
        finally:
            for worker in workers:
                worker.send_signal(signal.SIGCONT)
    for analysis in analyses:
        assert_succeeds(stack, analysis)


def test_an_analysis_ends_although_redis_is_down_and_its_service_dies_for_good(stack, loggers):
    stack.redis.stop()
    analysis = begin_analysis(stack)
    kill(stack, "capacity")
    assert_unavailable(stack.api.get(TESTS), "capacity service")
    loggers.carry_on()
    assert all(worker.passes_health_check() for worker in stack.replicas["worker"])
    stack.redis.start()
    wait_until(lambda: sql(stack, "SELECT finished_at FROM analyses WHERE id = %s", analysis), "its end", 180)
    stack.heal()
    assert_succeeds(stack, analysis)
    assert loggers.refusals == []


def test_a_crash_of_postgresql_needs_no_other_restart(stack, loggers):
    processes = [replica.process for replica in stack.everything()]
    with storing_a_result(stack) as stopped:
        analysis = begin_analysis(stack)
        stopped()
        stack.postgres.stop("immediate")
        wait_until(lambda: loggers.refusals, "a refused post")
        for path in (TESTS, "/v1/sites", "/health/ready"):
            assert_unavailable(stack.api.get(path), "database")
        ok(stack.api.get("/health/live"))
    assert_succeeds(stack, analysis)
    assert [process.poll() for process in processes] == [None] * len(processes)


def test_a_full_disk_under_postgresql_refuses_uploads_whole(stack, loggers):
    site, table = loggers.site, planted(range(3000))
    with trigger(stack, "INSERT ON uploads", "RAISE 'No space left on device' USING ERRCODE = 'disk_full'"):
        assert_unavailable(stack.api.post(measurements(site, "file"), content=as_csv(table)), "disk")
        wait_until(lambda: loggers.refusals, "a refused post")
        assert stored(stack.api, site, "file") is None
    stack.api.upload(site, "file", as_csv(table))
    assert_holds(stack.api, site, "file", table)


def test_a_rate_limit_holds_across_gateway_replicas(stack):
    gateways = [Replica("gateway", stack.services["gateway"], stack.folder) for _ in range(2)]
    try:
        for gateway in gateways:
            gateway.env = stack.environment("gateway") | {"PVASSAY_RATE_LIMIT_PER_MINUTE": "6"}
            gateway.launch()
        for gateway in gateways:
            gateway.start()

        def six_of_ten_pass():  # a new minute, or a Redis too slow to answer, would let more through
            key = stack.api.as_role("viewer")
            statuses = [gateway.api.get("/v1/sites", headers=key).status_code for gateway in gateways * 5]
            assert statuses[:6] == [200] * 6
            return statuses[6:] == [429] * 4

        wait_until(six_of_ten_pass, "one limit across both gateways")
    finally:
        for gateway in gateways:
            gateway.kill()
            gateway.api.close()


def test_in_the_end_every_analysis_has_finished_and_no_process_met_a_fault_of_its_own(stack):
    wait_until(lambda: not sql(stack, "SELECT count(*) FROM analyses WHERE finished_at IS NULL"), "the rest")
    for replica in stack.everything():
        lines = replica.log.read_text().splitlines()
        assert [line for line in lines if '"logger":"pvassay' in line and '"exception"' in line] == []
