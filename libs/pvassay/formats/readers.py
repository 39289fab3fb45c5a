"""Choosing the reader for a file from its bytes."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from pvassay.errors import InputError, LimitError
from pvassay.formats import parquet
from pvassay.formats.chunks import Reader
from pvassay.formats.delimited import DelimitedReader
from pvassay.formats.json_rows import JsonReader, is_json
from pvassay.formats.notes import Notes, listed
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.source import Source
from pvassay.formats.text import Text, empty_file
from pvassay.formats.workbook import WORKBOOK_MAGIC, read_sheets


class Opened(NamedTuple):
    reader: Reader
    facts: Callable[[], dict[str, Any]]
    """Returns the fields of ``Detected`` that are about the file, as far as it has been read."""
    finish: Callable[[], None] = lambda: None
    """Makes the checks that need the end of the file."""


def open_reader(
    source: Source, options: ReadOptions, limits: ReadLimits, notes: Notes, *, timed: bool
) -> Opened:
    if source.head.startswith(WORKBOOK_MAGIC):
        return _open_workbook(source, options, limits, notes, timed=timed)
    if source.head.startswith(parquet.MAGIC) and b"\x15" in source.head:
        columnar = parquet.ParquetReader(source, options, limits, timed=timed)
        return Opened(columnar, columnar.facts)
    text = Text(source, options.encoding, limits, notes)
    if is_json(text.head):
        rows = JsonReader(source, text, options, limits, notes, timed=timed)
        return Opened(rows, lambda: rows.facts() | {"encoding": text.encoding})
    reader = DelimitedReader(text.blocks, options, limits, notes, timed=timed)
    return Opened(
        reader,
        lambda: reader.facts() | {"encoding": text.encoding},
        lambda: None if text.ends_in_newline else reader.warn_if_cut_off(),
    )


def _open_workbook(
    source: Source, options: ReadOptions, limits: ReadLimits, notes: Notes, *, timed: bool
) -> Opened:
    """Take the one sheet that holds a table. Choosing among several would lose the others unnoticed."""
    readers: dict[str, DelimitedReader] = {}
    errors: dict[int, InputError] = {}
    for name, (text, delimiter) in read_sheets(source, options.sheet, limits).items():
        try:
            blocks = partial(iter, [text])
            readers[name] = DelimitedReader(blocks, options, limits, notes, timed=timed, delimiter=delimiter)
        except InputError as error:
            if isinstance(error, LimitError) or error.code == "ambiguous_decimal":
                raise
            errors[len(text)] = error
    if not readers:
        raise errors[max(errors)] if errors else empty_file()
    names = [name for name, reader in readers.items() if len(reader.head.sample) > 1]
    names = names or [name for name, reader in readers.items() if reader.head.sample] or list(readers)[:1]
    if len(names) > 1:
        raise InputError(
            f"The workbook has tables on several sheets ({listed(names)}). Name one with the option sheet.",
            code="ambiguous_sheet",
            errors=[{"field": "sheet", "message": "Name one sheet."}],
        )
    if others := [name for name in readers if name != names[0] and readers[name].head.sample]:
        notes.warn("sheets_skipped", f"Only the sheet {listed(names)} was read, not {listed(others)}.")
    facts = readers[names[0]].facts() | {"sheet": names[0], "delimiter": None}
    if facts["format"] == "csv":
        facts["format"] = "workbook"
    return Opened(readers[names[0]], facts.copy)
