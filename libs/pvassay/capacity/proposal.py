"""Choosing a test's columns in a file about which only the names and units are known."""

import re
from collections.abc import Mapping

from pvassay.errors import InputError
from pvassay.monitoring import Suggestion
from pvassay.units import Quantity

_FACING = re.compile("east|west|north|south", re.IGNORECASE)


def propose_columns(
    suggestions: Mapping[str, Suggestion | None], quantity: Quantity, remedy: str
) -> list[str]:
    """Return the columns whose mean (for power, whose sum) is the quantity; none if no name suggests it.

    A meter is preferred to inverters, and pyranometers to reference cells. Where the names allow
    more than one reading, the error lists the candidates and ends with `remedy`.
    """
    found = {name: each for name, each in suggestions.items() if each and each.quantity == quantity}
    found = {name: each for name, each in found.items() if each.certain} or found

    def of(*devices: str | None) -> list[str]:
        return [name for name, each in found.items() if each.device in devices]

    if quantity == "ac_power":
        whole = of("meter") or [name for name in found if name not in of("inverter")]
        chosen, doubtful = whole or of("inverter"), len(whole) > 1
    else:
        chosen = (
            of("pyranometer") or [name for name in found if name not in of("reference_cell")] or list(found)
        )
        planes = {word.lower() for name in chosen for word in _FACING.findall(name)}
        doubtful = quantity == "poa" and len(planes) > 1
    if doubtful:
        raise InputError(
            f"Cannot tell which columns make up {quantity}. The candidates are "
            f"{', '.join(map(repr, found))}. {remedy}",
            code="ambiguous_columns",
        )
    return chosen
