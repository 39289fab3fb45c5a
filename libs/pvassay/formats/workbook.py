"""The sheets of a workbook as tab-separated text, so that one set of rules reads both."""

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from pvassay.errors import InputError, LimitError
from pvassay.formats import workbook_sheets
from pvassay.formats.notes import check_cells, check_columns, listed, quoted
from pvassay.formats.options import ReadLimits
from pvassay.formats.source import ZIP_MAGIC, Source, check_size, unpacking

WORKBOOK_MAGIC = (ZIP_MAGIC, b"\xd0\xcf\x11\xe0")
"""How xlsx and ods files start, and xls files."""

_CONFINED_BYTES = 768 * 1024**2
_CONFINED_SECONDS = 30

_CELL_TAG = re.compile(rb"<(?:\w+:)?c[\s>/]")
_CELL_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)""")
_CELL_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*0*([0-9]+)""")
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']0*([0-9]{1,30})""")
_STRING_END = re.compile(rb"</(?:\w+:)?si>")


def read_sheets(
    source: Source, wanted: str | None, limits: ReadLimits
) -> dict[str, tuple[bytes, str | None]]:
    """Return the text and delimiter of the wanted sheet, or of every visible sheet that is not empty.

    A sheet with a single column has no known delimiter: it may be a CSV file that was opened undivided.
    """
    data = source.whole("The workbook")
    if _is_xlsx(data):
        _check_extent(data, limits)
        with _damage():
            names, sheets = workbook_sheets.sheet_texts(data, wanted)
    else:
        names, sheets = _read_confined(data, wanted, limits)
    if wanted and wanted.casefold() not in map(str.casefold, names):
        raise InputError(
            f"The workbook has no sheet {quoted(wanted)}, only {listed(names)}.", code="unknown_sheet"
        )
    return {name: (text.encode(), delimiter) for name, (text, delimiter) in sheets.items()}


def _is_xlsx(data: bytes) -> bool:
    """Tell xlsx from xls and ods, and refuse any other office document."""
    if not data.startswith(ZIP_MAGIC):
        return False
    with unpacking("workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" not in names and "content.xml" not in names:
        raise InputError(
            "The file is an office document, but not an xlsx, xls or ods workbook. Save it as xlsx or CSV.",
            code="unsupported_format",
        )
    return "xl/workbook.xml" in names


def _read_confined(
    data: bytes, wanted: str | None, limits: ReadLimits
) -> tuple[list[str], workbook_sheets.Sheets]:
    """Read xls or ods in a process of limited memory and time: a few bytes can claim billions of cells."""
    if sys.platform != "linux":  # other systems do not enforce the limit on memory
        raise InputError(
            "xls and ods workbooks are read only on Linux. Save the file as xlsx or CSV.",
            code="unsupported_format",
        )
    arguments = json.dumps([_CONFINED_BYTES, _CONFINED_SECONDS, wanted])
    done = subprocess.run(
        [sys.executable, "-P", workbook_sheets.__file__, arguments],
        input=data,
        capture_output=True,
        check=False,
    )
    if done.returncode < 0 or b"MemoryError" in done.stderr:
        raise LimitError(
            f"The workbook takes more than the limit of {_CONFINED_BYTES // 1024**2} MiB or "
            f"{_CONFINED_SECONDS} s to read, or is damaged. Save it as xlsx or CSV.",
            code="file_too_large",
        )
    if done.returncode:
        raise _damaged()
    check_size(len(done.stdout), min(limits.max_document_bytes, limits.max_bytes), "The workbook")
    names, sheets = json.loads(done.stdout)
    check_cells(sum(text.count("\t") + text.count("\n") for text, _ in sheets.values()), limits)
    return names, sheets


def _damaged() -> InputError:
    return InputError(
        "The file is a damaged workbook, has a password, or is another kind of document. "
        "Save it again as xlsx or CSV.",
        code="damaged_file",
    )


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        raise _damaged() from error


def _check_extent(data: bytes, limits: ReadLimits) -> None:
    """Refuse what would unpack to too much. Calamine allocates the whole rectangle that the cells span."""
    with unpacking("xlsx"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_size(size, min(limits.max_document_bytes, limits.max_bytes), "The workbook")
        spanned = text_cells = longest_text = 0
        for member in archive.infolist():
            with archive.open(member) as file:
                xml = file.read(member.file_size + 1)
            if declared := _STRING_COUNT.search(xml):
                check_cells(int(declared[1]), limits)
            if member.filename.lower().endswith("sharedstrings.xml"):
                longest_text = max(map(len, _STRING_END.split(xml)))
            elif b"sheetData" in xml and _CELL_TAG.search(xml):
                letters = max(map(bytes.upper, set(_CELL_COLUMN.findall(xml))), key=_by_size, default=b"A")
                columns = sum((letter - 64) * 26**power for power, letter in enumerate(letters[:5][::-1]))
                check_columns(columns - 2, limits)
                spanned += columns * int(max(set(_CELL_ROW.findall(xml)), key=_by_size, default=b"1")[:12])
                check_cells(spanned, limits)
                text_cells += xml.count(b't="s"')
        check_size(text_cells * longest_text, limits.max_bytes, "The workbook's text")


def _by_size(digits: bytes) -> tuple[int, bytes]:
    return len(digits), digits
