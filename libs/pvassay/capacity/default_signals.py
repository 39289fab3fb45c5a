"""The signals that a test uses when it names none: from the channels' quantities and the site's arrays."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from pvassay._base import Caveat
from pvassay.capacity.model import ALIASES, columns_for, missing_column, spelling
from pvassay.capacity.options import QUANTITIES, CapacityTest, Measured, Modeled, Sensor
from pvassay.capacity.tree import front_parts, mean_of, sum_of
from pvassay.capacity.variables import needed_variables
from pvassay.errors import InputError
from pvassay.signals import Bifacial, BifacialSides, Plane, Signal, Sum, Transposed, Weighted, WeightedPart
from pvassay.site import Array, Site

_METER = re.compile(r"meter|mtr|revenue|grid|(?<![a-z])poi(?![a-z])", re.IGNORECASE)
_INVERTER = re.compile(r"inv", re.IGNORECASE)


def orientations(site: Site | None) -> list[list[Array]]:
    """Group a site's arrays by the way that they face."""
    groups = defaultdict(list)
    for array in site.arrays if site else ():
        groups[array.tilt_deg, array.azimuth_deg if array.tilt_deg else None, array.tracker].append(array)
    return list(groups.values())


def _weighted(groups: list[list[Array]], signal_of: Callable[[Array, list[Array]], Signal]) -> Signal:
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


def _transposed(array: Array, ghi: Signal, dhi: Signal | None) -> Signal:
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
            front = _transposed(array, mean_of(ghi), mean_of(dhi) if dhi else None)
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

    return _weighted(groups, signal_of)


def modeled_signals(
    test: CapacityTest, site: Site | None, columns: Sequence[str]
) -> tuple[Modeled, list[Caveat]]:
    """Return the modeled side with a signal for every variable, built like the measured side's."""
    modeled = test.modeled or Modeled()
    water = columns_for(columns, "precipitable_water")
    if (
        test.regression.spectral_correction
        and water
        and not (modeled.relative_humidity or modeled.precipitable_water)
    ):
        modeled = modeled.model_copy(update={"precipitable_water": mean_of(water)})
    found: dict[str, Signal] = {}
    caveats: list[Caveat] = []
    measured = test.measured
    for variable in needed_variables(test, modeled):
        if getattr(modeled, variable) is not None:
            continue
        if variable == "poa":
            assert measured.poa is not None
            found[variable] = _model_poa(measured.poa, site, columns, caveats)
        elif variable == "poa_rear":
            found[variable] = _model_rear(columns, "", derated=False)
        else:
            names = _required(columns, variable, variable)
            found[variable] = sum_of(names) if variable == "power" else mean_of(names)
    return modeled.model_copy(update=found), caveats


def _required(columns: Sequence[str], role: str, variable: str) -> list[str]:
    found = columns_for(columns, role)
    exports = {column.rpartition("/")[0] for column in columns if "/" in column}
    if not found or (role == "power" and all("/" in c for c in columns) and len(found) < len(exports)):
        name = "T_Amb (T Amb)" if role == "temp_air" else ALIASES[role][0]
        raise missing_column(columns, name, f"name another signal in modeled.{variable}")
    return found


def _model_rear(columns: Sequence[str], prefix: str, *, derated: bool) -> Signal:
    """PVsyst's `GlobBak` is net of the racking's shade, which a bare rear sensor does not see."""
    own = [column for column in columns if column.startswith(prefix)]
    rear = _required(own, "poa_rear", "poa")
    if derated or not spelling(rear[0]).endswith("globbak"):
        return mean_of(rear)
    return Sum(sum=(mean_of(rear), mean_of(_required(own, "rear_shade", "poa"))))


def _model_poa(measured: Signal, site: Site | None, columns: Sequence[str], caveats: list[Caveat]) -> Signal:
    parts = list(front_parts(measured))
    rears = [(part.bifacial, share) for part, share in parts if isinstance(part, Bifacial)]
    bifaciality = min(sum(sides.bifaciality * share for sides, share in rears), 1.0)
    derated = any(sides.rear_shade for sides, _ in rears)

    def total(front: Signal, prefix: str, factor: float) -> Signal:
        if not (rears and factor):
            return front
        rear = _model_rear(columns, prefix, derated=derated)
        return Bifacial(bifacial=BifacialSides(front=front, rear=rear, bifaciality=factor))

    groups = orientations(site)
    spelled = {spelling(column): column for column in columns}

    def own_column(array: Array, group: list[Array]) -> str | None:
        patterns = ("{id}/{name}", "{name}{id}", "{id}{name}")
        names = (p.format(id=a.id, name=n) for a in (array, *group) for p in patterns for n in ALIASES["poa"])
        return next((spelled[spelling(name)] for name in names if spelling(name) in spelled), None)

    def per_array(array: Array, group: list[Array]) -> Signal:
        column = own_column(array, group) or ""
        export, slash, _ = column.rpartition("/")
        described = any(member.bifaciality for members in groups for member in members)
        return total(column, export + slash, (array.bifaciality or 0) if described else bifaciality)

    if groups and all(own_column(group[0], group) for group in groups):
        return _weighted(groups, per_array)
    combined = columns_for(columns, "poa")
    if len(combined) > 1 or (len(groups) > 1 and all("/" in column for column in columns)):
        bare = ", ".join(group[0].id for group in groups if not own_column(group[0], group))
        raise InputError(
            "The exports are not named for an array of each orientation, so they cannot be weighted. "
            f"Without a GlobInc: {bare or 'the site describes no arrays'}. Rename them, or give modeled.poa.",
            code="missing_signal",
        )
    ghi, dhi = columns_for(columns, "ghi"), columns_for(columns, "dhi")
    # Splitting GHI by Erbs errs by percents, so a combined GlobInc beats GHI without its diffuse part.
    if ghi and groups and (not combined or (dhi and len(groups) > 1)):
        light = (mean_of(ghi), mean_of(dhi) if dhi else None)
        return total(_weighted(groups, lambda array, _: _transposed(array, *light)), "", bifaciality)
    column = _required(columns, "poa", "poa")[0]
    if len(groups) > 1 or any(isinstance(part, Weighted) for part, _ in parts):
        message = (
            f"The measured plant has several arrays, but the model's one combined {column} was used as it "
            "is. To weight it alike, describe the site's arrays and export GlobHor and DiffHor, or "
            "one model per array."
        )
        caveats.append(Caveat(code="combined_model_irradiance", message=message))
    return total(column, "", bifaciality)
