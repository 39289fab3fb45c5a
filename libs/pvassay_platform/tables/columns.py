"""Column types that store the same bytes on SQLite and PostgreSQL."""

from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import orjson
import sqlalchemy as sa

from pvassay import InputError
from pvassay._base import MICROSECOND

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BAD_TEXT = "Text may not hold a NUL character or half of a surrogate pair. Remove it."

Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
"""A primary key that the database counts up."""


def to_micros(moment: datetime) -> int:
    """Count the microseconds from 1970 to a time that has an offset."""
    return (moment - _EPOCH) // MICROSECOND


def from_micros(micros: int) -> datetime:
    """Return the UTC time that many microseconds after 1970 began."""
    return _EPOCH + timedelta(microseconds=micros)


class Text(sa.TypeDecorator[str]):
    """Text, refusing on both databases what one of them cannot hold."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        if value and (
            "\0" in value or not (value.isascii() or value.encode(errors="replace").decode() == value)
        ):
            raise InputError(_BAD_TEXT, code="invalid_text")
        return value


class Instant(sa.TypeDecorator[datetime]):
    """A time, as UTC microseconds."""

    impl = sa.BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> int | None:
        return None if value is None else to_micros(value)

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else from_micros(value)


class Json(sa.TypeDecorator[Any]):
    """A JSON document, as text; None is NULL."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> str | None:
        if value is None:
            return None
        try:
            return orjson.dumps(value, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY).decode()
        except orjson.JSONEncodeError as error:
            if "surrogate" not in str(error):
                raise
            raise InputError(_BAD_TEXT, code="invalid_text") from error

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Any:
        return None if value is None else orjson.loads(value)


def required(name: str, kind: Any, *extra: Any, **options: Any) -> sa.Column[Any]:
    """Declare a column that is never NULL."""
    return sa.Column(name, kind, *extra, nullable=False, **options)


def owner(name: str, target: str, kind: Any = Text, **options: Any) -> sa.Column[Any]:
    """Declare a reference to the row whose deletion takes this one with it."""
    return required(name, kind, sa.ForeignKey(target, ondelete="CASCADE"), **options)


def render_type(kind: str, item: object, _: object) -> str | Literal[False]:
    """Have Alembic write plain types into migrations, which must not depend on today's code."""
    if kind == "type" and isinstance(item, sa.TypeDecorator):
        return f"sa.{type(item.impl_instance).__name__}()"
    return False
