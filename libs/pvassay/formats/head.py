"""The head of a text table: where the data starts and how it is laid out."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from pvassay.errors import InputError
from pvassay.formats.header_rows import MAX_HEADER_ROWS, HeaderRows, Row, read_header
from pvassay.formats.layout import Header, Layout, make_header, make_layout
from pvassay.formats.notes import check_columns
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.records import BLANK, NUMBER, STAMP, WORD, Record, spread
from pvassay.formats.results import Column
from pvassay.formats.time_column import TimeColumns, find_time, no_time_column, time_of_stated_day
from pvassay.formats.vocabulary import FAULT_WORD, is_time_name

_HUAWEI_DEVICE = re.compile(r"#(\w+) ESN:")
"""Huawei's SmartLogger writes one table for each device, under such a line."""

PVGIS_MARK = re.compile(r"Radiation database:\s*\"?PVGIS")
"""PVGIS writes its times in UTC without saying so, and a legend under its table."""

_PROBES = 24
_LONGEST_METADATA_RUN = 3


@dataclass(frozen=True)
class Head:
    """What the first rows of a table say about the rest."""

    layout: Layout
    names: Record | None
    data_line: int
    """The first line after the header."""
    preamble: list[Record]
    sample: list[Record]
    """The first rows of data."""
    facts: dict[str, str] = field(default_factory=dict)
    """Fields of ``Detected`` that the header gives."""


def read_head(records: list[Record], options: ReadOptions, limits: ReadLimits, *, timed: bool) -> Head:
    """Analyze the first rows, none of them empty. With ``timed``, a time column and names are required."""
    check_columns(max(record.extent for record in records) - 2, limits)
    start, anchor = _find_data(records)
    sample = records[start:]
    probes = spread(sample, _PROBES)
    width = _usual_extent(probes) if sample else max(record.extent for record in records)
    above = _with_gaps(records[max(0, start - MAX_HEADER_ROWS) : start])
    rows = tuple(tuple(record.cells) if record else () for record in above)
    found = read_header(rows, width, anchor) or _narrower_header(rows, probes, anchor)
    if found and anchor is None and _is_key_and_value(above[found.names]):
        found = None
    if found:
        header, names = found.header, above[found.names]
        first, last = above[found.first], above[found.end - 1]
        assert first is not None
        assert last is not None
        data_line = last.line + last.text.count("\n") + 1
        preamble = records[: records.index(first)]
        sample = records[records.index(last) + 1 :]
    else:
        if not sample or (timed and anchor is not None):
            raise _no_header(records, start, width)
        header, names = make_header([Column("")] * width), None
        data_line, preamble = sample[0].line, records[:start]
    time = find_time(header.names, probes, options.time_column) or (
        None if probes else _by_name(header.names)
    )
    if timed and time is None:
        time = time_of_stated_day(header.names, sample, preamble)
    if timed and (time is None or not found):
        raise no_time_column(header.names, probes) if found else _no_header(records, start, width)
    if preamble and (device := _HUAWEI_DEVICE.match(preamble[-1].text)):
        header = _of_device(header, device[1], time)
    layout = make_layout(header, time, options.device_column, _row_number(header.names, sample, time))
    if preamble and time and any(PVGIS_MARK.match(record.text) for record in preamble):
        layout = replace(layout, time_header=f"{layout.time_header} UTC")
    return Head(_with_optional_cells(layout, sample), names, data_line, preamble, sample)


def _with_optional_cells(layout: Layout, sample: list[Record]) -> Layout:
    """Let rows stop early where most do, as when the last columns hold a logger's rare events."""
    lengths = Counter(len(record.cells) for record in sample)
    if layout.time is None or len(lengths) < 2:
        return layout
    [(usual, count)] = lengths.most_common(1)
    needed = max(*layout.time.positions, layout.device or 0, layout.positions[0] if layout.positions else 0)
    if needed < usual < min(layout.width, max(lengths)) and count >= 3 and 2 * count > len(sample):
        return replace(layout, optional=layout.width - usual)
    return layout


