"""The sheets of an xlsx workbook as tab-separated text, so that one set of rules reads both."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

from pvassay.errors import InputError
from pvassay.formats.decimals import EITHER_WAY
from pvassay.formats.notes import check_cells, check_columns, listed, quoted
from pvassay.formats.options import ReadLimits
from pvassay.formats.source import Source, check_size, unpacking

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
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = source.whole("The workbook")
    _check_extent(data, limits)
    sheets = {}
    with _damage(), CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        grids = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted:
            names = [sheet.name for sheet in grids if sheet.name.casefold() == wanted.casefold()]
            if not names:
                raise InputError(
                    f"The workbook has no sheet {quoted(wanted)}, only {listed(book.sheet_names)}.",
                    code="unknown_sheet",
                )
        else:
            names = [sheet.name for sheet in grids if sheet.visible == SheetVisibleEnum.Visible]
        for name in names:
            sheet = book.get_sheet_by_name(name)
            if sheet.start is not None:
                rows = sheet.to_python()
                text = "\n" * sheet.start[0] + _as_text(rows)
                sheets[name] = text.encode(), "\t" if len(rows[0]) > 1 else None
    return sheets


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        raise InputError(
            "The workbook is damaged or is not an xlsx file. Save it again as xlsx or CSV.",
            code="damaged_file",
        ) from error


def _check_extent(data: bytes, limits: ReadLimits) -> None:
    """Refuse what would unpack to too much. Calamine allocates the whole rectangle that the cells span."""
    with unpacking("xlsx"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "The file is an office document, but not an xlsx workbook. Save it as xlsx or CSV.",
                code="unsupported_format",
            )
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


def _as_text(rows: Sequence[Sequence[object]]) -> str:
    if len(rows[0]) == 1:
        return "".join(f"{_cell_text(row[0])}\n" for row in rows)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue()


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e19 else repr(value)
        # A fourth decimal keeps 1.234 from being taken for a number with a thousands separator.
        return f"{text}0" if EITHER_WAY.fullmatch(text) else text
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\ufffd")
