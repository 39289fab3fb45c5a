"""Every row of a test, with the filter that removed it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pvassay.capacity.conditions import FIELDS
from pvassay.capacity.results import SideName
from pvassay.capacity.selection import Selection

MAX_CHANNEL_VALUES = 2_000_000  # four weeks of minutes from 49 channels

COLUMNS = {
    "power": "power_w",
    **FIELDS,
    "temp_module": "temp_module_c",
    "relative_humidity": "relative_humidity",
    "precipitable_water": "precipitable_water_cm",
}


def row_table(selections: Mapping[SideName, Selection], channels: Sequence[str]) -> pd.DataFrame:
    """Return both sides' rows, measured first, then local times and `channels` unless those are too many.

    `removed_by` is the type of the filter that removed a row and `removed_at` its place in the side's
    list, from 1; both are empty for the rows that were fitted.
    """
    parts = list(selections.values())
    sizes = [len(part.side) for part in parts]
    types = list(dict.fromkeys(rule.type for part in parts for rule in part.rules))
    places, codes = [], []
    for part in parts:
        place = np.ones(len(part.side), dtype=np.int8)
        for position, rows in enumerate(part.stages[1:], 2):
            place[rows] = position
        place[part.rows] = 0
        places.append(place)
        codes.append(np.array([-1, *(types.index(rule.type) for rule in part.rules)], dtype=np.int8)[place])
    removed_at = np.concatenate(places)

    def joined(columns: Sequence[object | None]) -> object:
        filled = (
            np.full(n, np.nan) if column is None else column for column, n in zip(columns, sizes, strict=True)
        )
        return np.concatenate([np.asarray(column) for column in filled])

    times = np.concatenate([part.side.frame.index.as_unit("us").asi8 for part in parts])
    table = {
        "side": pd.Categorical.from_codes(
            np.repeat(np.arange(len(parts), dtype=np.int8), sizes), list(selections)
        ),
        "time": pd.DatetimeIndex(times.view("datetime64[us]"), tz="UTC"),
        "removed_by": pd.Categorical.from_codes(np.concatenate(codes), types),
        "removed_at": pd.arrays.IntegerArray(removed_at, removed_at == 0),
    }
    for variable, column in COLUMNS.items():
        if any(variable in part.side.values for part in parts):
            table[column] = joined([part.side.values.get(variable) for part in parts])
    if parts[0].side.regression.temperature_correction:
        table["corrected_power_w"] = joined([part.side.target for part in parts])
    if len(channels) * sizes[0] > MAX_CHANNEL_VALUES:
        return pd.DataFrame(table, copy=False)
    table["local_time"] = joined([part.side.frame.index.tz_localize(None).as_unit("us") for part in parts])
    for channel in channels:
        name = f"channel {channel}" if channel in table else channel
        table[name] = joined(
            [part.side.frame[channel] if part.side.name == "measured" else None for part in parts]
        )
    return pd.DataFrame(table, copy=False)