def _is_key_and_value(record: Record | None) -> bool:
    return (
        record is not None
        and record.shape.rstrip(BLANK) == WORD + NUMBER
        and not is_time_name(record.cells[0])
    )


def _of_device(header: Header, device: str, time: TimeColumns | None) -> Header:
    times = time.positions if time else ()
    columns = [
        column if position in times else replace(column, name=f"{device}/{column.name}")
        for position, column in enumerate(header.columns)
    ]
    return make_header(columns, header.descriptions)


def _find_data(records: list[Record]) -> tuple[int, int | None]:
    """Return the index of the first row of data, and the column in which its stamps are, if any."""
    probes = spread(records, _PROBES)
    stamps: dict[int, list[int]] = {}
    for record in probes:
        if STAMP in record.shape:
            stamps.setdefault(record.shape.find(STAMP), []).append(record.extent)
    if stamps:
        # By cells, so that a title's dates do not outvote a short table.
        anchor = max(stamps, key=lambda position: (sum(stamps[position]), -position))
        count = len(stamps[anchor])
        undated = sum(record.is_numeric and STAMP not in record.shape for record in probes)
        start = _first_run(records, lambda record: record.shape[anchor : anchor + 1] == STAMP)
        if count >= undated or _is_under_time_name(records, start, anchor):
            return _include_damaged_rows(records, start, anchor), anchor
    numeric = Counter[tuple[int, ...]]()
    for record in probes:
        if positions := tuple(index for index, kind in enumerate(record.shape) if kind == NUMBER):
            numeric[positions] += len(positions) * (1 if WORD in record.shape else 8)
    if not numeric:
        return len(records), _time_name_position(records)
    usual = numeric.most_common(1)[0][0]

    def is_data(record: Record) -> bool:
        kinds = [record.shape[index] for index in usual if index < len(record.shape)]
        if kinds[:1] == [WORD] or 2 * len(kinds) <= len(usual):
            return False
        return kinds.count(NUMBER) > kinds.count(WORD)

    return _include_rows_with_words(records, _first_run(records, is_data), usual), None


def _include_rows_with_words(records: list[Record], start: int, usual: Sequence[int]) -> int:
    """Move the start up to the names, over rows of data that have a word in place of a number."""
    top = start
    while 1 < top < len(records):
        record = records[top - 1]
        figures = sum(record.shape[index : index + 1] == NUMBER for index in usual)
        if len(record.cells) != len(records[start].cells) or 2 * figures < len(usual):
            break
        if _is_key_and_value(record) and not FAULT_WORD.search(record.cells[0]):
            break
        top -= 1
    if top == start:
        return start
    above = records[top - 1]
    return top if NUMBER not in above.shape and above.extent >= records[start].extent else start


def _is_under_time_name(records: list[Record], start: int, anchor: int) -> bool:
    return any(is_time_name(record.cell(anchor)) and record.extent > 1 for record in records[:start][-4:])


def _time_name_position(records: list[Record]) -> int | None:
    widest = max(records, key=lambda record: record.extent)
    return next((index for index, cell in enumerate(widest.cells) if is_time_name(cell)), None)


def _first_run(records: list[Record], is_data: Callable[[Record], bool]) -> int:
    """Return where the data starts, passing over the few rows of a preamble that look like data."""
    starts = (index for index, record in enumerate(records) if is_data(record))
    start = next(starts, len(records))
    while True:
        end = start
        while end < len(records) and end - start <= _LONGEST_METADATA_RUN and is_data(records[end]):
            end += 1
        if end == len(records) or end - start > _LONGEST_METADATA_RUN:
            return start
        following = next((index for index in starts if index > end), None)
        if following is None or not _is_metadata(records, start, end, following):
            return start
        start = following


