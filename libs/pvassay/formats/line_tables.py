"""Points of line protocol laid out as one table for each source."""

from collections.abc import Iterator

import numpy as np

from pvassay._base import Ints
from pvassay.formats.line_syntax import Context, Points
from pvassay.formats.notes import check_columns
from pvassay.formats.options import ReadLimits
from pvassay.formats.results import Batch, Texts

_SPARSE_FROM_CELLS = 1_000_000


def by_source(parts: list[Points], context: Context, limits: ReadLimits) -> Iterator[tuple[str, Batch]]:
    """Yield each source's table or, if the tables would be mostly empty, one table for each field."""
    points = _concatenate(parts)
    if not len(points.line):
        return
    sources, keys = list(context.sources), list(context.keys)
    # A channel is a pair of source and field. Channels are numbered so that each source's are adjacent.
    pairs, channel = _factorize(
        points.source[points.point] * len(keys) + points.key, len(sources) * len(keys)
    )
    source_of, key_of = np.divmod(pairs, len(keys))
    names = [keys[key] for key in key_of.tolist()]
    widths = np.bincount(source_of, minlength=len(sources))
    check_columns(int(widths.max()), limits)
    if widths[points.source].sum() > max(_SPARSE_FROM_CELLS, 4 * len(channel)):
        line, time, own = points.line[points.point], points.time[points.point], np.arange(len(channel))
        points = points._replace(line=line, source=channel, time=time, point=own)
        sources, widths = [sources[source] for source in source_of.tolist()], np.ones(len(pairs), np.int64)
    for table, batch in _tables(points, channel, widths, names):
        yield sources[table], batch


def _factorize(values: Ints, limit: int) -> tuple[Ints, Ints]:
    """Do what ``np.unique`` with ``return_inverse`` does, without sorting if the values are small."""
    if limit > 4 * len(values):
        return np.unique(values, return_inverse=True)
    present = np.zeros(limit, np.bool_)
    present[values] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[values]


def _starts(sizes: Ints) -> Ints:
    return np.cumsum(sizes) - sizes


def _tables(points: Points, channel: Ints, widths: Ints, names: list[str]) -> Iterator[tuple[int, Batch]]:
    """Fill all tables at once. ``points.source`` is each point's table, and ``widths`` their channels."""
    heights = np.bincount(points.source, minlength=len(widths))
    first_row, first_channel, first_cell = _starts(heights), _starts(widths), _starts(heights * widths)
    order = np.lexsort((points.line, points.source))
    row = np.empty_like(order)
    row[order] = np.arange(len(order))
    row -= first_row[points.source]
    row_start = (first_cell - first_channel)[points.source] + row * widths[points.source]
    cells = np.full(int(heights @ widths), np.nan)
    cells[row_start[points.point] + channel] = points.number
    table_of = np.repeat(np.arange(len(widths)), widths)
    text: dict[int, dict[str, Texts]] = {}
    for index, column in _text_columns(points, channel, row, heights[table_of]):
        text.setdefault(int(table_of[index]), {})[names[index]] = column
    time, line = points.time[order], points.line[order]
    extents = np.column_stack([first_row, heights, first_channel, widths, first_cell]).tolist()
    for table, (top, height, left, width, start) in enumerate(extents):
        if height:
            rows, own = slice(top, top + height), tuple(names[left : left + width])
            numbers = cells[start : start + height * width].reshape(height, width)
            yield table, Batch(time[rows], line[rows], own, numbers, text.get(table, {}))


def _text_columns(points: Points, channel: Ints, row: Ints, heights: Ints) -> Iterator[tuple[int, Texts]]:
    """Yield the number and the cells of each channel that has text. ``heights`` is by channel."""
    if points.text is None:
        return
    has_text = np.zeros(len(heights), np.bool_)
    has_text[channel[points.text.astype(np.bool_)]] = True
    starts, fields = _starts(heights * has_text), np.flatnonzero(has_text[channel])
    cells = np.full(int(heights @ has_text), None)
    cells[starts[channel[fields]] + row[points.point[fields]]] = points.text[fields]
    for index in np.flatnonzero(has_text).tolist():
        yield index, cells[starts[index] : starts[index] + heights[index]]


def _concatenate(parts: list[Points]) -> Points:
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(part.line) for part in parts)])
    text = None
    if any(part.text is not None for part in parts):
        text = np.concatenate(
            [np.full(len(part.key), None) if part.text is None else part.text for part in parts]
        )
    return Points(
        np.concatenate([part.line for part in parts]),
        np.concatenate([part.source for part in parts]),
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.point + first for part, first in zip(parts, firsts, strict=False)]),
        np.concatenate([part.key for part in parts]),
        np.concatenate([part.number for part in parts]),
        text,
    )
