"""Turn what a request names into the curves and modules themselves."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pvassay import InputError, InsufficientDataError, LimitError
from pvassay._base import Caveat
from pvassay.iv import Curve, Module
from pvassay.iv.curve import MAX_CURVES
from pvassay.iv.module import module_caveats
from pvassay.timing import to_utc
from pvassay.units import Quantity
from pvassay_iv import conditions, curves, modules
from pvassay_iv.schemas import CampaignRequest, CurveSource
from pvassay_platform.analyses import Context
from pvassay_platform.keys import Caller
from pvassay_platform.sites import StoredSite

R = TypeVar("R", bound=CurveSource)

_JOINS: tuple[tuple[str, str, Quantity], ...] = (
    ("irradiance", "irradiance_w_m2", "poa"),
    ("cell_temp", "cell_temp_c", "temp_module"),
)


@dataclass(frozen=True)
class Gathered(Generic[R]):
    """A request with everything filled in, and its curves with their conditions."""

    request: R
    curves: list[Curve]
    ids: list[str | None]
    warnings: list[Caveat]

    @property
    def module(self) -> Module:
        assert isinstance(self.request.module, Module)
        return self.request.module


def _stored_ids(request: CurveSource) -> list[str]:
    return [each for each in request.every_curve() if isinstance(each, str)]


def locate(connection: Connection, caller: Caller, request: CurveSource) -> str:
    ids = _stored_ids(request)
    if not (request.site or ids):
        raise InputError("Give site: no stored curve in the request says it.", code="missing_site")
    site_id = request.site or curves.site_of(connection, caller, ids[0])
    caller.require_site(site_id)
    curves.require(connection, site_id, ids)
    for choice in filter(None, (request.module, request.reference_module)):
        modules.resolve(connection, site_id, choice)
    return site_id


def gather(context: Context, request: R) -> Gathered[R]:
    site = context.site
    filled: dict[str, Any] = {"site": site.id, "select": None}
    with context.database.read() as connection:
        if request.module:
            filled["module"], name = modules.resolve(connection, site.id, request.module)
            filled["module_name"] = request.module_name or name
        if request.reference_module:
            filled["reference_module"], _ = modules.resolve(connection, site.id, request.reference_module)
        request = request.model_copy(update={"curves": _with_selection(connection, site, request)})
        stored = curves.load(connection, site.id, _stored_ids(request))
        chosen = request.every_curve()
        found = _placed([stored[each] if isinstance(each, str) else each for each in chosen], site, request)
        for option, field, quantity in _JOINS:
            signal = getattr(request, option)
            # A twin on the spot knows better than a sensor somewhere in the plant.
            lacking = (c for c in found if c.time and not (c.twin and request.reference_module))
            if signal is None and any(getattr(curve, field) is None for curve in lacking):
                signal = filled[option] = conditions.default_signal(connection, site, quantity)
            if signal is not None:
                conditions.join(connection, site, found, field, signal, quantity)
    if request.modules_in_series is None and len(lengths := {c.modules_in_series for c in found}) == 1:
        filled["modules_in_series"] = lengths.pop()
    warnings = module_caveats(filled["module"]) if request.module else []
    ids = [each if isinstance(each, str) else None for each in chosen]
    return Gathered(request.model_copy(update=filled), found, ids, warnings)


def _with_selection(connection: Connection, site: StoredSite, request: CurveSource) -> list[str | Curve]:
    if not request.select:
        return request.curves
    ids = curves.selected_ids(connection, site, request.select, MAX_CURVES + 1)
    if not ids:
        raise InsufficientDataError("No stored curve meets the selection. Check its period and string.")
    if len(ids) + len(request.curves) > MAX_CURVES:
        raise LimitError(f"The selection has over {MAX_CURVES:,} curves. Shorten its period.")
    named = [*request.curves]
    if isinstance(request, CampaignRequest):  # a cleaned string no longer stands for the plant as found
        named += [pair.cleaned for pair in request.soiling if isinstance(pair.cleaned, str)]
    taken = {each for each in named if isinstance(each, str)}
    return [*request.curves, *(each for each in ids if each not in taken)]


def _placed(found: list[Curve], site: StoredSite, request: CurveSource) -> list[Curve]:
    """Put times in UTC, and take a string's length from its array where nothing else says it."""
    lengths = {string: array.modules_per_string for array in site.arrays for string in array.strings}
    return [
        curve.model_copy(
            update={
                "time": curve.time and to_utc(curve.time, site.zone),
                "modules_in_series": curve.modules_in_series
                or request.modules_in_series
                or min(lengths.get(curve.string or "") or 1, 1000),
            }
        )
        for curve in found
    ]


def points_table(gathered: Gathered[Any]) -> pd.DataFrame:
    """Return one row for each sample, as it was sent."""
    heads, samples = [], []
    for number, (curve, curve_id) in enumerate(zip(gathered.curves, gathered.ids, strict=True), 1):
        for kind, sweep in (("string", curve), ("twin", curve.twin)):
            if sweep is not None:
                heads.append(
                    (
                        number,
                        curve_id,
                        curve.string,
                        curve.time,
                        curve.irradiance_w_m2,
                        curve.cell_temp_c,
                        kind,
                    )
                )
                pairs = list(zip_longest(sweep.voltage_v, sweep.current_a)) or [(None, None)]
                samples.append(np.array(pairs, dtype=float))
    types = {"id": "str", "string": "str", "irradiance_w_m2": float, "cell_temp_c": float}
    table = pd.DataFrame(
        heads, columns=["curve", "id", "string", "time", "irradiance_w_m2", "cell_temp_c", "sweep"]
    )
    table = table.astype(types).assign(time=pd.to_datetime(table["time"], utc=True))
    table = table.loc[table.index.repeat([len(each) for each in samples])]
    voltage, current = np.concatenate(samples).T
    return table.assign(voltage_v=voltage, current_a=current)
