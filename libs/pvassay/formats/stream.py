"""Reading plain CSV and TOA5 tables."""

import csv
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd

from pvassay.errors import InputError
from pvassay.formats.options import ReadLimits, ReadOptions
from pvassay.formats.results import Batch, Column, Detected, Table
from pvassay.timing import parse_zone, standard_zone


def read_rows(source, options=ReadOptions(), *, limits=ReadLimits()):
    data = (
        source
        if isinstance(source, bytes)
        else source.read_bytes()
        if isinstance(source, Path)
        else source.read()
    )
    data = gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
    if not data.strip() or b"\0" in data:
        raise InputError("The file is empty or binary. Send a table as text.")
    text = data.decode("utf-8-sig", "replace")
    return list(csv.reader(io.StringIO(text, newline=None), delimiter=max(",;\t", key=text.count)))


class TableStream:
    def __init__(self, source, options, site_timezone):
        rows = read_rows(source)
        toa5 = rows[0][0] == "TOA5"
        first = next((i for i, row in enumerate(rows) if row and row[0][:1].isdigit()), len(rows))
        top = 1 if toa5 else next((i for i in range(first) if rows[i][:1] == ["date"]), 0)
        keep = [i for i, name in enumerate(rows[top]) if i and name != "RECORD"]
        units = rows[top + 1] if top + 1 < first else [""] * len(rows[top])
        self.columns = [Column(rows[top][i], units[i] or None) for i in keep]
        self.preamble, self.rejected, self.warnings = rows[:top], [], []
        self.sentinels = (-999.0, -9999.0, -99999.0) + ((7999.0, -7999.0, -2147483648.0) if toa5 else ())
        frame = pd.DataFrame([row for row in rows[first:] if row], columns=range(len(rows[top])))
        time = pd.DatetimeIndex(
            pd.to_datetime(frame[0], format="mixed", dayfirst=options.date_order == "dmy")
        )
        name = options.timezone or site_timezone or "UTC"
        if time.tz is None:
            zone = parse_zone(site_timezone if name == "standard" else name)
            standard = name == "standard" or (toa5 and not options.timezone)
            time = time.tz_localize(standard_zone(zone, 2020) if standard else zone)
        numbers = frame[keep].map(_number).to_numpy(float)
        self.rows = len(frame)
        names = tuple(column.name for column in self.columns)
        self._batch = Batch(time.as_unit("us").asi8, np.arange(self.rows) + first + 1, names, numbers)
        label = options.interval_label or ("end" if toa5 else "start")
        self.detected = Detected(format="toa5" if toa5 else "csv", interval_label=label, timezone=name)

    def __enter__(self):
        return self

    def __exit__(self, *exc):
        pass

    def __iter__(self):
        if self.rows:
            yield self._batch


def _number(text):
    try:
        return float(text)
    except (TypeError, ValueError):
        return np.nan


def open_table(
    source, options=ReadOptions(), *, site_timezone=None, fallback_date_order=None, limits=ReadLimits()
):
    return TableStream(source, options, site_timezone)


def read_table(source, options=ReadOptions(), **arguments):
    stream = open_table(source, options, **arguments)
    batch = stream._batch
    frame = pd.DataFrame(batch.numbers, pd.to_datetime(batch.time, unit="us", utc=True), list(batch.names))
    return Table(frame, stream.columns, stream.detected, [], [], stream.preamble, stream.sentinels)
