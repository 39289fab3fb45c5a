"""Check a derived channel's formula, and work out what follows from it."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, func, select, update

from pvassay import InputError
from pvassay.monitoring.derived import CounterFormula, Formula, SoilingFormula
from pvassay.signals import Mean, Product, Signal, Sum, Weighted, channel_quantities
from pvassay.units import Aggregation, check_unit, parse_unit
from pvassay_ingestion.derived.schemas import NewDerivedChannel
from pvassay_ingestion.records import lock_site
from pvassay_platform.errors import Conflict
from pvassay_platform.series import Channel, find_channels
from pvassay_platform.series.catalog import DERIVED_PREFIX, EVERY_CHANNEL
from pvassay_platform.series.derive import derived_label, require_joinable
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.monitoring import derived_channels

MAX_READS = 5000
MAX_DEPTH = 4

_INTEGRATED = {"W": "Wh", "W/m²": "Wh/m²", "A": "Ah", "var": "varh", "VA": "VAh"}
_RULES: dict[str | None, Aggregation] = {
    "integral": "sum",
    "counter": "sum",
    "direction_spread": "direction_spread",
    "wind_direction": "direction",
}
_c = derived_channels.c


def define(
    connection: Connection, site: StoredSite, new: NewDerivedChannel, position: int | None = None
) -> dict[str, Any]:
    """Return the row of a new derived channel, or of one that replaces the one at ``position``."""
    lock_site(connection, site.id)
    formula, path = new.formula, DERIVED_PREFIX + new.name
    if position is None:
        every = EVERY_CHANNEL.c
        if connection.scalar(select(every.path).where(every.site_id == site.id, every.path == path)):
            raise Conflict(
                f"There is already a channel {path!r}. Choose another name.", code="channel_exists"
            )
        position = (connection.scalar(select(func.max(_c.position)).where(_c.site_id == site.id)) or 0) + 1
    inputs = find_channels(connection, site.id, formula.channels())
    if later := [channel.id for channel in inputs if channel.formula and channel.position >= position]:
        raise _invalid(f"{path!r} can read only derived channels that are older than it, not {later[0]!r}.")
    if new.array is not None and all(array.id != new.array for array in site.arrays):
        raise InputError(f"Site {site.id!r} has no array {new.array!r}. Add it first.", code="unknown_array")
    require_joinable(path, formula, inputs)
    unit = new.unit or _result_unit(formula, {channel.id: channel for channel in inputs})
    quantity = new.quantity or ("soiling_ratio" if isinstance(formula, SoilingFormula) else None)
    if quantity:
        check_unit(path, unit, quantity)
    if isinstance(formula, CounterFormula) and unit == "Wh" and site.dc_w and not formula.max_power_w:
        formula = formula.model_copy(update={"max_power_w": min(2 * site.dc_w, 1e12)})
    _measure(connection, site.id, formula, 1, 0)
    return {
        "name": new.name,
        "position": position,
        "formula": formula.model_dump(mode="json"),
        "unit": unit,
        "quantity": quantity,
        "aggregation": new.aggregation or _RULES.get(formula.kind) or _RULES.get(quantity, "mean"),
        "array": new.array,
        **_inherited(formula, inputs),
    }


def refresh(connection: Connection, site_id: str) -> None:
    """Bring what a site's derived channels inherit up to date, after a change to something that they read."""
    names = connection.scalars(select(_c.name).where(_c.site_id == site_id).order_by(_c.position)).all()
    for name in names:
        [channel] = find_channels(connection, site_id, [DERIVED_PREFIX + name])
        if formula := channel.formula:
            _measure(connection, site_id, formula, 1, 0)
            inputs = find_channels(connection, site_id, formula.channels())
            require_joinable(channel.id, formula, inputs)
            values = _inherited(formula, inputs)
            connection.execute(
                update(derived_channels).where(_c.site_id == site_id, _c.name == name).values(values)
            )


def _inherited(formula: Formula, inputs: Sequence[Channel]) -> dict[str, Any]:
    keys = {key for channel in inputs for key in channel.inputs or [channel.key]}
    return {"interval_label": derived_label(formula, inputs), "inputs": sorted(keys)}


def _measure(connection: Connection, site_id: str, formula: Formula, depth: int, reads: int) -> int:
    """Count the channels that computing a formula reads, refusing one that goes too deep or too wide."""
    for channel in find_channels(connection, site_id, formula.channels()):
        if (reads := reads + 1) > MAX_READS or depth > MAX_DEPTH:
            raise _invalid(
                f"Derived channels may build on each other {MAX_DEPTH} deep, and read {MAX_READS:,} channels "
                "in all. Write the formula on the stored channels."
            )
        if channel.formula:
            reads = _measure(connection, site_id, channel.formula, depth + 1, reads)
    return reads


def _result_unit(formula: Formula, inputs: Mapping[str, Channel]) -> str | None:
    if isinstance(formula, SoilingFormula):
        for name, quantity in channel_quantities(Mean(mean=(formula.signal, formula.clean)), "poa"):
            check_unit(name, inputs[name].unit, quantity)
        return "fraction"
    unit = _signal_unit(formula.signal, inputs)
    if formula.kind == "direction_spread":
        if (vane := inputs[formula.channels()[0]]).aggregation != "direction":
            raise _invalid(f"{vane.id!r} is not a direction. Give it the quantity wind_direction first.")
        return "deg"
    return _INTEGRATED.get(unit or "") if formula.kind == "integral" else unit


def _signal_unit(signal: Signal, inputs: Mapping[str, Channel]) -> str | None:
    match signal:
        case str():
            known = parse_unit(inputs[signal].unit)
            return known.base if known else inputs[signal].unit
        case Product():
            units = [
                _signal_unit(part, inputs) or "" for part in signal.product if not isinstance(part, float)
            ]
            units = sorted(unit for unit in units if unit != "fraction") or ["fraction"]
            return "W" if units == ["A", "V"] else (units[0] or None) if len(units) == 1 else None
        case Mean(mean=parts) | Sum(sum=parts):
            pass
        case Weighted():
            parts = tuple(part.signal for part in signal.weighted)
        case _:
            return "W/m²"
    found = sorted({unit for part in parts if (unit := _signal_unit(part, inputs))})
    if len(found) > 1:
        raise _invalid(
            f"The formula adds {found[0]} to {found[1]}. Correct the channels' units, or give unit."
        )
    return found[0] if found else None


def _invalid(message: str) -> InputError:
    return InputError(message, code="invalid_formula", errors=[{"field": "formula", "message": message}])
