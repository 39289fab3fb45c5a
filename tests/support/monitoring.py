"""A site to monitor, and a mail server and a webhook receiver on loopback."""

import email
import email.policy
import json
import socketserver
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler

import numpy as np
import pandas as pd
from aiosmtpd.controller import Controller

from tests.support.daemons import free_port
from tests.support.server import ok


class Plant:
    """One test's site. Paths are relative to it."""

    def __init__(self, api, site=None, **fields):
        self.api, self.id = api, site or api.new_site(**fields)

    def send(self, method, path, body=None, **params):
        return self.api.request(method, f"/v1/sites/{self.id}/{path}", json=body, params=params)

    def get(self, path, **params):
        return ok(self.send("GET", path, **params))

    def post(self, path, **body):
        return ok(self.send("POST", path, body), 201)

    def upload(self, times, columns, source="das", **params):
        table = pd.DataFrame(columns, pd.DatetimeIndex(times, name="time"))
        return self.api.upload(self.id, source, table.to_csv().encode(), **params)

    def describe(self, source="das", **channels):
        """Give each channel a quantity, or a dict of fields."""
        changes = [
            {"id": f"{source}/{name}"} | ({"quantity": given} if isinstance(given, str) else given)
            for name, given in channels.items()
        ]
        return ok(self.send("PATCH", "channels", changes))

    def series(self, channel, **params):
        read = self.get("series", channel=channel, **params)
        return pd.Series(read["values"][channel], pd.to_datetime(read["time"], utc=True), float)

    def alarms(self, **params):
        return ok(self.api.get("/v1/alarms", params={"site": self.id, **params}))["items"]


def minutes(count, start="2024-06-01", step="min"):
    return pd.date_range(start, periods=count, freq=step, tz="America/Chicago")


def ago(*seconds):
    return pd.Timestamp.now("UTC") - pd.to_timedelta(list(seconds), unit="s")


def sunshine(times):
    """Return irradiance that rises at 7:00 and sets at 20:00 on the index's clock."""
    hours = np.asarray(times.hour + times.minute / 60 + times.second / 3600)
    return (900 * np.sin((hours - 7) / 13 * np.pi)).clip(0) * (hours > 7)


class Receiver(socketserver.ThreadingTCPServer):
    """Holds its port from the start, and refuses connections until `open`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Hook, bind_and_activate=False)
        self.server_bind()
        self.port, self.status, self.requests, self._thread = self.server_address[1], 204, [], None
        self.url = f"http://127.0.0.1:{self.port}/hook"

    def open(self):
        self.server_activate()
        self._thread = threading.Thread(target=self.serve_forever, args=[0.02])
        self._thread.start()
        return self

    def __exit__(self, *_):
        if self._thread:
            self.shutdown()
            self._thread.join()
        self.server_close()

    def notices(self):
        """Return the bodies that were accepted."""
        return [json.loads(body) for status, _, body in self.requests if status < 300]


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = self.rfile.read(int(self.headers["content-length"])), self.server.status
        self.server.requests.append((status, dict(self.headers), body))
        self.send_response(status)
        self.send_header("Location", self.server.url)
        self.end_headers()

    def log_message(self, *_):
        pass


class Mailbox:
    def __init__(self):
        self.port, self.messages, self.busy = free_port(), [], False
        self.settings = {"smtp_host": "127.0.0.1", "smtp_port": self.port, "smtp_security": "none"}

    async def handle_DATA(self, server, session, envelope):
        if self.busy:
            return "451 Try again later"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.messages.append((envelope.rcpt_tos, message))
        return "250 OK"

    def to(self, address):
        return [message for recipients, message in self.messages if recipients == [address]]


@contextmanager
def mail_server(**options):
    mailbox = Mailbox()
    controller = Controller(
        mailbox, "127.0.0.1", mailbox.port, server_hostname="test", ready_timeout=60, **options
    )
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()
