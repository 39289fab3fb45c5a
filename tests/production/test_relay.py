"""The gateway in front of replicas over HTTP, here small ones that the tests can hold up or break."""

import asyncio
import hashlib
import shutil
import socket
import subprocess
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from fastapi import FastAPI, Request, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from pvassay_cli.server import listen, load_tls, serving
from pvassay_gateway import relay, replicas, upstream
from pvassay_gateway.app import create_app
from pvassay_platform.errors import SetupError
from tests.support.daemons import free_port, wait_until
from tests.support.loggers import as_csv, planted
from tests.support.server import ADMIN_KEY, Api, ServerProcess, ok, refused, threaded_server

BLOCK = bytes(range(256)) * 1024
UPLOAD = "/v1/sites/a/sources/b/measurements"


@pytest.fixture
def gateway(sqlite_server):
    """Start a gateway whose ingestion service is at these URLs."""
    with ExitStack() as stack:

        def start(*urls):
            settings = sqlite_server.platform.settings.model_copy(update={"ingestion_url": urls})
            app = create_app(replace(sqlite_server.platform, settings=settings), {})
            listener = stack.enter_context(listen("127.0.0.1", 0))
            return stack.enter_context(Api(stack.enter_context(serving(app, listener))))

        yield start


@contextmanager
def replica(host="127.0.0.1", port=0):
    app = FastAPI()
    app.state.received, app.state.cut_short, app.state.go_on = 0, False, threading.Event()

    @app.post("/v1/digest")
    async def digest(request: Request, most: int = 2**40):
        digest = hashlib.sha256()
        try:
            async for block in request.stream():
                digest.update(block)
                app.state.received += len(block)
                if app.state.received > most:
                    return Response(status_code=413)
        except ClientDisconnect:
            app.state.cut_short = True
        return digest.hexdigest()

    @app.get("/v1/blocks")
    async def blocks(broken: bool = False):
        async def stream():
            yield BLOCK
            await asyncio.to_thread(app.state.go_on.wait, 60)
            if broken:
                raise RuntimeError("broken on purpose")
            yield BLOCK

        return StreamingResponse(stream())

    app.get("/v1/host")(lambda: host)
    with listen(host, port) as listener, serving(app, listener) as app.state.url:
        yield app.state


