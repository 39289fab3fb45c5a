"""Ingestion and reading through the gateway: python -m benchmarks.ingestion [--postgresql] [PART ...]

Every time is over HTTP on loopback and ends after the commit. Each part starts a server of its own.
"""

import asyncio
import io
import itertools
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psycopg

from benchmarks import _plant
from benchmarks._harness import PeakMemory, Results, best_of
from tests.support.daemons import Postgres, free_port, wait_until
from tests.support.server import ServerProcess, ok

VALUES_A_DAY = 100 * _plant.DAY_S
POSTGRESQL = "--postgresql"


@contextmanager
def platform():
    """Yield a server and a site. The server's `disk_bytes` measures its database."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(Postgres(durable=True)).new_database() if POSTGRESQL in sys.argv else None
        server = stack.enter_context(ServerProcess(folder, database_url=url))
        server.disk_bytes = lambda: _disk_bytes(folder, url)
        yield server, server.api.new_site(timezone="UTC")


def _disk_bytes(folder, url):
    """The database's size with its log written back, indexes and free pages included."""
    if url:
        with psycopg.connect(url) as connection:
            return connection.execute("SELECT pg_database_size(current_database())").fetchone()[0]
    with closing(sqlite3.connect(f"file:{folder / 'pvassay.db'}?mode=ro", uri=True)) as connection:
        return connection.execute(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        ).fetchone()[0]


def _cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _upload(server, site, source, content):
    pieces = (content[at : at + 2**20] for at in range(0, len(content), 2**20))
    return server.api.upload(site, source, pieces)


def files(results):
    day, names = _plant.csv_file(1), (f"day{number}" for number in itertools.count())
    with platform() as (server, site):
        empty = server.disk_bytes()
        assert _upload(server, site, "first", day)["stored_values"] == VALUES_A_DAY
        stored = server.disk_bytes() - empty
        peer = best_of(lambda: pd.read_csv(io.BytesIO(day)))
        ours = best_of(lambda: _upload(server, site, next(names), day))
        again = best_of(lambda: _upload(server, site, "first", day), 2)
        ten_days = _plant.csv_file(10)
        with PeakMemory(server.process.pid) as memory:
            long = best_of(lambda: _upload(server, site, next(names), ten_days), 2)
    results.add("A day of 100 channels at 1 s, as CSV", ours, "s")
    results.add("  against pandas.read_csv", ours / peer, "×", at_most=3)
    results.add("  on disk", stored / VALUES_A_DAY, "bytes a value", at_most=1)
    results.add("  sent again", again, "s")
    results.add("Ten days in one file, against one day", long / ours, "×", at_most=12)
    results.add("  the server's peak memory", memory.peak_mb, "MB", at_most=1000)


