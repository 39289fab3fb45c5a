"""The addresses behind a service's URL, and the idle connections to each."""

import asyncio
import logging
import socket
import ssl
import time
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from pvassay_gateway.relay import BLOCK_BYTES, Connection
from pvassay_platform.errors import SetupError

log = logging.getLogger("pvassay.gateway")

REVIEW_S = 5  # for this long a name's addresses are trusted, and a replica that failed is tried last
_CONNECT_S = 3
_IDLE_CONNECTIONS = 256


class Origin:
    """One URL of the settings. While its name does not resolve, the last known addresses stand."""

    def __init__(self, url: str, setting: str) -> None:
        try:
            parts = urlsplit(url)
            self.host, self.port = parts.hostname, parts.port or {"http": 80, "https": 443}[parts.scheme]
            self.host_header = parts.netloc.encode("ascii")
            if not self.host or parts.scheme not in ("http", "https") or parts.path.strip("/"):
                raise ValueError(url)
        except (KeyError, ValueError):
            raise SetupError(f"{setting} must look like http://HOST:PORT; commas separate several.") from None
        self.tls = ssl.create_default_context() if parts.scheme == "https" else None
        self._known: dict[str, Replica] = {}
        self._lookup: asyncio.Task[None] | None = None
        self._looked_at = 0.0

    async def replicas(self) -> list["Replica"]:
        age = time.monotonic() - self._looked_at
        if self._lookup is None or (self._lookup.done() and (age > REVIEW_S or not self._known)):
            self._lookup = asyncio.create_task(self._resolve())
        if not self._lookup.done() and (age > 2 * REVIEW_S or not self._known):
            await asyncio.wait([self._lookup], timeout=_CONNECT_S)
        return list(self._known.values())

    def close(self) -> None:
        if self._lookup:
            self._lookup.cancel()
        for replica in self._known.values():
            replica.retire()

    async def _resolve(self) -> None:
        try:
            found = await asyncio.to_thread(socket.getaddrinfo, self.host, self.port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError) as error:
            log.warning("%s does not resolve: %s", self.host, error)
        else:
            addresses = sorted({str(entry[4][0]) for entry in found})
            for gone in self._known.keys() - addresses:
                self._known[gone].retire()
            self._known = {one: self._known.get(one) or Replica(self, one) for one in addresses}
        self._looked_at = time.monotonic()


@dataclass
class Replica:
    origin: Origin
    address: str
    active: int = 0
    failed_at: float = float("-inf")
    retired: bool = False
    idle: list[Connection] = field(default_factory=list)

    async def connect(self) -> Connection:
        tls, name = self.origin.tls, self.origin.host if self.origin.tls else None
        async with asyncio.timeout(_CONNECT_S):
            streams = await asyncio.open_connection(
                self.address, self.origin.port, ssl=tls, server_hostname=name, limit=BLOCK_BYTES
            )
        return Connection(*streams)

    def take_idle(self) -> Connection | None:
        while self.idle:
            if (connection := self.idle.pop()).usable():
                return connection
            connection.close()
        return None

    def give_back(self, connection: Connection) -> None:
        if self.retired or not connection.start_next():
            connection.close()
            return
        self.idle.append(connection)
        if len(self.idle) > _IDLE_CONNECTIONS or not self.idle[0].usable():
            self.idle.pop(0).close()

    def close_idle(self) -> None:
        while self.idle:
            self.idle.pop().close()

    def retire(self) -> None:
        self.retired = True
        self.close_idle()
