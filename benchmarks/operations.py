"""What running the platform costs: python -m benchmarks.operations [--loggers N] [PART ...]

The separate services are those of docker-compose.yml, as local processes on loopback, with PostgreSQL's
fsync on. They, the database and the load share this machine's cores.
"""

import argparse
import asyncio
import itertools
import os
import statistics
import tempfile
import threading
import time
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psycopg

from benchmarks import _plant
from benchmarks._harness import PeakMemory, Results, _process_tree, best_of
from benchmarks.ingestion import _logger
from pvassay_cli.demo.load import load_demo
from pvassay_ingestion.alarms.watch import Watch
from pvassay_platform.database import connect
from pvassay_platform.series.compaction import compact
from pvassay_platform.settings import Settings
from tests.support.compose import Stack
from tests.support.server import Api, ServerProcess, ok

TESTS = "/v1/capacity/tests"
SECONDS = 20


def _cpu_ms(*pids):
    """The CPU time of these processes and of their children, living or ended."""
    ticks = 0
    for pid in itertools.chain(*map(_process_tree, pids)):
        with suppress(OSError):  # it ended meanwhile
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]))
    return 1000 * ticks / os.sysconf("SC_CLK_TCK")


@contextmanager
def _cpu_of(stack, *names):
    """Yield a dictionary that holds, after the block, each part's CPU time in it [ms]."""
    pids = {name: [replica.process.pid for replica in stack.replicas[name]] for name in names}
    pids["PostgreSQL"] = [stack.postgres.pid]
    used = {name: _cpu_ms(*some) for name, some in pids.items()}
    yield used
    used.update({name: _cpu_ms(*some) - used[name] for name, some in pids.items()})


def _sql(stack, query):
    with psycopg.connect(stack.database_url, autocommit=True) as connection:
        return float(connection.execute(query).fetchone()[0])


def _wal_bytes(stack):
    return _sql(stack, "SELECT pg_current_wal_lsn() - '0/0'")


def _load_demo(api):
    """Return the request of the demonstration's capacity test."""
    with api.client() as client:
        list(load_demo(client))
    return ok(api.get(f"{TESTS}/{ok(api.get(TESTS))['items'][0]['id']}"))["request"]


def memory(results, stack, _):
    for name, replicas in stack.replicas.items():
        results.add(f"Memory of {name}: at the start", stack.started_mb[name], "MB")
        results.add("  after the demonstration and its reports", max(map(_resident_mb, replicas)), "MB")


def _resident_mb(replica):
    with PeakMemory(replica.process.pid) as watched:
        return watched.start_mb


def gateway(results, stack, _):
    """The same requests to a replica and through the gateway, in turn."""
    site, posts = stack.api.new_site(timezone="UTC"), _plant.toa5_posts(300)
    clients = {"direct": stack.replicas["ingestion"][0].api, "through": stack.api}
    calls = {
        "a small read": lambda way, _: ok(clients[way].get(f"/v1/sites/{site}")),
        "a post of 100 values": lambda way, body: clients[way].upload(site, way, body),
    }
    for name, call in calls.items():
        times = {way: [] for way in clients}
        for body, way in itertools.product(posts, clients):
            began = time.perf_counter()
            call(way, body)
            times[way].append(1000 * (time.perf_counter() - began))
        direct, through = map(statistics.median, times.values())
        results.add(f"The gateway's added latency, median, for {name}", through - direct, "ms")
        results.add("  against the service alone", through / direct, "×")

    day, names = _plant.csv_file(1), (f"day{number}" for number in itertools.count())
    with PeakMemory(stack.replicas["gateway"][0].process.pid) as watched, _cpu_of(stack, "gateway") as used:
        rounds = [
            [best_of(partial(api.upload, site, next(names), day), 1) for api in clients.values()]
            for _ in range(4)
        ]
    direct, through = np.min(rounds, axis=0)
    results.add(f"An upload of {len(day) / 1e6:.0f} MB, against the service alone", through / direct, "×")
    results.add("  the gateway's CPU", used["gateway"] / len(rounds), "ms")
    results.add("  the gateway's memory grows by", watched.growth_mb, "MB")


def _post_live(server, loggers):
    """Return a function that posts for `SECONDS` and gives the latencies [ms]. The sources exist by then."""
    site, posts = server.api.new_site(timezone="UTC"), iter(_plant.toa5_posts(1 + 2 * SECONDS))
    first = next(posts)
    for number in range(loggers):
        server.api.upload(site, f"logger{number}", first)

    async def run():
        starts = time.monotonic() + 0.2 + np.random.default_rng(0).random(loggers)
        paths = (f"/v1/sites/{site}/sources/logger{number}/measurements" for number in range(loggers))
        post = partial(_logger, server, list(itertools.islice(posts, SECONDS)))
        return 1000 * np.array(await asyncio.gather(*map(post, paths, starts)))

    return lambda: asyncio.run(run())


@contextmanager
def _analyzing(url, request):
    """Keep two capacity tests running, and yield the list of their statuses."""
    stop, statuses = threading.Event(), []

    def analyze():
        with Api(url) as api:
            while not stop.is_set():
                statuses.append(api.post(TESTS, json=request).status_code)

    threads = [threading.Thread(target=analyze) for _ in range(2)]
    for thread in threads:
        thread.start()
    try:
        yield statuses
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    assert set(statuses) == {201}, statuses


def _beside_analyses(results, post, quiet, url, request):
    with _analyzing(url, request) as finished:
        busy = post()
    results.add("  99th percentile", np.quantile(quiet, 0.99), "ms")
    results.add("  99th percentile while two capacity tests run", np.quantile(busy, 0.99), "ms")
    results.add("  capacity tests finished meanwhile", len(finished) / SECONDS, "a second")


