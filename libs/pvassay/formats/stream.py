"""The ways to read a table: as a stream of batches, as a frame, or as bare cells."""

from contextlib import closing

from pvassay.formats.frames import collect
from pvassay.formats.notes import Notes, check_cells
from pvassay.formats.options import DEFAULT_LIMITS, DEFAULT_OPTIONS, DateOrder, ReadLimits, ReadOptions
from pvassay.formats.records import declared_delimiter, find_delimiter, split_records
from pvassay.formats.results import Table
from pvassay.formats.sections import head_of
from pvassay.formats.source import Readable, Source, check_size
from pvassay.formats.table_stream import TableStream
from pvassay.formats.text import Text, empty_file
from pvassay.formats.workbook import WORKBOOK_MAGIC, read_sheets


def open_table(
    source: Readable,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    site_timezone: str | None = None,
    fallback_date_order: DateOrder | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
    now_us: int | None = None,
) -> TableStream:
    """Open a table of measurements in any supported format, which is detected from its bytes.

    ``source`` is bytes, a path or a seekable binary file. ``site_timezone`` applies to stamps without an
    offset unless the options or the header give a zone. ``fallback_date_order`` is what earlier files from
    the same source settled, for a file that leaves it open. ``now_us`` is the time of arrival, which places
    a logger's live post in the right pass of the repeated autumn hour.

    Raises ``InputError``, here or during iteration, for a file that cannot be read or is ambiguous.
    """
    return TableStream(
        source, options, limits, site_timezone, fallback_date_order, now_us=now_us, refuse_long_tables=True
    )


def read_table(
    source: Readable,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    site_timezone: str | None = None,
    fallback_date_order: DateOrder | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Table:
    """Read a table of measurements as ``open_table`` does, into a frame indexed by time in UTC.

    Rows stay in file order, repeats included. The devices of a long table are set side by side.
    """
    stream = TableStream(source, options, limits, site_timezone, fallback_date_order)
    return collect(stream, limits)


def read_columns(
    source: Readable,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    site_timezone: str | None = None,
    fallback_date_order: DateOrder | None = None,
    limits: ReadLimits = DEFAULT_LIMITS,
) -> Table:
    """Read a table that need have neither times nor a header, such as an I-V sweep.

    With a time column the result is that of ``read_table``; without one the frame has a ``RangeIndex``.
    Columns without a header are named ``column 1``, ``column 2`` and so on.
    """
    stream = TableStream(source, options, limits, site_timezone, fallback_date_order, timed=False)
    return collect(stream, limits)


def read_rows(
    source: Readable, options: ReadOptions = DEFAULT_OPTIONS, *, limits: ReadLimits = DEFAULT_LIMITS
) -> list[list[str]]:
    """Return a text file or a workbook's largest sheet as trimmed cells, for layouts that are no table.

    Row ``i`` is line ``i + 1`` of the file. An empty line, or a ``sep=`` line, is an empty row.
    """
    with closing(Source(source, limits)) as opened:
        check_size(opened.size, limits.max_document_bytes)
        if opened.head.startswith(WORKBOOK_MAGIC):
            sheets = read_sheets(opened, options.sheet, limits).values()
            data, delimiter = max(sheets, key=lambda sheet: len(sheet[0]), default=(b"", None))
        else:
            data, delimiter = b"".join(Text(opened, options.encoding, limits, Notes(limits)).blocks()), None
    if not data.strip():
        raise empty_file()
    delimiter = delimiter or find_delimiter(head_of(data))
    check_cells(data.count(delimiter.encode()) + 8 * data.count(b"\n"), limits)
    rows: list[list[str]] = []
    for record in split_records(data.decode(), delimiter):
        rows += [[] for _ in range(record.line - 1 - len(rows))]
        rows.append([] if record.line == 1 and declared_delimiter(record.text) else record.cells)
    return rows
