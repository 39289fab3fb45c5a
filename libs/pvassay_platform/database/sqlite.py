"""SQLite with many readers and one writer connection, which commits waiting requests together."""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import DBAPIError

from pvassay_platform.database.base import Database, Exclusive, T
from pvassay_platform.database.locks import NamedLocks
from pvassay_platform.database.writer_lock import writer_lock

_MAX_GROUP = 64

_Job = tuple[Callable[[Connection], Any], Future[Any]]


def _engine(path: Path, *pragmas: str) -> Engine:
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        isolation_level="AUTOCOMMIT",  # transactions are begun by hand, to choose their kind
        connect_args={"timeout": 60},
        pool_size=16,
        max_overflow=-1,
        pool_use_lifo=True,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(driver: Any, _: object) -> None:
        for pragma in pragmas:
            driver.execute(f"PRAGMA {pragma}")

    return engine


@dataclass
class _Held:
    connection: Connection
    names: set[str]
    database: Database

    def commit(self, work: Callable[[Connection], T]) -> T:
        return self.database.write(work)


class SqliteDatabase(Database):
    """A database in one file.

    A file lock spans each transaction and its checkpoint, so a second process (a command, or a service
    run apart) never writes at the same moment, which could corrupt the log before SQLite 3.51.3.
    """

    embedded = True

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        self.engine = _engine(path, "query_only=ON")
        self._writer_engine = _engine(
            path, "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", f"journal_size_limit={2**26}"
        )
        self._file_lock = writer_lock(path.with_suffix(".writer.lock"))
        with self._file_lock:
            self._writer = self._writer_engine.connect()
        self._writer.begin()  # this sends nothing; it keeps Alembic from beginning and committing by itself
        self._locks = NamedLocks()
        self._guard = threading.Lock()
        self._closed = False
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="sqlite-writer", daemon=True)
        self._thread.start()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            driver: Any = connection.connection.driver_connection
            driver.execute("BEGIN")
            try:
                yield connection
            finally:
                driver.rollback()

    def write(self, work: Callable[[Connection], T]) -> T:
        done: Future[T] = Future()
        with self._guard:
            if self._closed:
                raise OSError("the database is closed")
            self._jobs.put((work, done))
        return done.result()

    @contextmanager
    def exclusive(self, *names: str, wait: bool = True) -> Iterator[Exclusive]:
        with self._locks.holding(names, wait) as taken, self.engine.connect() as connection:
            yield _Held(connection, set(taken), self)

    def close(self) -> None:
        with self._guard:
            self._closed = True
            self._jobs.put(None)
        self._thread.join()
        with self._file_lock:
            self.engine.dispose()
            self._writer.close()
            self._writer_engine.dispose()

    def _serve(self) -> None:
        while True:
            taken = [self._jobs.get()]
            while len(taken) < _MAX_GROUP and not self._jobs.empty():
                taken.append(self._jobs.get())
            if group := [job for job in taken if job]:
                self._answer(group)
            if None in taken:
                return

    def _answer(self, group: list[_Job]) -> None:
        try:
            with self._file_lock:
                outcomes = self._commit(group)
        except Exception as error:
            outcomes = [(None, error)] * len(group)
        for (_, done), (result, failure) in zip(group, outcomes, strict=True):
            if failure:
                done.set_exception(failure)
            else:
                done.set_result(result)

    def _commit(self, group: list[_Job]) -> list[tuple[Any, Exception | None]]:
        driver: Any = self._writer.connection.driver_connection

        def execute(statement: str) -> None:  # past SQLAlchemy, which would take ten times as long
            try:
                driver.execute(statement)
            except sqlite3.Error as error:
                raise DBAPIError.instance(statement, None, error, sqlite3.Error) from error

        outcomes: list[tuple[Any, Exception | None]] = []
        try:
            execute("BEGIN IMMEDIATE")
            for work, _ in group:
                execute("SAVEPOINT job")
                try:
                    outcomes.append((work(self._writer), None))
                except Exception as error:
                    if not driver.in_transaction:  # a full disk undoes the whole group, not just this job
                        raise
                    execute("ROLLBACK TO job")
                    outcomes.append((None, error))
                execute("RELEASE job")
            execute("COMMIT")
        except Exception:
            with suppress(Exception):
                driver.rollback()
            raise
        return outcomes
