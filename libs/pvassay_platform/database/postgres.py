"""PostgreSQL, shared by any number of processes."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import URL, Connection, create_engine, text

from pvassay_platform.database.base import Database, Exclusive, T

_LOCK = text("SELECT pg_advisory_xact_lock(:key)")


@dataclass
class _Held:
    connection: Connection

    def commit(self, work: Callable[[Connection], T]) -> T:
        result = work(self.connection)
        self.connection.commit()
        return result


class PostgresDatabase(Database):
    """A lock lives in the transaction that it guards, so a lost connection cannot commit without it."""

    embedded = False

    def __init__(self, url: URL, connections: int) -> None:
        kept = min(4, connections)
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args={"connect_timeout": 5},
            pool_size=kept,
            max_overflow=connections - kept,
            pool_pre_ping=True,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        self._snapshots = self.engine.execution_options(
            isolation_level="REPEATABLE READ", postgresql_readonly=True
        )

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._snapshots.connect() as connection:
            yield connection

    def write(self, work: Callable[[Connection], T]) -> T:
        with self.engine.begin() as connection:
            return work(connection)

    @contextmanager
    def exclusive(self, *names: str) -> Iterator[Exclusive]:
        with self.engine.connect() as connection:
            for name in sorted(set(names)):
                digest = hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest()
                connection.execute(_LOCK, {"key": int.from_bytes(digest, signed=True)})
            yield _Held(connection)

    def close(self) -> None:
        self.engine.dispose()
