"""PostgreSQL and Redis servers that a test or benchmark starts for itself, on loopback."""

import itertools
import os
import random
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psycopg

_PORTS = itertools.cycle(random.SystemRandom().sample(range(15_000, 32_000), 17_000))


def free_port():
    """Choose below the ports of outgoing connections, one of which could take it while a server restarts."""
    for port in itertools.islice(_PORTS, 1000):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no port is free")


def wait_until(condition, what, timeout=60):
    """Poll until ``condition()`` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout} s for {what}"
        time.sleep(0.05)
    return value


def postgres_programs():
    """The folder with initdb and pg_ctl, or None."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


class Postgres:
    """A new cluster in a temporary folder. PostgreSQL refuses root, so root runs it as `nobody`."""

    def __init__(self, *, durable=False, options=(), password=None):
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="pvassay-postgres-"))
        self._user = "nobody" if os.geteuid() == 0 else None
        self._options = f"-p {self.port} -h 127.0.0.1 -k '' -c max_connections=200 -c fsync={durable}"
        self._options = " ".join([self._options, *options])
        self._password = password

    def __enter__(self):
        if self._user:
            shutil.chown(self.folder, self._user)
        access = ["-A", "trust"]
        if self._password:
            (self.folder / "password").write_text(self._password)
            access = ["-A", "scram-sha-256", "--pwfile", self.folder / "password"]
        self._run("initdb", "-U", "pvassay", *access, "-E", "UTF8", "--no-locale", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        if self.pid:
            self.stop()
        shutil.rmtree(self.folder)

    @property
    def pid(self):
        """The server's main process, or None while it is stopped."""
        file = self.folder / "data" / "postmaster.pid"
        return int(file.read_text().split()[0]) if file.exists() else None

    def start(self):
        """Start it unless it runs."""
        if not self.pid:
            self._run("pg_ctl", "start", "-w", "-t", "300", "-l", self.folder / "log", "-o", self._options)

    def stop(self, mode="immediate"):
        self._run("pg_ctl", "stop", "-w", "-m", mode)

    def url(self, database):
        user = f"pvassay:{self._password}" if self._password else "pvassay"
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def new_database(self, name=None):
        """Create an empty database and return its URL."""
        name = name or f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _run(self, program, *arguments):
        command = [postgres_programs() / program, "-D", self.folder / "data", *arguments]
        done = subprocess.run(command, user=self._user, cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


class Redis:
    """A server that keeps nothing on disk."""

    def __init__(self, *, options=("--save", "")):
        self.port, self.process, self._options = free_port(), None, list(options)
        password = options[options.index("--requirepass") + 1] if "--requirepass" in options else None
        self.url = f"redis://{f':{password}@' if password else ''}127.0.0.1:{self.port}/0"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """Start it unless it runs."""
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), *self._options]
        if self.process is None or self.process.poll() is not None:
            self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=tempfile.gettempdir())
        wait_until(self._answers, "Redis")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
