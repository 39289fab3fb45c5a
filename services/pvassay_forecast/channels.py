"""Read power and weather from stored channels, each at its own step and label."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Connection

from pvassay import InputError, _default_signals
from pvassay._default_signals import Sensor, mean_of
from pvassay.forecast import Samples, Weather
from pvassay.forecast.options import SHORTEST_INTERVAL
from pvassay.forecast.samples import LONGEST_STEP
from pvassay.forecast.weather import Predictor, check_cloud_cover
from pvassay.signals import Signal, channel_quantities, evaluate, signal_channels
from pvassay.units import Quantity, check_unit, parse_unit
from pvassay_forecast.schemas import WeatherSignals
from pvassay_platform.series import Channel, Measurements, find_channels, read_measurements
from pvassay_platform.sites import StoredSite

_MIN_COVERAGE = 0.5
_VARIABLES: tuple[Quantity, ...] = ("cloud_cover", "ghi", "temp_air")


def plant_power(channels: Sequence[Channel]) -> Signal:
    """Choose the plant's power as a capacity test does."""
    meters = [
        Sensor(id=c.id, quantity=c.quantity, array=c.array) for c in channels if c.quantity == "ac_power"
    ]
    reason = "No channel has the quantity 'ac_power'. Give one that quantity"
    if meters:
        try:
            return _default_signals.plant_power(meters)
        except InputError:
            reason = (
                f"Several channels could be the plant's power: {', '.join(m.id for m in meters[:20])}. Choose"
            )
    raise InputError(f"{reason}, or name the signal in `power`.", code="missing_signal")


def read_signal(
    connection: Connection,
    site: StoredSite,
    signal: Signal,
    quantity: Quantity,
    start: datetime | None,
    end: datetime | None,
) -> Samples:
    """Read a signal a little beyond the period, at its own step or as five-minute means if that is finer."""
    ids = signal_channels(signal)
    channels = {channel.id: channel for channel in find_channels(connection, site.id, ids)}
    for name, role in channel_quantities(signal, quantity):
        check_unit(name, channels[name].unit, role)
    first, last = _widened(start, -LONGEST_STEP), _widened(end, LONGEST_STEP)

    def read(interval: timedelta | None) -> Measurements:
        return read_measurements(
            connection, site, ids, first, last, interval=interval, min_coverage=_MIN_COVERAGE
        )

    interval: timedelta | None = SHORTEST_INTERVAL
    data = read(interval)
    slowest = max(filter(None, data.sampling.values()), default=LONGEST_STEP)
    if slowest >= 0.9 * SHORTEST_INTERVAL:
        # Sources need not share their stamps, so several are brought to the slowest one's intervals.
        shared = len({channel.source_key for channel in channels.values()}) == 1
        minutes = min(round(slowest.total_seconds() / 60), 360)
        data = read(interval := None if shared else timedelta(minutes=minutes))
    label = "start" if interval and data.interval_label == "instant" else data.interval_label
    values = evaluate(signal, data.values, site=site, interval_label=label, interval=data.interval)
    if quantity == "cloud_cover":
        for name, _ in channel_quantities(signal, quantity):
            check_cloud_cover(repr(name), data.values[name].to_numpy())
    # Where a table's other columns fill most rows, the empty cells are not holes.
    present = values.dropna()
    sparse = interval is None and 0 < len(present) <= 0.6 * len(values) and quantity != "ac_power"
    return Samples(present if sparse else values, label, interval)


def _widened(moment: datetime | None, by: timedelta) -> datetime | None:
    return moment + by if moment and 1900 <= (moment + by).year <= 2200 else moment


def read_weather_channels(
    connection: Connection,
    site: StoredSite,
    channels: Sequence[Channel],
    asked: WeatherSignals,
    skies: Sequence[Predictor],
) -> tuple[dict[str, Signal | None], Weather]:
    """Read what is named, fill in from quantities what is not, and return the signals that were used.

    Of ``skies``, the first whose channels have values in the period is taken.
    """
    signals: dict[str, Signal | None] = {name: getattr(asked, name) for name in _VARIABLES}
    found = {
        name: read_signal(connection, site, signal, name, asked.start, asked.end)
        for name in _VARIABLES
        if (signal := signals[name]) is not None
    }
    for name, samples in found.items():
        if not _has_values(samples, asked):
            raise InputError(
                f"The {name} signal has no usable value in the period. Check its channels and the period.",
                code="no_weather",
            )
    given = asked.model_fields_set
    settled = "cloud_cover" in given or asked.ghi is not None
    open_choices: list[Sequence[Quantity]] = [] if settled else [[sky for sky in skies if sky not in given]]
    for choices in open_choices + ([] if "temp_air" in given else [["temp_air"]]):
        for name in choices:
            # Forecast and measured weather may both be stored; sources are not mixed.
            by_source: dict[str, list[str]] = {}
            for channel in channels:
                if channel.quantity == name:
                    by_source.setdefault(channel.source, []).append(channel.id)
            options = [
                (each, read_signal(connection, site, each, name, asked.start, asked.end))
                for each in map(mean_of, list(by_source.values())[:10])
            ]
            best = max(options, key=lambda option: _hours_known(option[1], asked), default=None)
            if best and _has_values(best[1], asked):
                signals[name], found[name] = best
                break
    return signals, Weather(**found)


def _hours_known(samples: Samples, period: WeatherSignals) -> int:
    return int(samples.ordered.loc[period.start : period.end].dropna().index.floor("h").nunique())


def _has_values(samples: Samples, period: WeatherSignals) -> bool:
    return _hours_known(samples, period) > 0


def check_not_fraction(channels: Sequence[Channel], signal: Signal | None, weather: Weather) -> None:
    """Refuse a history in percent that never passes 1 %: it is a fraction under the wrong unit."""
    if signal is None or weather.cloud_cover is None:
        return
    used = set(signal_channels(signal))
    units = [parse_unit(channel.unit) for channel in channels if channel.id in used]
    if (
        all(unit and unit.symbol == "%" for unit in units)
        and 0 < np.nanmax(weather.cloud_cover.values) <= 0.0101
    ):
        raise InputError(
            "The cloud cover's unit is percent, but it never passes 1, so it seems to be a fraction. "
            "Set the channel's unit to `fraction`.",
            code="cloud_cover_not_percent",
        )