@contextmanager
def one_request_a_connection():
    """A replica whose kept connections are dead, as after a restart that the gateway could not see."""
    answered = []

    class Handler(BaseHTTPRequestHandler):
        protocol_version, used = "HTTP/1.1", False

        def answer(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            if self.used or body == b"fatal":
                self.close_connection = True
                answered.extend([body] * (not self.used))
                return
            self.used = True
            answered.append(body)
            self.wfile.write(b"HTTP/1.1 204 No Content\r\n\r\n")

        do_GET = do_POST = do_PATCH = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", answered
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def begun(api, path, *headers):
    """Send only the head of a POST."""
    with socket.create_connection((api.base_url.host, api.base_url.port), timeout=60) as connection:
        connection.sendall("\r\n".join([f"POST {path} HTTP/1.1", "Host: gateway", *headers, "", ""]).encode())
        yield connection


@pytest.mark.parametrize("size", [0, 1, 2**16, 2**16 + 1, 3_000_000])
def test_a_body_arrives_unchanged_however_it_is_framed(gateway, size):
    body = (BLOCK * 12)[:size]
    with replica() as service:
        api = gateway(service.url)
        for content in (body, iter([body[:7], body[7:]])):
            assert ok(api.post("/v1/digest", content=content)) == hashlib.sha256(body).hexdigest()


def test_bodies_stream_in_both_directions(gateway):
    with replica() as service:

        def body():
            yield BLOCK
            wait_until(lambda: service.received == len(BLOCK), "the first block, before the second is sent")
            yield BLOCK

        api = gateway(service.url)
        assert ok(api.post("/v1/digest", content=body())) == hashlib.sha256(BLOCK * 2).hexdigest()
        with api.stream("GET", "/v1/blocks", timeout=30) as answer:
            blocks = answer.iter_bytes(len(BLOCK))
            assert next(blocks) == BLOCK
            service.go_on.set()
            assert list(blocks) == [BLOCK]


def test_half_a_body_does_not_pass_for_a_whole_one_in_either_direction(gateway):
    with replica() as service:
        api = gateway(service.url)
        with begun(api, "/v1/digest", "Transfer-Encoding: chunked") as connection:
            connection.sendall(b"%x\r\n%b\r\n" % (len(BLOCK), BLOCK))
            wait_until(lambda: service.received, "the first block")
        wait_until(lambda: service.cut_short, "the service to see the break")
        service.go_on.set()
        with pytest.raises(httpx.TransportError):
            api.get("/v1/blocks", params={"broken": True})


def test_a_refusal_in_the_middle_of_a_body_is_relayed_at_once(gateway):
    with replica() as service:
        api = gateway(service.url)
        with begun(api, "/v1/digest?most=1000", f"Content-Length: {10**9}") as connection:
            connection.sendall(BLOCK)
            assert connection.recv(99).startswith(b"HTTP/1.1 413")
        assert api.post("/v1/digest?most=1000", content=BLOCK * 80).status_code == 413
        ok(api.get("/v1/host"))


def test_a_large_upload_is_refused_before_its_body_is_sent(gateway, tmp_path):
    with threaded_server(tmp_path, max_upload_bytes=10**6) as real:
        api, path = gateway(real.api.url), f"/v1/sites/{real.api.new_site()}/sources/das/measurements"
        for key, status in ((ADMIN_KEY, 413), ("wrong", 401)):
            head = (f"Authorization: Bearer {key}", f"Content-Length: {10**9}", "Expect: 100-continue")
            with begun(api, path, *head) as connection:
                assert connection.recv(99).startswith(b"HTTP/1.1 %d" % status)
            refused(api.post(path, content=BLOCK * 80, headers={"Authorization": f"Bearer {key}"}), status)


def test_a_stale_connection_costs_no_request_and_doubles_none(gateway):
    with one_request_a_connection() as (url, answered):
        api = gateway(url)
        once = {"Idempotency-Key": "k"}
        calls = [
            ("GET", "/v1/a", {}),
            ("POST", UPLOAD, {}),
            ("POST", "/v1/a", once),
            ("POST", "/v1/a", {}),
        ] * 2
        for number, (method, path, headers) in enumerate(calls):
            ok(api.request(method, path, content=str(number), headers=headers), 204)
        assert answered == [b"%d" % number for number in range(len(calls))]


def test_a_request_that_may_have_been_carried_out_is_repeated_only_when_that_is_safe(gateway):
    with one_request_a_connection() as (url, answered):
        api = gateway(url, url, url)
        for method, path, times in (("POST", "/v1/a", 1), ("PATCH", "/v1/a", 1), ("POST", UPLOAD, 2)):
            answered.clear()
            refused(api.request(method, path, content="fatal"), 503)
            assert len(answered) == times


def test_a_repeat_goes_to_another_replica_than_the_one_that_is_dying(gateway):
    with one_request_a_connection() as (dying, _), replica() as sound:
        api = gateway(dying, sound.url)
        for body in ("warm", "warm", "fatal", "fatal"):
            ok(api.post("/v1/digest", content=body, headers={"Idempotency-Key": "k"}))
        assert sound.received == len("warm" + "fatal" * 2)


def test_load_follows_the_addresses_of_one_name(gateway, monkeypatch):
    addresses, port, resolve = ["127.0.0.1"], free_port(), socket.getaddrinfo

    def lookup(host, *arguments, **options):
        if host != "replicas.test":
            return resolve(host, *arguments, **options)
        if not addresses:
            raise socket.gaierror("no such name")
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (address, port)) for address in addresses]

    def spread():
        return Counter(ok(api.get("/v1/host")) for _ in range(8))

    monkeypatch.setattr(socket, "getaddrinfo", lookup)
    for module in (replicas, upstream):
        monkeypatch.setattr(module, "REVIEW_S", 0.02)
    with replica("127.0.0.1", port), replica("127.0.0.2", port):
        api = gateway(f"http://replicas.test:{port}")
        assert spread() == {"127.0.0.1": 8}
        addresses[:] = ["127.0.0.1", "127.0.0.2"]
        wait_until(lambda: spread() == {"127.0.0.1": 4, "127.0.0.2": 4}, "an even spread")
        addresses[:] = ["127.0.0.2", "127.0.0.3"]  # nothing listens on the last
        wait_until(lambda: spread() == {"127.0.0.2": 8}, "the first replica to be dropped")
        addresses.clear()
        assert spread() + spread() == {"127.0.0.2": 16}
    assert "does not answer" in refused(api.get("/v1/host"), 503)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_a_server_speaks_tls_and_the_gateway_checks_its_certificate(gateway, tmp_path, monkeypatch):
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    with pytest.raises(SetupError, match="Cannot serve TLS"):
        load_tls(certificate, None)
    server = ServerProcess(tmp_path)
    server.arguments += ["--tls-cert", certificate, "--tls-key", key]
    server.api.base_url = url = f"https://127.0.0.1:{server.port}"
    with server:
        assert url in server.log.read_text()
        refused(gateway(url).get("/v1/sites"), 503)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        api = gateway(url)
        assert api.upload(api.new_site(), "das", as_csv(planted(range(5000))))["rows"] == 5000


def test_a_silent_replica_ends_in_503(gateway, monkeypatch):
    monkeypatch.setattr(relay, "_SILENCE_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        api = gateway(f"http://127.0.0.1:{silent.getsockname()[1]}")
        refused(api.get("/v1/host"), 503)
        refused(api.post("/v1/digest", content=BLOCK), 503)


@pytest.mark.parametrize("url", ["ingestion:8001", "http://", "http://ingestion:port", "http://host/prefix"])
def test_an_unusable_url_is_named_at_the_start(gateway, url):
    with pytest.raises(SetupError, match="PVASSAY_INGESTION_URL must look like"):
        gateway(url)
