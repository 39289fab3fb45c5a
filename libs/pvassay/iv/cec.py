"""Modules of the California Energy Commission's list, in the edition that pvlib ships."""

import csv
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pydantic import ValidationError

from pvassay.errors import InputError
from pvassay.iv.module import Module

_COLUMNS = {
    "pmp_w": "STC",
    "isc_a": "I_sc_ref",
    "voc_v": "V_oc_ref",
    "cells_in_series": "N_s",
    "alpha_isc_a_per_k": "alpha_sc",
    "beta_voc_v_per_k": "beta_oc",
    "noct_c": "T_NOCT",
    "ptc_w": "PTC",
}


def _folded(name: str) -> str:
    """Spell a name so that pvlib's form, with underscores, equals the list's own."""
    return re.sub(r"[\W_]", "", name.casefold())


@cache
def _entries() -> dict[str, tuple[str, tuple[str, ...]]]:
    spec = find_spec("pvlib")  # importing it takes a second, and only its file is needed
    assert spec is not None
    path = max((Path(spec.origin or "").parent / "data").glob("sam-library-cec-modules*.csv"))
    with path.open(encoding="utf-8", newline="") as file:
        rows = (row for row in csv.DictReader(file) if row["Name"] not in ("Units", "[0]"))
        columns = ("Technology", *_COLUMNS.values())
        found = {row["Name"]: (_folded(row["Name"]), tuple(row[name] for name in columns)) for row in rows}
    return dict(sorted(found.items()))


def _module(name: str) -> Module:
    technology, *values = _entries()[name][1]
    kind = "crystalline" if "c-Si" in technology else "thin_film"
    return Module.model_validate({"technology": kind, **dict(zip(_COLUMNS, values, strict=True))})


def search_cec(words: str, after: str = "") -> Iterator[tuple[str, Module]]:
    """Yield the modules whose name holds every word, by name, leaving out those with impossible values."""
    parts = [_folded(word) for word in words.split()]
    for name, (folded, _) in _entries().items():
        if name > after and all(part in folded for part in parts):
            try:
                yield name, _module(name)
            except ValidationError:
                continue


def cec_module(name: str) -> Module:
    """Return the module of this name, as the list or pvlib spells it."""
    wanted, entries = _folded(name), _entries()
    names = [name] if name in entries else [each for each, entry in entries.items() if entry[0] == wanted]
    if len({entries[each][1] for each in names}) != 1:
        near = names or [each for each, entry in entries.items() if wanted in entry[0]]
        hint = f"Did you mean {' or '.join(map(repr, near[:3]))}?" if near else "Search it for the maker."
        raise InputError(f"The CEC list has no one module named {name!r}. {hint}", code="unknown_module")
    try:
        return _module(names[0])
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(
            f"The CEC entry {name!r} is not usable: {reason}. Give the datasheet's values instead.",
            code="invalid_module",
        ) from None
