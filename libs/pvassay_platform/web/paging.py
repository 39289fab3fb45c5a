"""Lists in pages. A cursor holds the last item's sort key, so new items shift no page."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

import orjson
from fastapi import Depends, Query
from sqlalchemy import Column, Connection, Row, Select, literal, tuple_

from pvassay import InputError
from pvassay._base import Frozen
from pvassay_platform.tables.columns import Instant, Text, from_micros, to_micros

T = TypeVar("T")


class Page(Frozen, Generic[T]):
    """One page of a list."""

    items: list[T]
    next: str | None
    """Pass this as `cursor` for the next page; null on the last."""


@dataclass(frozen=True)
class PageRequest:
    """Which page the caller wants."""

    limit: int
    cursor: str | None

    def fetch(
        self,
        connection: Connection,
        query: Select[Any],
        convert: Callable[[Row[Any]], T],
        *order: Column[Any],
        descending: bool = False,
    ) -> Page[T]:
        """Run ``query`` for one page. The ``order`` columns are selected, together unique and never NULL."""
        if self.cursor:
            key, last = tuple_(*order), tuple_(*self._decode(order))
            query = query.where(key < last if descending else key > last)
        query = query.order_by(*(column.desc() if descending else column for column in order))
        rows = connection.execute(query.limit(self.limit + 1)).all()
        cursor = None
        if len(rows) > self.limit:
            values = [rows[self.limit - 1]._mapping[column] for column in order]
            plain = [to_micros(value) if isinstance(value, datetime) else value for value in values]
            cursor = base64.urlsafe_b64encode(orjson.dumps(plain)).decode().rstrip("=")
        return Page(items=[convert(row) for row in rows[: self.limit]], next=cursor)

    def _decode(self, order: tuple[Column[Any], ...]) -> list[Any]:
        try:
            values = orjson.loads(base64.urlsafe_b64decode(f"{self.cursor}=="))
            return [_sort_value(column, value) for column, value in zip(order, values, strict=True)]
        except (ValueError, TypeError, OverflowError):
            message = "The cursor is not from this list. Pass the `next` of the previous page."
            raise InputError(message, code="invalid_cursor") from None


def _sort_value(column: Column[Any], value: Any) -> Any:
    if isinstance(column.type, Text):
        if isinstance(value, str):
            return literal(value, column.type)
    elif type(value) is int and abs(value) < 2**63:
        return literal(from_micros(value), column.type) if isinstance(column.type, Instant) else value
    raise TypeError(value)


async def _page_request(
    limit: Annotated[int, Query(ge=1, le=1000, description="Items on a page.")] = 100,
    cursor: Annotated[str | None, Query(description="The `next` of the previous page.")] = None,
) -> PageRequest:
    return PageRequest(limit, cursor)


Paging = Annotated[PageRequest, Depends(_page_request)]
