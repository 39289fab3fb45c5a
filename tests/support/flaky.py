"""A proxy in front of a test's server, which fails as it is told to."""

import threading
from collections import deque
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

PASS, DROP, LOSE_ANSWER, CUT_ANSWER = "pass", "drop", "lose the answer", "cut the answer"


@dataclass(frozen=True)
class Page:
    """An answer of the proxy's own."""

    status: int
    headers: dict = field(default_factory=dict)
    body: bytes = b"<html><body><h1>Bad Gateway</h1></body></html>"


@dataclass(frozen=True)
class Seen:
    method: str
    path: str
    key: str | None
    body: bytes


class FlakyProxy(ThreadingHTTPServer):
    """Each request takes the next of `faults`, or else `usual`. `seen` lists the requests."""

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.upstream = httpx.Client(base_url=upstream, trust_env=False, verify=False, timeout=300)
        self.faults, self.usual, self.seen = deque(), PASS, []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.upstream.close()

    def handle_error(self, request, client_address):
        """A client that is killed in mid-request is part of some tests."""


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        proxy, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        proxy.seen.append(Seen(self.command, self.path, self.headers.get("Idempotency-Key"), body))
        page = fault = proxy.faults.popleft() if proxy.faults else proxy.usual
        if fault == DROP:
            return
        if not isinstance(fault, Page):
            answer = proxy.upstream.request(self.command, self.path, content=body, headers=dict(self.headers))
            page = Page(
                answer.status_code, {"Content-Type": answer.headers.get("content-type", "")}, answer.content
            )
        if fault == LOSE_ANSWER:
            return
        self.send_response(page.status)
        for name, value in (page.headers | {"Content-Length": len(page.body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(page.body[: len(page.body) // 2] if fault == CUT_ANSWER else page.body)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = relay

    def log_message(self, *_):
        pass
