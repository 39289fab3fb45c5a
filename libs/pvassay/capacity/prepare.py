"""From the two tables to the two sides: clocks, periods and defaults."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

import pandas as pd

from pvassay._base import Caveat
from pvassay._default_signals import Sensor, channels_of, mean_of, no_signal, plant_power, site_poa
from pvassay.capacity import default_filters
from pvassay.capacity.checks import check_channels
from pvassay.capacity.filters import Outages, Period
from pvassay.capacity.model import default_window, in_window, is_typical_year, with_columns
from pvassay.capacity.model_signals import modeled_signals
from pvassay.capacity.options import QUANTITIES, CapacityTest, Measured, Modeled
from pvassay.capacity.side import Side
from pvassay.capacity.variables import build_side, needed_variables
from pvassay.errors import InputError, InsufficientDataError
from pvassay.signals import Signal
from pvassay.site import Site
from pvassay.timing import IntervalLabel, sampling_interval, standard_zone, to_utc


def measured_signals(test: CapacityTest, site: Site | None, sensors: Sequence[Sensor]) -> Measured:
    """Return the measured side with a signal for every variable that the test needs."""

    def default(variable: str) -> Signal:
        if variable == "poa" and site and site.arrays:
            return site_poa(site, sensors, with_rear="poa_rear" not in test.regression.terms)
        if channels := channels_of(sensors, QUANTITIES[variable]):
            return plant_power(sensors) if variable == "power" else mean_of(channels)
        raise no_signal(
            variable, f"No channel has the quantity {QUANTITIES[variable]!r}. Give one that quantity."
        )

    found = {}
    for variable in needed_variables(test, test.measured):
        try:
            found[variable] = getattr(test.measured, variable) or default(variable)
        except InputError as error:
            raise InputError(
                f"{error} Or name the signal in measured.{variable}.",
                code=error.code,
                errors=[{"field": f"measured.{variable}", "message": str(error)}],
            ) from None
    return test.measured.model_copy(update=found)


def measured_channels(
    test: CapacityTest, site: Site | None = None, sensors: Sequence[Sensor] = ()
) -> list[str]:
    """Return the channels that a test will read, so that only those need to be loaded."""
    measured = measured_signals(test, site, sensors)
    meters = default_filters.array_meters(site, sensors) if measured.filters is None else {}
    return list(dict.fromkeys([*measured.channels(), *meters]))


def _in_time_order(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.hasnans:
        raise InputError(f"The {name} data needs a time for every row, as its index.", code="invalid_time")
    frame = frame if frame.index.is_monotonic_increasing else frame.sort_index()
    if (repeats := frame.index[1:][frame.index[1:] == frame.index[:-1]]).size:
        raise InputError(
            f"The {name} data has {len(repeats):,} repeated times, the first at {repeats[0]}. "
            "Keep one row for each.",
            code="repeated_times",
        )
    return frame


def _interval(frame: pd.DataFrame, name: str, start: datetime | None, end: datetime | None) -> timedelta:
    interval = sampling_interval(frame.index)
    if interval is None:
        period = f" from {start or 'the start'} to {end or 'the end'}" if start or end else ""
        raise InsufficientDataError(
            f"Too few points: the {name} data has {len(frame)} rows{period}. Check the "
            "period and its time zone.",
            code="too_few_points",
        )
    return interval


def model_clock(site: Site | None, measured: pd.DatetimeIndex) -> tzinfo:
    """Return the zone of a model's stamps: the site's standard time."""
    zone = site.zone if site else measured.tz or UTC
    return standard_zone(zone, measured[0].year if len(measured) else 2020)


def tidy_model(model: pd.DataFrame, zone: tzinfo) -> pd.DataFrame:
    """Return a model in time order, with stamps on its own clock and no zone."""
    model = _in_time_order(model, "modeled")
    _interval(model, "modeled", None, None)
    return model.tz_convert(zone).tz_localize(None) if model.index.tz else model


def measured_side(
    frame: pd.DataFrame,
    test: CapacityTest,
    *,
    site: Site | None,
    label: IntervalLabel,
    sensors: Sequence[Sensor],
    outages: Sequence[Period],
    model: pd.DataFrame | None,
) -> tuple[Side, Measured]:
    """Return the measured rows of the period, and the side's options with every default filled in."""
    options = measured_signals(test, site, sensors)
    frame = _in_time_order(frame, "measured")
    if frame.index.tz is None and site:
        raise InputError(
            "The measured times have no zone. Give them one with tz_localize.", code="invalid_time"
        )
    frame = frame.tz_convert(site.zone) if site else frame if frame.index.tz else frame.tz_localize(UTC)
    start, end = (moment and to_utc(moment, frame.index.tz) for moment in (options.start, options.end))
    if start and end and start >= end:
        raise InputError("The measured period is empty: end must come after start.", code="empty_period")
    # Stamps are selected as they are; but averages cover the period, so those that mark ends run to its end.
    by_ends = label == "end" and options.interval is not None
    first, stop = (
        moment and frame.index.searchsorted(moment, "right" if by_ends else "left") for moment in (start, end)
    )
    frame = frame.iloc[first:stop]
    interval = _interval(frame, "measured", options.start, options.end)
    covered = frame.index[[0, -1]].tz_convert(UTC).to_pydatetime() - (interval if by_ends else timedelta(0))
    start, end = start or covered[0], end or covered[1] + interval
    frame, interval, label = _averaged(frame, options, interval, label)

    side = build_side(
        "measured", frame, test, options, interval=interval, label=label, site=site, model=model
    )
    check_channels(side, options, {sensor.id: sensor.unit for sensor in sensors})
    rules = options.filters
    if rules is None:
        rules = tuple(default_filters.measured_filters(side, options, sensors))
    logged = Outages(periods=tuple(outages))
    rules = tuple(logged if rule == Outages() else rule for rule in rules)
    period = {"start": start, "end": end}
    return side, options.model_copy(update={**period, "filters": rules})


