"""Default measured signals, from the channels' quantities and the site's arrays."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from pvassay.capacity.options import QUANTITIES, CapacityTest, Measured, Sensor
from pvassay.capacity.tree import mean_of, sum_of
from pvassay.capacity.variables import needed_variables
from pvassay.errors import InputError
from pvassay.signals import Bifacial, BifacialSides, Plane, Signal, Transposed, Weighted, WeightedPart
from pvassay.site import Array, Site

_METER = re.compile(r"meter|mtr|revenue|grid|(?<![a-z])poi(?![a-z])", re.IGNORECASE)
_INVERTER = re.compile(r"inv", re.IGNORECASE)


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


def _ids(sensors: Sequence[Sensor], quantity: str) -> list[str]:
    return [sensor.id for sensor in sensors if sensor.quantity == quantity]


def _no_signal(variable: str, reason: str) -> InputError:
    return InputError(
        f"{reason} Or name the signal in measured.{variable}.",
        code="missing_signal",
        errors=[{"field": f"measured.{variable}", "message": reason}],
    )


def measured_signals(test: CapacityTest, site: Site | None, sensors: Sequence[Sensor]) -> Measured:
    """Return the measured side with a signal for every variable that the test needs."""
    found: dict[str, Signal] = {}
    for variable in needed_variables(test, test.measured):
        if getattr(test.measured, variable) is not None:
            continue
        channels = _ids(sensors, QUANTITIES[variable])
        if variable == "poa" and site and site.arrays:
            found[variable] = _site_poa(site, sensors, with_rear="poa_rear" not in test.regression.terms)
        elif not channels:
            raise _no_signal(
                variable, f"No channel has the quantity {QUANTITIES[variable]!r}. Give one that quantity."
            )
        else:
            found[variable] = _plant_power(sensors) if variable == "power" else mean_of(channels)
    return test.measured.model_copy(update=found)


def _plant_power(sensors: Sequence[Sensor]) -> Signal:
    """Choose the plant's meter over its parts. Redundant meters are never guessed between."""
    every = _ids(sensors, "ac_power")
    whole = [
        s.id
        for s in sensors
        if s.id in every and not s.array and not _INVERTER.search(s.id.rpartition("/")[2])
    ]
    meters = [name for name in whole if _METER.search(name)]
    if len(whole) == 1 or len(meters) == 1:
        return (meters or whole)[0]
    if not whole and (len(every) == 1 or not any(map(_METER.search, every))):
        return sum_of(every)
    raise _no_signal(
        "power",
        f"Several channels could be the plant's power: {', '.join((whole or every)[:20])}. "
        "Leave one as 'ac_power'.",
    )


def _site_poa(site: Site, sensors: Sequence[Sensor], *, with_rear: bool) -> Signal:
    groups = orientations(site)
    ghi, dhi = _ids(sensors, "ghi"), _ids(sensors, "dhi")

    def signal_of(array: Array, group: list[Array]) -> Signal:
        ids = {member.id for member in group}
        own = [sensor for sensor in sensors if sensor.array in ids or len(groups) == 1]
        if channels := _ids(own, "poa"):
            front = mean_of(channels)
        elif ghi:
            front = transposed_to(array, mean_of(ghi), mean_of(dhi) if dhi else None)
        else:
            raise _no_signal(
                "poa",
                f"Array {array.id!r} has no irradiance. Give a channel the quantity 'poa' and that array, "
                "or one the quantity 'ghi'.",
            )
        rear = _ids(own, "poa_rear") or _ids([sensor for sensor in sensors if not sensor.array], "poa_rear")
        if not (with_rear and rear and array.bifaciality):
            return front
        return Bifacial(
            bifacial=BifacialSides(front=front, rear=mean_of(rear), bifaciality=array.bifaciality)
        )

    return weighted_over(groups, signal_of)
