"""Serve an app with uvicorn, in this thread or beside it."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from pvassay_platform.errors import SetupError

SHUTDOWN_GRACE_S = 45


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


def address(listener: socket.socket) -> str:
    """Return the URL of a bound socket."""
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def create_server(app: FastAPI) -> uvicorn.Server:
    """Return a server whose idle connections outlast the gateway's, so that the gateway closes first."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        lifespan="on",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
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
