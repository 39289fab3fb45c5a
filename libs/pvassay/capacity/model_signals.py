"""Default modeled signals, built like the measured ones from the columns that the model has."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pvassay._base import Caveat
from pvassay._default_signals import mean_of, orientations, sum_of, transposed_to, weighted_over
from pvassay.capacity.model import ALIASES, columns_for, export_of, missing_column, spelling
from pvassay.capacity.options import CapacityTest, Modeled
from pvassay.capacity.tree import front_parts
from pvassay.capacity.variables import needed_variables
from pvassay.errors import InputError
from pvassay.geometry import DEFAULT_ALBEDO
from pvassay.signals import Bifacial, BifacialSides, Signal, Sum, Transposed, Weighted, evaluate
from pvassay.site import Array, Site
from pvassay.timing import sampling_interval


def modeled_signals(
    test: CapacityTest, site: Site | None, model: pd.DataFrame
) -> tuple[Modeled, list[Caveat]]:
    """Return the modeled side with a signal for every variable, built like the measured side's."""
    modeled, columns = test.modeled or Modeled(), list(model.columns)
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
            found[variable] = _model_poa(measured.poa, site, model, caveats)
        elif variable == "poa_rear":
            found[variable] = _model_rear(columns, "", derated=False)
        else:
            names = _required(columns, variable, variable)
            found[variable] = sum_of(names) if variable == "power" else mean_of(names)
    return modeled.model_copy(update=found), caveats


def _required(columns: Sequence[str], role: str, variable: str) -> list[str]:
    found = columns_for(columns, role)
    exports = set(map(export_of, columns))
    if not found or (role == "power" and all(exports) and len(found) < len(exports)):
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


def _mix_of(planes: Sequence[Signal], column: str, model: pd.DataFrame, site: Site | None) -> bool:
    """Say whether a column is some weighted mean of these planes: within 0.2 % overall and 1 % by row.

    It is not when the model used another sky or albedo, and then its power does not follow the planes.
    """
    lit = model[model[column] > 400]
    interval = sampling_interval(model.index)
    table = np.column_stack([evaluate(each, lit, site=site, interval=interval) for each in (*planes, column)])
    table = table[(np.abs(table) < 1e4).all(axis=1)]
    if len(table) <= len(planes):
        return False
    weights = np.linalg.lstsq(table[:, :-1], table[:, -1])[0]
    errors = table[:, :-1] @ weights / table[:, -1] - 1
    return bool(abs(weights.sum() - 1) < 0.002 and np.sqrt(np.mean(errors**2)) < 0.01)


def _on_the_same_planes(measured: Signal, ghi: Signal, dhi: Signal | None) -> Signal | None:
    """Transpose the model's light to the planes of a measured signal, if that is made of planes alone."""
    match measured:
        case Transposed(transposed=plane):
            albedo = plane.albedo if isinstance(plane.albedo, int | float) else DEFAULT_ALBEDO
            return Transposed(transposed=plane.model_copy(update={"ghi": ghi, "dhi": dhi, "albedo": albedo}))
        case Bifacial():
            return _on_the_same_planes(measured.bifacial.front, ghi, dhi)
        case Weighted():
            parts = [
                part.model_copy(update={"signal": signal})
                for part in measured.weighted
                if (signal := _on_the_same_planes(part.signal, ghi, dhi))
            ]
            return Weighted(weighted=tuple(parts)) if len(parts) == len(measured.weighted) else None
    return None


def _model_poa(measured: Signal, site: Site | None, model: pd.DataFrame, caveats: list[Caveat]) -> Signal:
    parts, columns = list(front_parts(measured)), list(model.columns)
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
        described = any(member.bifaciality for members in groups for member in members)
        return total(column, export_of(column), (array.bifaciality or 0) if described else bifaciality)

    if groups and all(own_column(group[0], group) for group in groups):
        return weighted_over(groups, per_array)
    combined = columns_for(columns, "poa")
    if len(combined) > 1 or (len(groups) > 1 and all(map(export_of, columns))):
        bare = ", ".join(group[0].id for group in groups if not own_column(group[0], group))
        raise InputError(
            "The exports are not named for an array of each orientation, so they cannot be weighted. "
            f"Without a GlobInc: {bare or 'the site describes no arrays'}. Rename them, or give modeled.poa.",
            code="missing_signal",
        )
    ghi, dhi = columns_for(columns, "ghi"), columns_for(columns, "dhi")
    light = (mean_of(ghi), mean_of(dhi) if dhi else None) if ghi else None
    # Splitting GHI by Erbs errs by percents, so a combined GlobInc beats GHI without its diffuse part.
    mirrored = _on_the_same_planes(measured, *light) if light and not groups else None
    if mirrored and (not combined or (dhi and isinstance(mirrored, Weighted))):
        return total(mirrored, "", bifaciality)
    if light and groups and (not combined or (dhi and len(groups) > 1)):
        planes = [transposed_to(group[0], *light) for group in groups]
        both_transposed = any(isinstance(part, Transposed) for part, _ in parts)
        if both_transposed or not combined or _mix_of(planes, combined[0], model, site):
            return total(
                weighted_over(groups, lambda array, _: transposed_to(array, *light)), "", bifaciality
            )
        message = (
            f"The model's one combined {combined[0]} was used as it is, because its horizontal irradiance, "
            "transposed to the site's arrays, does not reproduce it. Check the arrays' angles and the time "
            "zone, or upload one model per orientation."
        )
        caveats.append(Caveat(code="combined_model_irradiance", message=message))
        return total(combined[0], "", bifaciality)
    column = _required(columns, "poa", "poa")[0]
    if len(groups) > 1 or any(isinstance(part, Weighted) for part, _ in parts):
        message = (
            f"The measured plant has several arrays, but the model's one combined {column} was used as it "
            "is. To weight it alike, describe the site's arrays and export GlobHor and DiffHor, or "
            "one model per array."
        )
        caveats.append(Caveat(code="combined_model_irradiance", message=message))
    return total(column, "", bifaciality)