def _is_metadata(records: list[Record], start: int, end: int, following: int) -> bool:
    """Tell whether the rows from ``start`` to ``end`` precede the real header."""
    width = records[following].extent
    headers = [
        r for r in records[end:following] if r.extent >= width and NUMBER not in r.shape and WORD in r.shape
    ]
    if not headers:
        return False
    above, run = records[:start][-MAX_HEADER_ROWS:], records[start]
    if any(header.cells == record.cells for header in headers for record in above):
        return False
    if STAMP not in run.shape:
        return run.extent != width or WORD in run.shape or not above
    anchor = run.shape.index(STAMP)
    own_header = [
        record
        for record in above
        if record.extent >= max(2, run.extent)
        and (not record.cell(anchor) or is_time_name(record.cell(anchor)))
    ]
    return not own_header or (NUMBER not in run.shape and own_header[-1].extent != width)


def _include_damaged_rows(records: list[Record], start: int, anchor: int) -> int:
    """Move the start up over rows of data whose stamp is damaged, so that none is taken for names."""
    top = start
    while top > 1 and not is_time_name((record := records[top - 1]).cell(anchor)):
        figures = record.shape.count(NUMBER)
        damaged_stamp = record.cell(anchor)[:1].isdigit()
        if not (damaged_stamp or (figures and figures >= record.shape.count(WORD) - 1)):
            break
        top -= 1
    named = top > 0 and WORD in records[top - 1].shape and records[top - 1].extent >= records[start].extent
    return top if named else start


def _usual_extent(rows: Sequence[Record]) -> int:
    """Return the width of the data, which neither a few overlong rows nor trailing separators add to."""
    length = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    return max(row.extent for row in rows if len(row.cells) == length)


def _narrower_header(
    rows: tuple[Row, ...], probes: Sequence[Record], anchor: int | None
) -> HeaderRows | None:
    """Look for names that fit the narrowest full row, for a file in which overlong rows are many."""
    widths = sorted({probe.extent for probe in probes if probe.extent > 1})
    return next(filter(None, (read_header(rows, width, anchor) for width in widths[::-1])), None)


def _with_gaps(records: list[Record]) -> list[Record | None]:
    spaced: list[Record | None] = list(records[:1])
    for previous, record in pairwise(records):
        if record.line > previous.line + previous.text.count("\n") + 1:
            spaced.append(None)
        spaced.append(record)
    return spaced


def _by_name(names: Sequence[str]) -> TimeColumns | None:
    """Choose the time of a table without rows."""
    named = [position for position, name in enumerate(names) if is_time_name(name) or not (name or position)]
    if not named:
        return None
    if [name.lower() for name in names[named[0] : named[0] + 2]] == ["date", "time"]:
        return TimeColumns((named[0], named[0] + 1), ("T", ""))
    return TimeColumns((named[0],))


def _row_number(names: Sequence[str], sample: list[Record], time: TimeColumns | None) -> int | None:
    """Recognize the nameless first column in which pandas and R number the rows."""
    if names[0] or not any(names) or (time and 0 in time.positions) or sample[:1] == []:
        return None
    counts = [record.cell(0) for record in sample[:_PROBES] if record.shape[:1] != BLANK]
    first = 0 if counts[:1] == ["0"] else 1
    return 0 if counts and counts == [str(first + index) for index in range(len(counts))] else None


def _no_header(records: list[Record], start: int, width: int) -> InputError:
    if start == len(records):
        return InputError(
            "No table was found in the file. Send a row of column names, then rows with a time and values.",
            code="no_table",
        )
    line = records[start].line
    if width == 1:
        cause, remedy = (
            "The file has only one column.",
            "Separate the columns with commas, semicolons or tabs.",
        )
    elif start:
        cause = f"Line {line} has {width} cells, but no row above it names that many columns."
        remedy = "Name every column, and quote any cell that holds the delimiter."
    else:
        cause, remedy = f"The data starts on line {line} with no header.", "Add a row of column names."
    return InputError(f"{cause} {remedy}", code="no_header", errors=[{"line": line, "message": cause}])
