"""InfluxDB line protocol as batches, one source for each measurement and set of tags."""

from collections.abc import Iterator
from typing import Self

from pvassay._base import Caveat
from pvassay.errors import InputError, LimitError
from pvassay.formats.line_bulk import parse_in_bulk
from pvassay.formats.line_syntax import Context, Points, parse_exactly
from pvassay.formats.line_tables import by_source
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import DEFAULT_LIMITS, ReadLimits
from pvassay.formats.results import Batch, RejectedRow
from pvassay.formats.source import Readable, Source
from pvassay.formats.text import Text, count_byte

_TICK_NS = {
    **{"ns": 1, "n": 1, "us": 10**3, "u": 10**3, "µ": 10**3, "ms": 10**6},
    **{"s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9},
}
_BULK_FROM_BYTES = 4096
_VALUES_PER_ROUND = 3_000_000


class LineProtocolStream:
    """An open body of line protocol. Iterate over it once for pairs of a source's name and a batch.

    A source can come in several batches. Each of its fields comes in the order of the lines.
    """

    def __init__(self, source: Readable, precision: str, now_us: int, limits: ReadLimits) -> None:
        if precision not in _TICK_NS:
            raise InputError(
                f"Unknown precision {quoted(precision)}. Give ns, us, ms, s, m or h.",
                code="unknown_precision",
            )
        self.rows = 0
        """Points read."""
        self._limits, self._notes = limits, Notes(limits)
        self._context = Context(_TICK_NS[precision], now_us, self._notes)
        self._source = Source(source, limits)
        self._batches = self._read()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._source.close()

    def __iter__(self) -> Iterator[tuple[str, Batch]]:
        return self._batches

    @property
    def rejected(self) -> list[RejectedRow]:
        return self._notes.rejected

    @property
    def warnings(self) -> list[Caveat]:
        return self._notes.warnings

    def _read(self) -> Iterator[tuple[str, Batch]]:
        parts: list[Points] = []
        line = 1
        with self:
            for block in Text(self._source, None, self._limits, self._notes).blocks():
                if len(block) < _BULK_FROM_BYTES:
                    parts.append(parse_exactly(iter([(line, block.decode())]), self._context))
                else:
                    parts += parse_in_bulk(block, line, self._context)
                line += count_byte(block, b"\n")
                if len(self._context.sources) > self._limits.max_sources:
                    raise LimitError(
                        f"The body has more than {self._limits.max_sources:,} combinations of measurement "
                        "and tags. Send values that change as fields, not as tags.",
                        code="too_many_sources",
                    )
                if sum(len(part.key) for part in parts) >= _VALUES_PER_ROUND:
                    yield from self._by_source(parts)
                    parts = []
        if parts:
            yield from self._by_source(parts)

    def _by_source(self, parts: list[Points]) -> Iterator[tuple[str, Batch]]:
        self.rows += sum(len(part.line) for part in parts)
        return by_source(parts, self._context, self._limits)


def read_line_protocol(
    source: Readable, *, precision: str = "ns", now_us: int, limits: ReadLimits = DEFAULT_LIMITS
) -> LineProtocolStream:
    """Open a body of InfluxDB line protocol, plain or gzipped.

    ``precision`` is the unit of its times, which are cut to whole microseconds; a point without a time gets
    ``now_us``. Integers become floats, and booleans 1 and 0. A malformed line goes to ``rejected``.
    """
    return LineProtocolStream(source, precision, now_us, limits)