@contextmanager
def influxd():
    """InfluxDB 1 on loopback, with reporting and self-monitoring off and its defaults otherwise."""
    with tempfile.TemporaryDirectory() as folder:
        url = f"http://127.0.0.1:{free_port()}"
        Path(folder, "influxdb.conf").write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n'
            f'[monitor]\nstore-enabled = false\n[http]\nbind-address = "{url.removeprefix("http://")}"\n'
        )
        process = subprocess.Popen(
            ["influxd", "run", "-config", f"{folder}/influxdb.conf"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:

                def answers():
                    with suppress(httpx.TransportError):
                        return client.get("/ping").is_success

                wait_until(answers, "InfluxDB")
                yield client
        finally:
            process.kill()
            process.wait()


def _write_day(client, path, database, bodies):
    began = time.perf_counter()
    for body in bodies:
        ok(client.post(path, params={"db": database}, content=body), 204)
    return time.perf_counter() - began


def lines(results):
    for size in (5000, 1000):  # what InfluxDB recommends, and Telegraf's default
        bodies = _plant.line_protocol("array", size)
        with platform() as (server, _):
            sites = [server.api.new_site() for _ in range(2)]
            ours = min(_write_day(server.api, "/v1/influx/write", site, bodies) for site in sites)
        results.add(
            f"The day as line protocol, {size:,} lines a request", VALUES_A_DAY / ours / 1e6, "M values/s"
        )
        if not shutil.which("influxd"):
            print("influxd is not installed, so line protocol has no peer.")
            continue
        with influxd() as client:
            for name in "ab":
                ok(client.post("/query", params={"q": f"CREATE DATABASE {name}"}))
            peer = min(_write_day(client, "/write", name, bodies) for name in "ab")
        results.add("  speed against InfluxDB", peer / ours, "×", at_least=1)


async def _logger(server, posts, path, first_due):
    """Post once a second. A latency counts from when the post was due, so a queue cannot hide."""
    reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {server.api.key}\r\n"
    latencies = []
    for number, body in enumerate(posts):
        await asyncio.sleep(first_due + number - time.monotonic())
        writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        answer = await reader.readuntil(b"\r\n\r\n")
        receipt = await reader.readexactly(int(answer.partition(b"content-length: ")[2].split()[0]))
        assert b'"stored_values":100,' in receipt, receipt
        latencies.append(time.monotonic() - first_due - number)
    writer.close()
    return latencies


def live(results, sources=200, seconds=60):
    """The loggers are spread over the second. Their first posts, which create the channels, count too."""

    async def run(server, site):
        starts = time.monotonic() + 1 + np.random.default_rng(0).random(sources)
        paths = (f"/v1/sites/{site}/sources/logger{number}/measurements" for number in range(sources))
        return await asyncio.gather(*map(partial(_logger, server, posts), paths, starts))

    posts = _plant.toa5_posts(seconds)
    with platform() as (server, site):
        cpu = _cpu_s(server.process.pid)
        latencies = np.array(asyncio.run(run(server, site))) * 1000
        cpu = _cpu_s(server.process.pid) - cpu
        read = ok(server.api.get(f"/v1/sites/{site}/series", params={"source": "logger7"}))
        assert len(read["time"]) == seconds
    results.add(f"{sources} loggers posting 100 values a second: median", np.median(latencies), "ms")
    results.add("  99th percentile", np.quantile(latencies, 0.99), "ms", at_most=250)
    results.add("  slowest first post", latencies[:, 0].max(), "ms")
    results.add("  the server's CPU for a post", cpu / latencies.size * 1000, "ms")


def reads(results):
    def read(source, **options):
        response = server.api.get(f"/v1/sites/{site}/series", params={"source": source, **options})
        assert response.is_success, response.text

    with platform() as (server, site):
        _upload(server, site, "year", _plant.csv_file(365, 60, columns=8))
        _upload(server, site, "month", _plant.csv_file(30, columns=4))
        for form in ("json", "parquet", "csv"):
            seconds = best_of(lambda form=form: read("year", format=form))
            results.add(
                f"Eight channels of a 1-minute year as {form}",
                seconds,
                "s",
                at_most=None if form == "csv" else 0.3,
            )
        server.kill()
        server.start()  # so that the peak below is not that of the uploads
        with PeakMemory(server.process.pid) as memory:
            averaged = best_of(lambda: read("month", interval="PT15M"))
        results.add("A month of four 1-second channels to 15 minutes", averaged, "s", at_most=1.5)
        results.add("  the server's peak memory", memory.peak_mb, "MB", at_most=500)
        results.add("  thinned to 2,000 points", best_of(lambda: read("month", max_points=2000)), "s")


PARTS = {part.__name__: part for part in (files, lines, live, reads)}

if __name__ == "__main__":
    with Results("Ingestion, PostgreSQL" if POSTGRESQL in sys.argv else "Ingestion, SQLite") as table:
        for chosen in [name for name in sys.argv[1:] if name != POSTGRESQL] or PARTS:
            PARTS[chosen](table)
