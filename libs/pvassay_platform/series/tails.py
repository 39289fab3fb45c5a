"""Tails: small posts, each stored as one row until compaction moves them into chunks.

A tail overrides the chunks, and a later tail an earlier one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, bindparam, select

from pvassay._base import Floats, Ints
from pvassay_platform.series.points import EARLIEST, LATEST, NO_POINTS, Points, concat
from pvassay_platform.tables.series import tails

_RECORD = np.dtype([("position", "<u4"), ("time", "<i8"), ("value", "<f8")])

_SELECT = select(tails.c.id, tails.c.text, tails.c.data).where(
    tails.c.source_id == bindparam("source"),
    tails.c.last_time >= bindparam("start"),
    tails.c.first_time < bindparam("end"),
)


@dataclass(frozen=True, slots=True)
class Tail:
    """One post in long form. The records whose value is NaN take the texts in turn."""

    position: Ints
    """The channel's position in its source."""
    time: Ints
    value: Floats
    text: Sequence[str] = ()

    @classmethod
    def of(cls, by_position: Mapping[int, Points]) -> "Tail":
        """Gather the points of several channels."""
        points = concat(list(by_position.values()))
        position = np.repeat(list(by_position), [len(part) for part in by_position.values()])
        return cls(position, points.time, points.value, points.texts()[np.isnan(points.value)].tolist())

    def row(self) -> dict[str, object]:
        """Return the columns of its row, but for the source."""
        records = np.empty(len(self.time), _RECORD)
        records["position"], records["time"], records["value"] = self.position, self.time, self.value
        return {
            "first_time": int(self.time.min()),
            "last_time": int(self.time.max()),
            "text": self.text or None,
            "data": records.tobytes(),
        }


class Tails:
    """The tails of one source that reach into a period, sorted by channel."""

    def __init__(
        self, connection: Connection, source_key: int, start: int = EARLIEST, end: int = LATEST
    ) -> None:
        found = connection.execute(_SELECT, {"source": source_key, "start": start, "end": end})
        rows = sorted(found.all(), key=lambda row: int(row[0]))
        records = np.frombuffer(b"".join([row[2] for row in rows]), _RECORD)
        text = None
        if texts := [text for row in rows for text in row[1] or ()]:
            text = np.full(len(records), None, object)
            text[np.isnan(records["value"])] = np.array(texts, object)
        position = records["position"]
        narrow = position.astype(np.min_scalar_type(position.max(initial=0)))  # numpy sorts these by radix
        self._order = np.argsort(narrow, kind="stable")
        self._bounds = np.concatenate(([0], np.cumsum(np.bincount(narrow))))
        self._points = Points(records["time"], records["value"], text)

    def __len__(self) -> int:
        return len(self._points)

    def of(self, position: int) -> Points:
        """Return one channel's points."""
        if position + 1 >= len(self._bounds):
            return NO_POINTS
        return self._points[self._order[self._bounds[position] : self._bounds[position + 1]]].settled()
