"""Serve an app with uvicorn, in this thread or beside it."""

import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from pvassay_platform.errors import SetupError, problem
from pvassay_platform.web.context import PROBLEM_TYPE

SHUTDOWN_GRACE_S = 45


class _Http(HttpToolsProtocol):
    """Refuses what is not HTTP with a problem document, like every other refusal."""

    def send_400_response(self, msg: str) -> None:
        detail = "The request is not valid HTTP. Check its headers, and keep its address under 64 kB."
        body = problem(400, "bad_request", detail).model_dump_json()
        headers = f"content-type: {PROBLEM_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
        self.transport.write(f"HTTP/1.1 400 Bad Request\r\n{headers}\r\n\r\n{body}".encode())
        self.transport.close()


def listen(host: str, port: int) -> socket.socket:
    """Bind the address; port 0 takes any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise SetupError(f"Cannot listen on {host}:{port}: {cause}. Choose another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def load_tls(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """Return a server's context for these PEM files, or None without them."""
    if certificate is None:
        if key:
            raise SetupError("--tls-key needs --tls-cert.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise SetupError(
            f"Cannot serve TLS with {certificate}: {error.strerror}. --tls-cert takes a PEM certificate "
            "chain, and --tls-key its PEM key without a passphrase."
        ) from None
    return context


def address(listener: socket.socket, scheme: str = "http") -> str:
    """Return the URL of a bound socket."""
    host, port = listener.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def create_server(app: FastAPI, tls: ssl.SSLContext | None = None) -> uvicorn.Server:
    """Return a server whose idle connections outlast the gateway's, so that the gateway closes first."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        http=_Http,
        ws="none",
        lifespan="on",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
        ssl_context_factory=(lambda *_: tls) if tls else None,
    )
    return uvicorn.Server(config)


@contextmanager
def serving(app: FastAPI, listener: socket.socket) -> Iterator[str]:
    """Serve on a thread until the block ends, and give the URL."""
    server, url = create_server(app), address(listener)
    thread = threading.Thread(target=server.run, args=[[listener]], name="server")
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise SetupError("The server did not start; the log above says why.")
            time.sleep(0.005)
        yield url
    finally:
        server.should_exit = True
        thread.join()
