"""What both databases offer. Every call blocks, so none belongs on the event loop."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol, TypeVar

from sqlalchemy import Connection, Engine, Table
from sqlalchemy.dialects import postgresql, sqlite

T = TypeVar("T")


class Exclusive(Protocol):
    """A held lock: read and prepare at leisure, then commit once."""

    connection: Connection
    """For reading. It sees everything that earlier holders of the lock committed."""

    names: set[str]
    """The locks that are held."""

    def commit(self, work: Callable[[Connection], T]) -> T:
        """Run ``work`` in one transaction and return its result once that is durable."""


class Database(ABC):
    """A database that many threads share."""

    engine: Engine
    embedded: bool

    @abstractmethod
    def read(self) -> AbstractContextManager[Connection]:
        """Lend a read-only connection that sees one snapshot."""

    @abstractmethod
    def write(self, work: Callable[[Connection], T]) -> T:
        """Run ``work`` in one transaction and return its result once that is durable.

        If ``work`` raises, nothing of it is stored. Keep it short, and do not call ``write`` from it:
        on SQLite every other writer waits for it.
        """

    @abstractmethod
    def exclusive(self, *names: str, wait: bool = True) -> AbstractContextManager[Exclusive]:
        """Hold the named locks against all other threads and replicas of this service.

        They are taken in sorted order, so two holders of several cannot wait for each other.
        Without ``wait``, only those that are free are taken.
        """

    @abstractmethod
    def close(self) -> None:
        """Finish queued writes and close every connection."""


def upsert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """Start an INSERT that has the ``on_conflict_…`` methods of the connection's dialect."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)
