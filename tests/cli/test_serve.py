"""`pvassay serve` as a user starts it."""

import json
import re
import signal

import pytest

from tests.support.server import ServerProcess, ok, pvassay


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def server(folder):
    with ServerProcess(folder, admin_key=None) as server:
        server.key = re.search(r"only this once: (\S+)", server.log.read_text())[1]
        server.api.headers["Authorization"] = f"Bearer {server.key}"
        yield server


def one_line(done):
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    return line


def test_a_second_server_on_the_folder_or_the_port_is_refused(server, folder, tmp_path):
    assert "Another pvassay server" in one_line(pvassay("serve", "--port", 0, "--data-dir", folder))
    assert "Choose another --port" in one_line(
        pvassay("serve", "--port", server.port, "--data-dir", tmp_path)
    )


def test_a_service_on_its_own_explains_a_missing_migration(tmp_path):
    assert "Run `pvassay migrate`" in one_line(
        pvassay("serve", "capacity", "--port", 0, "--data-dir", tmp_path)
    )


def test_a_bad_setting_is_named(tmp_path):
    assert "PVASSAY_LOG_LEVEL" in one_line(pvassay("migrate", "--data-dir", tmp_path, log_level="loud"))


def test_logs_are_json_without_the_key_and_a_restart_keeps_the_data(server):
    site = server.api.new_site()
    write = {"params": {"db": site, "p": server.key}, "headers": {"Authorization": "", "X-Request-ID": "r1"}}
    ok(server.api.post("/v1/influx/write", content="m p=1", **write), 204)
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait(60) == 0
    server.start()
    assert ok(server.api.get(f"/v1/sites/{site}"))["id"] == site

    log = server.log.read_text()
    assert (log.count(server.key), log.count("only this once")) == (1, 1)
    entries = [
        json.loads(line) for line in log.splitlines() if not line.startswith(("Admin key", "pvassay "))
    ]
    (entry,) = (entry for entry in entries if entry.get("request_id") == "r1")
    assert (entry["path"], entry["status"]) == ("/v1/influx/write", 204)
