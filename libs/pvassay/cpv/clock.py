"""When a scan's samples were taken, where the logger or a spreadsheet has not said it for each."""

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Floats

_TEMPERATURE_HOLDS_S = 300


def sample_times(stamps: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, list[Caveat]]:
    """Spread samples whose stamps have lost their seconds over each minute, in which the sun moves 0.25°."""
    minutes, which, counts = np.unique(stamps.as_unit("us").asi8, return_inverse=True, return_counts=True)
    if np.median(counts) < 2 or (minutes % 60_000_000).any():
        return stamps, []
    place = pd.Series(which).groupby(which).cumcount().to_numpy()
    if (np.diff(which) <= 0).all() and len(minutes) > 1:  # newest first
        place = counts[which] - 1 - place
    # The scan starts and ends within a minute, at the pace that it has in the others.
    slots = counts.astype(float)
    slots[[0, -1]] = np.maximum(slots[[0, -1]], np.median(counts[1:-1] if len(counts) > 2 else counts))
    seconds = 60 * (place + (which == 0) * (slots[0] - counts[0])) / slots[which]
    message = (
        "The times have no seconds, as when a spreadsheet has saved the file, so each minute's samples were "
        "taken as evenly spaced. If they were not, the ellipses are distorted: send the logger's own file."
    )
    return stamps + pd.to_timedelta(seconds, "s"), [Caveat(code="times_without_seconds", message=message)]


def between_readings(temp: Floats, stamps: pd.DatetimeIndex) -> Floats:
    """Interpolate a temperature that is logged less often than the output, near its readings."""
    seconds, known = stamps.as_unit("us").asi8 / 1e6, np.isfinite(temp)
    if known.all() or not known.any():
        return temp
    read, first = np.unique(seconds[known], return_index=True)
    nearest = read[np.searchsorted((read[1:] + read[:-1]) / 2, seconds)]
    filled = ~known & (np.abs(seconds - nearest) <= _TEMPERATURE_HOLDS_S)
    return np.where(filled, np.interp(seconds, read, temp[known][first]), temp)
