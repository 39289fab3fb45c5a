"""Times of a typical year that name no year, as SAM and PVWatts write them."""

import re
from dataclasses import replace

import pandas as pd

from pvassay.errors import InputError
from pvassay.formats.results import Table
from pvassay.formats.stamps import parse_stamps

_YEAR = 1990
_MONTH_DAY_CLOCK = re.compile(r"^([A-Za-z]{3,9} \d{1,2}),? (\d{1,2}:\d\d.*)$")


def in_typical_year(table: Table) -> Table | None:
    """Index a table by its columns Month, Day and Hour, or by stamps like `Jan 1, 12:00 am`."""
    frame = table.frame
    names = {str(name).lower(): name for name in frame.select_dtypes("number")}
    if {"month", "day", "hour"} <= names.keys():
        used = [names[part] for part in ("month", "day", "hour", "minute") if part in names]
        parts = frame[used].reindex(columns=[*used, ""][:4], fill_value=0).to_numpy()
        written = [f"{_YEAR}-{month:g}-{day:g} {hour:g}:{minute:02g}" for month, day, hour, minute in parts]
    elif len(frame) and _MONTH_DAY_CLOCK.match(str(frame.iloc[0, 0])):
        used = [frame.columns[0]]
        written = [_MONTH_DAY_CLOCK.sub(rf"\1 {_YEAR} \2", str(cell)) for cell in frame.iloc[:, 0]]
    else:
        return None
    wall, readable = parse_stamps(written, "text").wall(None)
    if not readable.all():
        row = int(readable.argmin())
        raise InputError(
            f"Row {row + 1} of the model, {written[row][:40]!r}, is not a time in a year of 365 days. "
            "Correct it, or add a column Year.",
            code="malformed_rows",
        )
    index = pd.DatetimeIndex(wall.astype("datetime64[us]"), tz="UTC")
    return replace(table, frame=frame.drop(columns=used).set_index(index))
