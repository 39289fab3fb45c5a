"""PostgreSQL, shared by any number of processes."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import URL, Connection, create_engine, text

from pvassay_platform.database.base import Database, Exclusive, T
from pvassay_platform.database.locks import NamedLocks

_LOCK = text("SELECT pg_advisory_xact_lock(key) FROM unnest(CAST(:keys AS bigint[])) AS key")
_TRY_LOCK = text("SELECT pg_try_advisory_xact_lock(key) FROM unnest(CAST(:keys AS bigint[])) AS key")

# A server that vanishes without closing its connections is noticed in a minute. The URL overrides these.
_CONNECTION_DEFAULTS = {
    "application_name": "pvassay",
    "connect_timeout": "5",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}


@dataclass
class _Held:
    connection: Connection
    names: set[str]

    def commit(self, work: Callable[[Connection], T]) -> T:
        result = work(self.connection)
        self.connection.commit()
        return result


class _Pool:
    """Connections that open when first needed and then stay open."""

    def __init__(self, url: URL, size: int) -> None:
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg", query={**_CONNECTION_DEFAULTS, **url.query}),
            pool_size=size,
            max_overflow=0,
            pool_pre_ping=True,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        self.snapshots = self.engine.execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )


class PostgresDatabase(Database):
    """A lock lives in the transaction that it guards, so a lost connection cannot commit without it.

    Two rules keep a busy process from running out of connections. A thread that has one takes its second
    from a reserve, or all could wait for each other's. And threads queue for a lock inside the process
    first, so that those held up by one long upload use no connection meanwhile.
    """

    embedded = False

    def __init__(self, url: URL, connections: int) -> None:
        reserved = max(1, connections // 6)
        self._main, self._reserve = _Pool(url, connections - reserved), _Pool(url, reserved)
        self.engine = self._main.engine
        self._holders: set[int] = set()
        self._locks = NamedLocks()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._pool() as pool, pool.snapshots.connect() as connection:
            yield connection

    def write(self, work: Callable[[Connection], T]) -> T:
        with self._pool() as pool, pool.engine.begin() as connection:
            return work(connection)

    @contextmanager
    def exclusive(self, *names: str, wait: bool = True) -> Iterator[Exclusive]:
        with (
            self._locks.holding(names, wait) as ours,
            self._pool() as pool,
            pool.engine.connect() as connection,
        ):
            keys = {"keys": [_lock_key(name) for name in ours]}
            granted = connection.scalars(_LOCK if wait else _TRY_LOCK, keys).all()
            yield _Held(connection, {name for name, got in zip(ours, granted, strict=True) if wait or got})

    def close(self) -> None:
        self._main.engine.dispose()
        self._reserve.engine.dispose()

    @contextmanager
    def _pool(self) -> Iterator[_Pool]:
        thread = threading.get_ident()
        if thread in self._holders:
            yield self._reserve
            return
        self._holders.add(thread)
        try:
            yield self._main
        finally:
            self._holders.discard(thread)


def _lock_key(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest(), signed=True)
