"""A workbook's sheets as text. This file also runs as a program, so it imports nothing of pvassay."""

import csv
import io
import json
import re
import sys
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

Sheets = dict[str, tuple[str, str | None]]

_THREE_DECIMALS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def sheet_texts(data: bytes, wanted: str | None) -> tuple[list[str], Sheets]:
    """Return all sheets' names, and the text and delimiter of the wanted or visible ones that have cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets: Sheets = {}
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        grids = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted:
            names = [sheet.name for sheet in grids if sheet.name.casefold() == wanted.casefold()]
        else:
            names = [sheet.name for sheet in grids if sheet.visible == SheetVisibleEnum.Visible]
        for name in names:
            sheet = book.get_sheet_by_name(name)
            if sheet.start is not None:
                rows = sheet.to_python()
                sheets[name] = "\n" * sheet.start[0] + _as_text(rows), "\t" if len(rows[0]) > 1 else None
    return [sheet.name for sheet in grids], sheets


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
        return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text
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


def _convert_confined(memory_bytes: int, seconds: int, wanted: str | None) -> None:
    import resource

    limits = {resource.RLIMIT_AS: memory_bytes, resource.RLIMIT_CPU: seconds, resource.RLIMIT_CORE: 0}
    for kind, most in limits.items():
        resource.setrlimit(kind, (most, most))
    json.dump(sheet_texts(sys.stdin.buffer.read(), wanted), sys.stdout)


if __name__ == "__main__":
    _convert_confined(*json.loads(sys.argv[1]))
