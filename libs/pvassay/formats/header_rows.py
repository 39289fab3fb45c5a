"""The rows above the data: which are titles, names, groups of names, and units."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from pvassay.formats.caching import remembered
from pvassay.formats.layout import Header, make_header
from pvassay.formats.results import Column
from pvassay.formats.vocabulary import SIGNAL_KINDS, STATISTICS, clean_unit, is_time_name, is_unit

Row = tuple[str, ...]

MAX_HEADER_ROWS = 12


class HeaderRows(NamedTuple):
    """A header, with the indexes of its first row, its row of names and the row after its last."""

    header: Header
    first: int
    names: int
    end: int


@remembered
def read_header(rows: tuple[Row, ...], width: int, anchor: int | None) -> HeaderRows | None:
    """Find the header among the last rows above the data, or return None if they hold no names.

    ``width`` counts the data's cells up to the last that is filled. ``anchor`` is the column with the
    times, if it is known. An empty row stands for a gap in the file.
    """
    candidates = [index for index, row in enumerate(rows) if _could_name(row, width, anchor)]
    if not candidates:
        return None
    at = candidates.pop()
    while candidates and _annotates(rows[at], rows[candidates[-1]], anchor) and at - candidates[-1] <= 3:
        at = candidates.pop()
    return _assemble(rows, at, max(width, _extent(rows[at])), anchor)


def _assemble(rows: tuple[Row, ...], at: int, width: int, anchor: int | None) -> HeaderRows:
    names = _padded(rows[at], width)
    units = process = _padded((), width)
    end = at + 1
    for index, row in enumerate(rows[end:], end):
        if not any(row):
            continue
        if _is_process_row(row, names, anchor):
            process = _padded(row, width)
        elif _is_units_row(row, anchor) and not any(_values(units, anchor)):
            units = _padded(row, width)
        else:
            break
        end = index + 1
    first = at
    while first and _groups(rows[first - 1], names, anchor):
        first -= 1
    groups = [_spread_over_merged_cells(_padded(row, width), anchor) for row in rows[first:at]]
    groups = [row for row in groups if len(set(_values(row, anchor))) > 1]
    columns = [
        Column(
            names[i] if i == anchor and names[i] else _joined([*(row[i] for row in groups), names[i]]),
            clean_unit(units[i]),
            process[i] or None,
        )
        for i in range(width)
    ]
    descriptions = [" ".join(row[i] for row in rows[first:end] if row[i:]).strip() for i in range(width)]
    return HeaderRows(make_header(columns, descriptions), first, at, end)


def _padded(row: Row, width: int) -> Row:
    return row[:width] + ("",) * (width - len(row))


def _extent(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _values(row: Row, anchor: int | None) -> list[str]:
    return [cell for index, cell in enumerate(row) if index != anchor]


def _filled(row: Row, anchor: int | None) -> list[str]:
    return [cell for cell in _values(row, anchor) if cell]


def _could_name(row: Row, width: int, anchor: int | None) -> bool:
    filled = len(_filled(row, anchor))
    if len(row) < width or not filled:
        return False
    return 2 * filled >= width - (anchor is not None) or (anchor is not None and is_time_name(row[anchor]))


def _is_units_row(row: Row, anchor: int | None) -> bool:
    cells = [cell for cell in _filled(row, anchor) if not is_time_name(cell) or is_unit(cell)]
    if not cells:
        return anchor is not None and is_time_name("".join(row))
    return 2 * sum(map(is_unit, cells)) >= len(cells) + (len(cells) == 2 and anchor is None)


def _is_process_row(row: Row, names: Row, anchor: int | None) -> bool:
    words = {cell.lower() for cell in _filled(row, anchor)}
    if not words or (anchor is not None and any(row[anchor : anchor + 1])):
        return False
    return words <= SIGNAL_KINDS or (words <= STATISTICS and not _repeats(names, anchor))


def _annotates(row: Row, above: Row, anchor: int | None) -> bool:
    """Tell whether ``row`` gives the units or statistics of ``above``, and is not itself the names."""
    if _is_process_row(row, above, anchor):
        return True
    if not _is_units_row(row, anchor) or _extent(above) < _extent(row):
        return False
    # "V, A" under "Irradiance, 1000" and "Time, V, A" under "Site, Austin, TX" are rows of names.
    if anchor is None:
        return not any(map(_is_figure, above))
    return not (row[anchor].isalpha() and is_time_name(row[anchor]) and _is_label(above[anchor]))


def _is_label(cell: str) -> bool:
    return bool(cell) and not is_time_name(cell)


def _is_figure(cell: str) -> bool:
    return cell.lstrip("+-")[:1].isdigit()


def _repeats(names: Row, anchor: int | None) -> bool:
    filled = _filled(names, anchor)
    return len(set(filled)) < len(filled)


def _groups(row: Row, names: Row, anchor: int | None) -> bool:
    """Tell whether a row right above the names belongs to them, as a row of devices does."""
    filled = _filled(row, anchor)
    if not filled or (row[0].startswith("#") and not _repeats(names, anchor)):
        return False
    key = row[anchor or 0] if row[anchor or 0 :] else ""
    unlabeled = not key or (anchor is not None and is_time_name(key) and not any(map(_is_figure, filled)))
    if _repeats(names, anchor):
        return unlabeled or (len(filled) > 1 and len(row) >= _extent(names))
    return unlabeled and len(row) >= _extent(names) and (len(filled) > 1 or len(_filled(names, anchor)) == 1)


def _spread_over_merged_cells(row: Row, anchor: int | None) -> Row:
    cells = ["" if index == anchor else cell for index, cell in enumerate(row)]
    return tuple(accumulate(cells, lambda left, cell: cell or left))


def _joined(parts: Sequence[str]) -> str:
    """Join a column's header cells, leaving out any whose words another repeats."""
    kept: list[str] = []
    for index, part in enumerate(parts, 1):
        # The last part is the name itself, which always stays.
        if part and (index == len(parts) or not any(_contains(earlier, part) for earlier in kept)):
            kept = [*(earlier for earlier in kept if not _contains(part, earlier)), part]
    return " ".join(kept)


def _contains(text: str, part: str) -> bool:
    before, found, after = text.partition(part)
    return bool(found) and not before[-1:].isalnum() and not after[:1].isalnum()
