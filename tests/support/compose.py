"""Run docker-compose.yml as local processes: its commands and settings, with loopback for its network."""

import os
import re
import secrets
import subprocess
import sys
import sysconfig
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import yaml
from prometheus_client.parser import text_string_to_metric_families

from pvassay_platform.settings import SERVICES
from tests.support.daemons import Postgres, Redis, free_port, wait_until
from tests.support.server import ADMIN_KEY, Api, environment

ROOT = Path(__file__).parents[2]
PARTS = ("gateway", *SERVICES, "worker")

_VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")


def read_compose(variables):
    """Return the file's services, with variables filled in as Compose does."""

    def value(match):
        name, kind, fallback = match.groups()
        return variables[name] if kind == "?" else variables.get(name, fallback)

    return yaml.safe_load(_VARIABLE.sub(value, (ROOT / "docker-compose.yml").read_text()))["services"]


def option(command, name):
    return command[command.index(name) + 1]


def metric(api, name, **labels):
    """Return the sum of a process's samples with this name and these labels."""
    answer = api.get("/metrics")
    assert answer.is_success, answer.text
    samples = [sample for family in text_string_to_metric_families(answer.text) for sample in family.samples]
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


class Replica:
    """One container's process. `start` also restarts it."""

    def __init__(self, name, service, folder):
        self.name, self.service, self.port, self.process = name, service, free_port(), None
        self.url, self.log = f"http://127.0.0.1:{self.port}", folder / f"{name}-{self.port}.log"
        self.env, self.api = {}, Api(self.url)

    def launch(self):
        program, *arguments = self.service["command"]
        local = {option(arguments, "--host"): "127.0.0.1", option(arguments, "--port"): str(self.port)}
        command = [Path(sysconfig.get_path("scripts"), program), *(local.get(a, a) for a in arguments)]
        if self.process is None or self.process.poll() is not None:
            with self.log.open("ab") as log:
                self.process = subprocess.Popen(
                    command, env=self.env, cwd=self.log.parent, stdout=log, stderr=log
                )

    def start(self):
        self.launch()
        wait_until(self._ready, self.name, timeout=300)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def local_ports(self):
        """The ports at this process's end of its connections."""
        own = Path(f"/proc/{self.process.pid}")
        opened = {os.path.realpath(file).rpartition("socket:")[2] for file in (own / "fd").iterdir()}
        sockets = [line.split() for line in (own / "net" / "tcp").read_text().splitlines()[1:]]
        return {int(row[1].partition(":")[2], 16) for row in sockets if f"[{row[9]}]" in opened}

    def passes_health_check(self):
        kind, program, *arguments = self.service["healthcheck"]["test"]
        assert (kind, program) == ("CMD", "python")
        inside = f":{option(self.service['command'], '--port')}/"
        command = [sys.executable, *(a.replace(inside, f":{self.port}/") for a in arguments)]
        assert f":{self.port}/" in command[-1], "the health check asks another port than the command serves"
        return subprocess.run(command, env={"no_proxy": "*"}, capture_output=True).returncode == 0

    def _ready(self):
        assert self.process.poll() is None, self.log.read_text()[-5000:]
        with suppress(httpx.TransportError):
            return self.api.get("/health/ready").is_success


class Stack:
    """Everything in the file. Keyword arguments are settings, as from settings.env."""

    def __init__(self, folder, *, durable=False, **settings):
        self.folder, self._durable, self._settings = Path(folder), durable, settings
        passwords = {name: secrets.token_hex(8) for name in ("POSTGRES_PASSWORD", "REDIS_PASSWORD")}
        self.services = read_compose(passwords | {"PVASSAY_ADMIN_KEY": ADMIN_KEY})
        self.replicas = {}

    def __enter__(self):
        with ExitStack() as stack:
            self._start_stores(stack)
            for name in PARTS:
                for _ in range(self.services[name].get("deploy", {}).get("replicas", 1)):
                    replica = Replica(name, self.services[name], self.folder)
                    self.replicas.setdefault(name, []).append(replica)
                    stack.callback(replica.api.close)
                    stack.callback(replica.kill)
            self.run(*self.services["migrate"]["command"][1:])
            for replica in self.everything():
                replica.env = self.environment(replica.name)
            self.heal()
            self.api = self.replicas["gateway"][0].api
            self._stop = stack.pop_all().close
        return self

    def __exit__(self, *_):
        self._stop()

    def everything(self):
        return [replica for replicas in self.replicas.values() for replica in replicas]

    def heal(self):
        """Start whatever does not run, as the restart policy would, and wait until all are ready."""
        self.postgres.start()
        self.redis.start()
        for replica in self.everything():
            replica.launch()
        for replica in self.everything():
            replica.start()

    def run(self, *arguments):
        """Do as `docker compose run migrate pvassay ARGUMENTS`."""
        command = [sys.executable, "-m", "pvassay_cli", *map(str, arguments)]
        done = subprocess.run(command, env=self.environment("migrate"), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    def environment(self, name):
        """Return a service's variables, with each name on the compose network replaced by its replicas."""
        places = {"@postgres:5432/": f"@127.0.0.1:{self.postgres.port}/"}
        places["@redis:6379/"] = f"@127.0.0.1:{self.redis.port}/"
        for host, replicas in self.replicas.items():
            port = option(self.services[host]["command"], "--port")
            places[f"http://{host}:{port}"] = ",".join(replica.url for replica in replicas)
        found = re.compile("|".join(map(re.escape, places)))
        own = {
            variable: found.sub(lambda match: places[match[0]], value)
            for variable, value in self.services[name]["environment"].items()
            if not value.startswith("http://") or re.match(r"http://(\w+)", value)[1] in self.replicas
        }
        assert all("127.0.0.1:" in value for value in own.values() if "://" in value), own
        image = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TMPDIR": os.fspath(self.folder)}
        return environment(admin_key=None, **self._settings) | image | own

    def _start_stores(self, stack):
        postgres, redis = self.services["postgres"], self.services["redis"]
        password = postgres["environment"]["POSTGRES_PASSWORD"]
        self.postgres = stack.enter_context(
            Postgres(durable=self._durable, options=postgres["command"][1:], password=password)
        )
        self.database_url = self.postgres.new_database(postgres["environment"]["POSTGRES_DB"])
        self.redis = stack.enter_context(Redis(options=redis["command"][1:]))
