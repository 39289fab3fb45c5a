"""Join curves to the site's stored irradiance and temperature by time."""

from collections import defaultdict
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pvassay.iv import Curve
from pvassay.signals import Signal, channel_quantities, evaluate, parse_signal, signal_channels
from pvassay.units import Quantity, check_unit
from pvassay_platform.series import list_channels, read_measurements
from pvassay_platform.sites import StoredSite

_LONGEST_STEP = timedelta(minutes=15)
_MARGIN = 2 * _LONGEST_STEP


def default_signal(connection: Connection, site: StoredSite, quantity: Quantity) -> Signal | None:
    """Return the mean of the site's sensors, unless they may stand in different planes."""
    ids = [channel.id for channel in list_channels(connection, site.id) if channel.quantity == quantity]
    return parse_signal({"mean": ids}) if ids and len(site.arrays) <= 1 else None


def join(
    connection: Connection,
    site: StoredSite,
    curves: list[Curve],
    field: str,
    signal: Signal,
    quantity: Quantity,
) -> None:
    """Fill ``field`` of the curves that lack it. Irradiance also gives its farther-off neighbor."""
    days: dict[object, list[tuple[int, datetime]]] = defaultdict(list)
    for row, curve in enumerate(curves):
        if curve.time and getattr(curve, field) is None:
            days[curve.time.date()].append((row, curve.time))
    for day in days.values():
        rows, times = zip(*day, strict=True)
        data = read_measurements(
            connection, site, signal_channels(signal), min(times) - _MARGIN, max(times) + _MARGIN
        )
        for name, measures in channel_quantities(signal, quantity):
            check_unit(name, data.channels[name].unit, measures)
        if data.values.empty:
            continue
        label = data.interval_label
        values = evaluate(signal, data.values, site=site, interval_label=label, interval=data.interval)
        step = max([each for each in data.sampling.values() if each], default=timedelta(minutes=1))
        if step > _LONGEST_STEP:
            continue
        values = values.dropna()
        method = {"start": "ffill", "end": "bfill", "instant": "nearest"}[label]
        within = step - timedelta(microseconds=1)
        places = values.index.get_indexer(pd.DatetimeIndex(times), method=method, tolerance=within)
        readings, stamps = values.to_numpy(), values.index.to_pydatetime()
        for row, place in zip(rows, places, strict=True):
            if place < 0:
                continue
            update = {field: float(readings[place])}
            around = [at for at in (place - 1, place + 1) if 0 <= at < len(stamps)]
            near = readings[[at for at in around if abs(stamps[at] - stamps[place]) <= 1.5 * step]]
            if quantity == "poa" and len(near):
                update["irradiance_after_w_m2"] = float(near[np.abs(near - readings[place]).argmax()])
            curves[row] = curves[row].model_copy(update=update)
