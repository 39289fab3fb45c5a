"""The signals that a request gets when it names none, from channels' quantities and the site's arrays."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from pvassay._base import Frozen
from pvassay.errors import InputError
from pvassay.signals import (
    Bifacial,
    BifacialSides,
    Mean,
    Plane,
    Signal,
    Sum,
    Transposed,
    Weighted,
    WeightedPart,
)
from pvassay.site import Array, Site
from pvassay.units import Quantity

_METER = re.compile(r"meter|mtr|revenue|grid|(?<![a-z])poi(?![a-z])", re.IGNORECASE)
_INVERTER = re.compile(r"inv", re.IGNORECASE)
_TOTAL = re.compile(r"total|(?<![a-z])(?:sum|all)(?![a-z])", re.IGNORECASE)


class Sensor(Frozen):
    """What is known about a measured channel, from which default signals are built."""

    id: str
    quantity: Quantity | None = None
    array: str | None = None
    """The id of the site's array that it belongs to."""
    unit: str | None = None
    """The unit that it was recorded in, for messages. Its values are already in base units."""


def mean_of(channels: list[str]) -> Signal:
    return channels[0] if len(channels) == 1 else Mean(mean=tuple(channels))


def sum_of(channels: list[str]) -> Signal:
    return channels[0] if len(channels) == 1 else Sum(sum=tuple(channels))


def orientations(site: Site | None) -> list[list[Array]]:
    """Group a site's arrays by the way that they face."""
    groups = defaultdict(list)
    for array in site.arrays if site else ():
        groups[array.tilt_deg, array.azimuth_deg if array.tilt_deg else None, array.tracker].append(array)
    return list(groups.values())


def weighted_over(groups: list[list[Array]], signal_of: Callable[[Array, list[Array]], Signal]) -> Signal:
    modules: Counter[tuple[Signal, float]] = Counter()
    for group in groups:
        for array in group:
            modules[signal_of(array, group), array.stc_w] += array.modules
    if len({signal for signal, _ in modules}) == 1:
        return next(iter(modules))[0]
    parts = (
        WeightedPart(signal=signal, modules=count, stc_w=stc_w) for (signal, stc_w), count in modules.items()
    )
    return Weighted(weighted=tuple(parts))


def transposed_to(array: Array, ghi: Signal, dhi: Signal | None) -> Signal:
    plane = Plane(
        ghi=ghi, dhi=dhi, tilt_deg=array.tilt_deg, azimuth_deg=array.azimuth_deg, tracker=array.tracker
    )
    return Transposed(transposed=plane)


def channels_of(sensors: Sequence[Sensor], quantity: str) -> list[str]:
    return [sensor.id for sensor in sensors if sensor.quantity == quantity]


def no_signal(variable: str, reason: str) -> InputError:
    """Return the error for a variable without a default. The caller adds how its request names one."""
    return InputError(reason, code="missing_signal", errors=[{"field": variable, "message": reason}])


def plant_power(sensors: Sequence[Sensor]) -> Signal:
    """Choose the plant's meter over its parts. Redundant meters are never guessed between."""
    every = channels_of(sensors, "ac_power")
    whole = [
        s.id
        for s in sensors
        if s.id in every and not s.array and not _INVERTER.search(s.id.rpartition("/")[2])
    ]
    meters = [name for name in whole if _METER.search(name)]
    if len(whole) == 1 or len(meters) == 1:
        return (meters or whole)[0]
    total_among_parts = len({bool(_TOTAL.search(name)) for name in every}) > 1
    if not (whole or total_among_parts) and (len(every) == 1 or not any(map(_METER.search, every))):
        return sum_of(every)
    raise no_signal(
        "power",
        f"Several channels could be the plant's power: {', '.join((whole or every)[:20])}. "
        "Leave one as 'ac_power'.",
    )


def site_poa(site: Site, sensors: Sequence[Sensor], *, with_rear: bool) -> Signal:
    """Weight the arrays' irradiance, each from the sensors that face its way or else from GHI."""
    groups = orientations(site)
    ghi, dhi = channels_of(sensors, "ghi"), channels_of(sensors, "dhi")

    def signal_of(array: Array, group: list[Array]) -> Signal:
        ids = {member.id for member in group}
        own = [sensor for sensor in sensors if sensor.array in ids or len(groups) == 1]
        if channels := channels_of(own, "poa"):
            front = mean_of(channels)
        elif ghi:
            front = transposed_to(array, mean_of(ghi), mean_of(dhi) if dhi else None)
        else:
            raise no_signal(
                "poa",
                f"Array {array.id!r} has no irradiance. Give a channel the quantity 'poa' and that array, "
                "or one the quantity 'ghi'.",
            )
        rear = channels_of(own, "poa_rear") or channels_of(
            [sensor for sensor in sensors if not sensor.array], "poa_rear"
        )
        if not (with_rear and rear and array.bifaciality):
            return front
        return Bifacial(
            bifacial=BifacialSides(front=front, rear=mean_of(rear), bifaciality=array.bifaciality)
        )

    return weighted_over(groups, signal_of)
