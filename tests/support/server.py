"""A real server for a test or a benchmark: on a thread of this process, or as a process of its own."""

import os
import subprocess
import sys
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from pvassay_cli.assemble import assemble
from pvassay_cli.server import listen, serving
from pvassay_client import Client
from pvassay_platform.runtime import Platform
from pvassay_platform.settings import Settings
from tests.support.daemons import free_port, wait_until

ADMIN_KEY = "admin-key-for-tests-only"


def ok(response, status=None):
    """Return a response's JSON, after checking that it succeeded or has exactly this status."""
    assert response.is_success if status is None else response.status_code == status, (
        f"{response.request.method} {response.request.url.path}: {response.status_code} {response.text:.999}"
    )
    return response.json() if response.content else None


def refused(response, status):
    """Return the `detail` of a problem document with this status."""
    problem = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    return problem["detail"]


class Api(httpx.Client):
    """An HTTP client with an admin's key."""

    def __init__(self, url, key=ADMIN_KEY):
        self.url, self.key = url, key
        headers = {"Authorization": f"Bearer {key}"}
        super().__init__(base_url=url, headers=headers, timeout=300, trust_env=False, verify=False)

    def new_site(self, **fields):
        """Create a site of its own for one test, in Austin unless told otherwise, and return its id."""
        site = {"id": f"s{uuid.uuid4().hex[:10]}", "name": "Test site", "timezone": "America/Chicago"}
        place = {"latitude": 30.3, "longitude": -97.7, "altitude_m": 190}
        return ok(self.post("/v1/sites", json=site | place | fields), 201)["id"]

    def as_role(self, role, sites=None):
        """Issue a key and return the headers that present it."""
        key = ok(self.post("/v1/keys", json={"name": role, "role": role, "sites": sites}), 201)["key"]
        return {"Authorization": f"Bearer {key}"}

    def upload(self, site, source, content, **params):
        """Post a file of measurements and return the receipt."""
        return ok(
            self.post(f"/v1/sites/{site}/sources/{source}/measurements", content=content, params=params)
        )

    def client(self):
        """Return the public client for the same server and key."""
        return Client(self.url, self.key)


@dataclass
class Threaded:
    api: Api
    platform: Platform


@contextmanager
def threaded_server(data_dir, **settings):
    """Run the whole platform in this process. Keyword arguments are settings."""
    with (
        listen("127.0.0.1", 0) as listener,
        assemble(Settings(data_dir=data_dir, admin_key=ADMIN_KEY, **settings)) as assembly,
        serving(assembly.app, listener) as url,
        Api(url) as api,
    ):
        yield Threaded(api, assembly.platform)


def environment(**settings):
    """Return the variables for a process with exactly these settings."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PVASSAY_")}
    given = {"admin_key": ADMIN_KEY} | settings
    return inherited | {
        f"PVASSAY_{name.upper()}": str(value) for name, value in given.items() if value is not None
    }


def pvassay(*arguments, cwd=None, **settings):
    """Run a command to its end."""
    command = [sys.executable, "-m", "pvassay_cli", *map(str, arguments)]
    return subprocess.run(
        command, env=environment(**settings), cwd=cwd, capture_output=True, text=True, timeout=300
    )


class ServerProcess:
    """`pvassay serve [NAME]` as a process. Keyword arguments are settings; `start` also restarts it."""

    def __init__(self, data_dir, name=None, *, port=None, **settings):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = Path(data_dir) / f"{name or 'server'}-{self.port}.log"
        self.arguments = [
            "serve",
            *filter(None, [name]),
            "--port",
            str(self.port),
            "--data-dir",
            str(data_dir),
        ]
        self.settings = settings
        self.api = Api(self.url)
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.api.close()
        if self.process:
            self.kill()

    def launch(self):
        """Start the process without waiting for it."""
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            command = [sys.executable, "-m", "pvassay_cli", *self.arguments]
            self.process = subprocess.Popen(command, env=environment(**self.settings), stdout=log, stderr=log)
        return self

    def start(self):
        """Start the process unless it runs, and wait until it is ready."""
        if self.process is None or self.process.poll() is not None:
            self.launch()
        wait_until(self._ready, "the server", timeout=180)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _ready(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            return self.api.get("/health/ready").is_success
        except httpx.TransportError:
            return False
