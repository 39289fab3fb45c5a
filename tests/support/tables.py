"""Short ways to read small tables in tests."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pvassay import InputError
from pvassay.formats import ReadLimits, ReadOptions, open_table, read_table


def as_bytes(data):
    return data.encode() if isinstance(data, str) else data


def read(data, site="UTC", earlier=None, **options):
    return read_table(as_bytes(data), ReadOptions(**options), site_timezone=site, fallback_date_order=earlier)


def stream(data, site="UTC", limits=None, now_us=None, **options):
    """Return the finished stream and its batches."""
    arguments = {"site_timezone": site, "limits": ReadLimits(**limits or {}), "now_us": now_us}
    with open_table(as_bytes(data), ReadOptions(**options), **arguments) as opened:
        return opened, list(opened)


def refusal(data, **arguments):
    with pytest.raises(InputError) as caught:
        stream(data, **arguments)
    return caught.value


def times(table):
    return [str(moment) for moment in table.frame.index.tz_localize(None)]


def values(table):
    """Return the frame as lists by column, with None for what is missing."""
    return {name: [None if pd.isna(cell) else cell for cell in cells] for name, cells in table.frame.items()}


def codes(table):
    return [warning.code for warning in table.warnings]


def stamped(stamps):
    """Return a table with these stamps, whose one column counts the rows."""
    return "time;p\n" + "".join(f"{stamp};{row}\n" for row, stamp in enumerate(stamps))


def all_times(batches):
    return np.concatenate([batch.time for batch in batches])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
