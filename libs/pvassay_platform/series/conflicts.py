"""Decide what an upload's points change, given those that are stored."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pvassay._base import Ints, Mask
from pvassay_platform.series.points import NO_POINTS, Points, concat, rising, run_starts

OnConflict = Literal["replace", "keep", "reject"]


@dataclass(frozen=True, slots=True)
class Resolution:
    """The outcome for one channel."""

    changed: Points
    """What must be written."""
    displaced: Points
    """Values that lost to another at the same time, sent or stored. Times may repeat."""
    fresh: Mask
    """For each point that was sent: whether it is no repeat."""


def resolve(
    sent: Points,
    on_conflict: OnConflict,
    stored_at: Callable[[Ints], Points],
    displaced_before: Callable[[Points], Mask],
) -> Resolution:
    """Settle points that are in file order, with repeats.

    A file that has two values for one time displaces one of them itself. ``displaced_before`` tells
    which such values an earlier upload already set aside, so that sending the file again is a repeat.
    """
    if rising(sent.time):
        return _against_store(sent, on_conflict, stored_at(sent.time))

    order = np.argsort(sent.time, kind="stable")
    ordered = sent[order]
    firsts = run_starts(ordered.time)
    group = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(ordered)))
    winners = ordered[firsts if on_conflict == "keep" else np.append(firsts[1:], len(ordered)) - 1]
    stored = stored_at(winners.time)
    outcome = _against_store(winners, on_conflict, stored)

    wins = ordered.equals(winners[group])
    first_of_kind = _first_of_kind(ordered)
    found, stored_twins = stored.find(ordered.time)
    as_stored = np.zeros(len(ordered), bool)
    as_stored[found] = ordered[found].equals(stored_twins)
    losing = first_of_kind & ~wins & ~as_stored
    if (doubtful := losing & ~outcome.fresh[group]).any():
        losing[doubtful] = ~displaced_before(ordered[doubtful])

    fresh = np.empty(len(sent), bool)
    fresh[order] = losing | (first_of_kind & wins & outcome.fresh[group])
    displaced = concat([outcome.displaced, ordered[losing]])
    return Resolution(outcome.changed, displaced[np.argsort(displaced.time, kind="stable")], fresh)


def _against_store(sent: Points, on_conflict: OnConflict, stored: Points) -> Resolution:
    fresh = np.ones(len(sent), bool)
    if not len(stored):
        return Resolution(sent, NO_POINTS, fresh)
    found, twins = stored.find(sent.time)
    differs = ~sent[found].equals(twins)
    fresh[found] = differs
    if on_conflict == "keep":
        return Resolution(sent[~found], sent[found][differs], fresh)
    return Resolution(sent[fresh], twins[differs], fresh)


def _first_of_kind(ordered: Points) -> Mask:
    """Mark each point that no earlier one equals in both time and value."""
    keys = [ordered.value, ordered.time]
    if ordered.text is not None:
        codes: dict[str | None, int] = {}
        keys.insert(0, np.array([codes.setdefault(text, len(codes)) for text in ordered.text]))
    order = np.lexsort(keys)
    alike = ordered[order]
    first = np.ones(len(ordered), bool)
    first[order[1:]] = (alike.time[1:] != alike.time[:-1]) | ~alike[1:].equals(alike[:-1])
    return first