def live(results, stack, loggers):
    (entry,) = stack.replicas["gateway"]
    post = _post_live(entry, loggers)
    size = partial(_sql, stack, "SELECT pg_total_relation_size('tails')")
    wal, tails = _wal_bytes(stack), size()
    with _cpu_of(stack, "gateway", "ingestion") as used:
        quiet = post()
    wal, tails = _wal_bytes(stack) - wal, size() - tails
    results.add(f"Separate services, {loggers} posts of 100 values a second: median", np.median(quiet), "ms")
    _beside_analyses(results, post, quiet, entry.url, stack.request)
    for name, spent in used.items():
        results.add(f"  CPU for a post: {name}", spent / quiet.size, "ms")
    results.add("  a post on disk until compaction", tails / quiet.size, "bytes")
    results.add("  a post in PostgreSQL's log", wal / quiet.size, "bytes")
    with _cpu_of(stack, "worker") as used:
        for _ in range(10):
            ok(stack.api.post(TESTS, json=stack.request), 201)
    results.add("A worker's CPU for the demonstration's capacity test", used["worker"] / 10, "ms")


def compaction(results, stack, _):
    """A logger with 100 channels and a record each minute: a month of history, then hour after hour."""
    site, hours = stack.api.new_site(timezone="UTC"), 48
    chunks = partial(_sql, stack, "SELECT pg_total_relation_size('chunks')")
    before = chunks()
    stack.api.upload(site, "das", _plant.csv_file(30, 60))
    stored = (chunks() - before) / (30 * 1440 * 100)
    seconds = _plant.START_S + 30 * _plant.DAY_S + 60 * np.arange(60 * hours)
    table = pd.DataFrame(_plant.channels(seconds), pd.Index(seconds.astype("M8[s]"), name="time"))
    spent = {"ingestion": 0.0, "PostgreSQL": 0.0}
    wal = _wal_bytes(stack)
    with closing(connect(Settings(database_url=stack.database_url))) as database:
        for hour in range(hours):
            stack.api.upload(site, "das", table[60 * hour : 60 * hour + 60].to_csv().encode())
            with _cpu_of(stack) as used:
                began = time.process_time()
                compact(database, site, "das")
                spent["ingestion"] += 1000 * (time.process_time() - began)
            spent["PostgreSQL"] += used["PostgreSQL"]
    results.add("One-minute values in PostgreSQL, compacted", stored, "bytes a value")
    for name, total in spent.items():
        results.add(f"  CPU to compact an hour of 100 channels: {name}", total / hours, "ms")
    results.add("  that compaction in PostgreSQL's log", (_wal_bytes(stack) - wal) / hours / 1000, "kB")


def alarms(results, stack, _):
    """One site with three limits, judged after each of its posts."""
    site, rounds, spent = stack.api.new_site(timezone="UTC"), 60, 0.0
    seconds = int(time.time()) - 60 * np.arange(rounds + 1, 0, -1)
    table = pd.DataFrame(_plant.channels(seconds), pd.Index(seconds.astype("M8[s]"), name="time"))
    stack.api.upload(site, "das", table[:1].to_csv().encode())
    rules = []
    for channel in ("power_1", "module_temp_1", "ac_voltage_1"):
        rule = {
            "name": channel,
            "condition": {"channel": f"das/{channel}", "kind": "limit", "high_warning": 1e6},
        }
        rules.append(ok(stack.api.post(f"/v1/sites/{site}/alarm-rules", json=rule))["id"])
    with closing(connect(Settings(database_url=stack.database_url))) as database:
        for row in range(1, rounds + 1):
            stack.api.upload(site, "das", table[row : row + 1].to_csv().encode())
            began = time.process_time()
            Watch(database).judge(site, rules)
            spent += time.process_time() - began
    results.add(
        "Ingestion's CPU to judge a site's three alarm rules after a post", 1000 * spent / rounds, "ms"
    )


def embedded(results, loggers):
    with tempfile.TemporaryDirectory() as folder, ServerProcess(folder) as server:
        started, request = _resident_mb(server), _load_demo(server.api)
        results.add("Memory of the single process: at the start", started, "MB")
        results.add("  after the demonstration", _resident_mb(server), "MB")
        post, before = _post_live(server, loggers), _cpu_ms(server.process.pid)
        quiet = post()
        spent = _cpu_ms(server.process.pid) - before
        results.add(f"One process, {loggers} posts of 100 values a second: median", np.median(quiet), "ms")
        _beside_analyses(results, post, quiet, server.url, request)
        results.add("  CPU for a post", spent / quiet.size, "ms")


@contextmanager
def separate_services():
    with tempfile.TemporaryDirectory() as folder, Stack(folder, durable=True) as stack:
        stack.started_mb = {name: _resident_mb(replicas[0]) for name, replicas in stack.replicas.items()}
        stack.request = _load_demo(stack.api)
        for path in ok(stack.api.get("/openapi.json"))["paths"]:
            if (collection := path.removesuffix("/{id}/report.pdf")) != path:
                for item in ok(stack.api.get(collection))["items"][:1]:
                    stack.api.get(f"{collection}/{item['id']}/report.pdf").raise_for_status()
        yield stack


ON_THE_STACK = {part.__name__: part for part in (memory, gateway, live, compaction, alarms)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--loggers", type=int, default=100)
    parser.add_argument("parts", nargs="*", default=[*ON_THE_STACK, "embedded"])
    given = parser.parse_args()
    with Results("Operations") as table:
        if chosen := [ON_THE_STACK[name] for name in given.parts if name != "embedded"]:
            with separate_services() as running:
                for part in chosen:
                    part(table, running, given.loggers)
        if "embedded" in given.parts:
            embedded(table, given.loggers)
