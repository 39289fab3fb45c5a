"""Load a test's data and hand it to the library."""

from collections.abc import Iterator
from datetime import timedelta

from pydantic import ValidationError
from sqlalchemy import Connection

from pvassay import InputError
from pvassay.capacity import CapacityResult, Period, Sensor, combine_models, run_capacity_test
from pvassay.capacity.prepare import measured_channels, measured_signals
from pvassay.signals import signal_channels
from pvassay_capacity import models
from pvassay_capacity.report import build_report
from pvassay_capacity.report.wording import summary
from pvassay_capacity.schemas import CapacityRequest
from pvassay_platform.analyses import AnalysisKind, Context, Outcome
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.maintenance import excluded_periods
from pvassay_platform.series import Measurements, list_channels, read_measurements
from pvassay_platform.series.calibrate import load_calibrations
from pvassay_platform.sites import StoredSite


def _locate(connection: Connection, caller: Caller, request: CapacityRequest) -> str:
    caller.require_site(request.site)
    for model_id in request.model_ids():
        models.find_model(connection, model_id, request.site)
    return request.site


def _run(context: Context, request: CapacityRequest) -> Outcome[CapacityRequest, CapacityResult]:
    try:
        return _test(context, request)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"The site and its data lead to a value past the limits of a test: {error.title} "
            f"{'.'.join(map(str, first['loc']))}: {first['msg']}. Set that field in the "
            "request, or check the data.",
            code="default_out_of_range",
        ) from error


def _test(context: Context, request: CapacityRequest) -> Outcome[CapacityRequest, CapacityResult]:
    site = context.site
    with context.database.read() as connection:
        sensors = [
            Sensor(id=channel.id, quantity=channel.quantity, array=channel.array, unit=channel.unit)
            for channel in list_channels(connection, site.id)
        ]
        request, data = _read(connection, site, request, sensors)
        outages = _outages(connection, site, data)
        calibrations = list(_calibrations(connection, site, data))
        described = [models.find_model(connection, each, site.id) for each in request.model_ids()]
        frames = [models.load_rows(connection, each, site.id) for each in request.model_ids()]
    if request.models:
        frames = [combine_models(dict(zip(request.models, frames, strict=True)))]
    averaged_instants = request.measured.interval and data.interval_label == "instant"
    outcome = run_capacity_test(
        data.values,
        frames[0] if frames else None,
        request,
        site=site,
        interval_label="start" if averaged_instants else data.interval_label,
        sensors=sensors,
        outages=outages,
    )
    CapacityRequest.model_validate_json(outcome.test.model_dump_json())  # its defaults must be postable too
    used = [data.channels[name] for name in outcome.test.measured.channels()]
    details = {
        "models": [model.model_dump(mode="json") for model in described],
        "calibrations": calibrations,
        "channels": [{"id": c.id, "quantity": c.quantity, "unit": c.unit, "array": c.array} for c in used],
    }
    headline = summary(outcome.test, outcome.result)
    warnings = [*outcome.warnings, *(warning for model in described for warning in model.warnings)]
    return Outcome(outcome.test, outcome.result, outcome.rows, headline, warnings, details)


def _outages(connection: Connection, site: StoredSite, data: Measurements) -> list[Period]:
    if data.interval is None or data.values.empty:
        return []
    first, last = data.values.index[[0, -1]].to_pydatetime()
    logged = excluded_periods(connection, site.id, first - data.interval, last + data.interval)
    return [Period(start=start, end=end, reason="Maintenance log") for start, end in logged]


def _calibrations(
    connection: Connection, site: StoredSite, data: Measurements
) -> Iterator[dict[str, object]]:
    """Yield the calibrations that were applied to the rows read."""
    by_channel, stamps = load_calibrations(connection, site.id), data.values.index.asi8
    for channel in data.channels.values():
        for dated in by_channel.get(channel.key, ()):
            first, stop = stamps.searchsorted([dated.start, dated.end])
            if first < stop:
                start, end = (moment.isoformat() for moment in data.values.index[[first, stop - 1]])
                sensor = dated.sensor.model_dump(mode="json", exclude_none=True)
                yield {"channel": channel.id, "first": start, "last": end, "sensor": sensor}


def _read(
    connection: Connection, site: StoredSite, request: CapacityRequest, sensors: list[Sensor]
) -> tuple[CapacityRequest, Measurements]:
    """Read the channels. Loggers that are out of step are averaged to the slowest one's interval."""
    measured = request.measured
    ids = measured_channels(request, site, sensors)
    signals = measured_signals(request, site, sensors).signals().values()

    def read(interval: timedelta | None) -> Measurements:
        return read_measurements(
            connection,
            site,
            ids,
            measured.start,
            measured.end,
            interval=interval,
            min_coverage=measured.min_coverage,
        )

    data = read(measured.interval)
    steps = {
        name: step for signal in signals for name in signal_channels(signal) if (step := data.sampling[name])
    }
    slowest = max(steps, key=steps.__getitem__, default=None)
    if slowest is None or not _out_of_step(data, steps[slowest], averaged=bool(measured.interval)):
        return request, data
    interval = timedelta(seconds=max(round(steps[slowest].total_seconds()), 1))
    if measured.interval or interval > timedelta(hours=1):
        raise InputError(
            f"{slowest!r} has a value only every {interval}, and the test's rows are {data.interval} apart. "
            "Set measured.interval to at least that, up to an hour, or use another channel.",
            code="invalid_interval",
        )
    return request.model_copy(update={"measured": measured.model_copy(update={"interval": interval})}), read(
        interval
    )


def _out_of_step(data: Measurements, slowest: timedelta, *, averaged: bool) -> bool:
    """Tell whether the rows are closer than one channel's: all of them, or many as two clocks jitter."""
    if data.interval is None:
        return False
    if slowest >= 1.25 * data.interval:
        return True
    if averaged or len({channel.source_key for channel in data.channels.values()}) < 2:
        return False
    return bool((data.values.index.diff() < slowest / 2).mean() > 0.02)


CAPACITY_TEST = AnalysisKind(
    name="capacity_test",
    path="/v1/capacity/tests",
    noun="capacity test",
    description=(
        "Fit measured and modeled power to the weather, after ASTM E2848, and compare them at the same "
        "reporting conditions. `passed` judges the ratio alone; `valid` says whether enough data was kept. "
        "The stored request has every default filled in, and gives the same result when it is posted again."
    ),
    permission=Permission.ENGINEER,
    request=CapacityRequest,
    result=CapacityResult,
    locate=_locate,
    run=_run,
    report=build_report,
)