def _averaged(
    frame: pd.DataFrame, options: Measured, interval: timedelta, label: IntervalLabel
) -> tuple[pd.DataFrame, timedelta, IntervalLabel]:
    if options.interval is None or options.interval == interval:
        return frame, interval, label
    if options.interval < interval:
        raise InputError(
            f"The measured data is at intervals of {interval}, and cannot be averaged to {options.interval}. "
            "Choose a longer interval, or none.",
            code="invalid_interval",
        )
    side = "right" if label == "end" else "left"
    buckets = frame.select_dtypes("number").resample(
        options.interval, closed=side, label=side, origin="start_day"
    )
    covered = buckets.count() >= options.min_coverage * (options.interval / interval) - 1e-9
    return buckets.mean().where(covered), options.interval, "end" if label == "end" else "start"


def modeled_side(
    model: pd.DataFrame, test: CapacityTest, site: Site | None, zone: tzinfo, *, whole: bool = False
) -> tuple[Side, Modeled, list[Caveat]]:
    """Return the model's rows in its window, or all of them, and its options with every default filled in."""
    options, caveats = modeled_signals(test, site, model.tz_localize(zone))
    start, end = _window(model.index, test, options, zone)
    frame = with_columns(model if whole else model[in_window(model.index, start, end)], options.channels())
    if len(frame) < 2:
        raise InsufficientDataError(
            f"Too few points: the model covers {model.index[0]} to {model.index[-1]}, and has {len(frame)} "
            f"rows from {start} to {end}. Set modeled.start and modeled.end within it.",
            code="too_few_points",
        )
    interval = _interval(model, "modeled", start, end)
    side = build_side(
        "modeled",
        frame.tz_localize(zone),
        test,
        options,
        interval=interval,
        label="start",
        site=site,
        model=model,
    )
    check_channels(side, options, {})
    rules = options.filters
    if rules is None:
        defaults, more = default_filters.modeled_filters(side)
        rules, caveats = tuple(defaults), caveats + more
    return side, options.model_copy(update={"start": start, "end": end, "filters": rules}), caveats


def _window(
    times: pd.DatetimeIndex, test: CapacityTest, options: Modeled, zone: tzinfo
) -> tuple[datetime, datetime]:
    def on_clock(moment: datetime | None) -> datetime:
        assert moment is not None
        return to_utc(moment, zone).astimezone(zone).replace(tzinfo=None)

    if (options.start is None) != (options.end is None):
        raise InputError("Give both modeled.start and modeled.end, or neither.", code="invalid_time")
    if options.start is None:
        return default_window(times, on_clock(test.measured.start), on_clock(test.measured.end))
    start, end = on_clock(options.start), on_clock(options.end)
    # In a typical year, December to January is a window; October to September is two dates swapped.
    wraps = is_typical_year(times) and start.year == end.year and start - end > timedelta(days=183)
    if start >= end and not wraps:
        raise InputError("The modeled window is empty: end must come after start.", code="empty_period")
    return start, end
