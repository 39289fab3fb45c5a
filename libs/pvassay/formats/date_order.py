"""Whether the day, the month or the year comes first, judged on a whole column."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from pvassay.errors import InputError
from pvassay.formats.dates import NO_DAY, Day
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import DateOrder
from pvassay.formats.results import DateOrderBasis
from pvassay.formats.stamps import Stamps

_STATED: dict[DateOrder, re.Pattern[str]] = {
    "ymd": re.compile(r"(?i)(?:yy|jj|aa)[-/.]mm?[-/.](?:d|t|g|j)"),
    "dmy": re.compile(r"(?i)(?:\bd|dd|tt|gg|jj)[-/.]mm?[-/.](?:yy|jj|aa)"),
    "mdy": re.compile(r"(?i)(?:\bm|mm)[-/.]dd?[-/.](?:yy|aa)"),
}
_TOLERATED_SHARE = 0.01
"""Share of rows that may contradict the order of all others, and be rejected, in a file that is read."""


def settle_date_order(
    column: Iterable[Stamps], header: str, earlier: DateOrder | None, notes: Notes
) -> tuple[DateOrder | None, DateOrderBasis | None]:
    """Return the order and what settled it, or two Nones when the orders agree, as on 11/11/2024."""
    rows: Counter[Day] = Counter()
    for stamps in column:
        for day, count in zip(
            stamps.days, np.bincount(stamps.which, minlength=len(stamps.days)), strict=True
        ):
            if count and day != NO_DAY:
                rows[day] += int(count)
    possible = _possible_orders(rows)
    stated = next((order for order in _STATED if _STATED[order].search(header)), None)
    if stated in possible:
        return stated, "header"
    # Nearly every date with a two-digit year could have the year first, so that takes evidence.
    if "ymd" in possible and len(possible) > 1:
        even = _most_even(rows, possible)
        if even == "ymd" and rows.total() > len(rows):
            return "ymd", "spacing"
        if earlier == "ymd":
            return "ymd", "earlier_uploads"
        dashed = next((day.text for day in rows if "-" in day.text and day.ymd != day.dmy), None)
        if dashed and not earlier and even in (None, "ymd"):
            raise _ambiguous(
                f"The date order is ambiguous: {quoted(dashed)} could have the year first or last. Say which"
            )
        possible.remove("ymd")
    if len(possible) == 1:
        return possible[0], "data"
    if all(day.dmy == day.mdy for day in rows):
        return None, None
    return _choose_between_valid_orders(rows, earlier, notes)


def _possible_orders(rows: Counter[Day]) -> list[DateOrder]:
    unread = {order: sum(n for day, n in rows.items() if day.read(order) is None) for order in _STATED}
    fewest = min(unread.values())
    if fewest:
        day_first = next((day.text for day in rows if day.mdy is None and day.dmy is not None), None)
        month_first = next((day.text for day in rows if day.dmy is None and day.mdy is not None), None)
        tied = unread["dmy"] == unread["mdy"]
        if day_first and month_first and (tied or fewest > max(1, _TOLERATED_SHARE * rows.total())):
            raise _ambiguous(
                f"The dates are in two orders: {quoted(day_first)} has the day first and "
                f"{quoted(month_first)} the month. Send the parts separately, or reject one of them"
            )
    possible = [order for order in _STATED if unread[order] == fewest]
    # One damaged date that happens to read year first is no reason to read all others so.
    usual = min(unread["dmy"], unread["mdy"])
    if possible == ["ymd"] and usual <= _TOLERATED_SHARE * rows.total():
        return [order for order in _STATED if unread[order] <= usual]
    return possible


def _choose_between_valid_orders(
    rows: Counter[Day], earlier: DateOrder | None, notes: Notes
) -> tuple[DateOrder, DateOrderBasis]:
    example = next(day.text for day in rows if day.dmy != day.mdy)
    known: tuple[DateOrder, DateOrderBasis] | None = None
    if all("." in day.text for day in rows if day.text):
        known = "dmy", "dots"
    elif earlier in ("dmy", "mdy"):
        known = earlier, "earlier_uploads"
    even = _most_even(rows, ["dmy", "mdy"])
    # With one row a date, the first twelve days of a month look just like the first days of twelve months.
    weak = rows.total() == len(rows)
    if known and (weak or not even):
        return known
    if not even:
        raise _ambiguous(
            f"The date order is ambiguous: {quoted(example)} could have the day or the month first, "
            "and nothing else in the file settles it. Say which"
        )
    if weak or (known and known[0] != even):
        notes.warn(
            "date_order_inferred",
            f"Dates such as {quoted(example)} were read as {even}, which spaces the rows evenly. "
            "If that is wrong, give the option date_order.",
        )
    return even, "spacing"


def _most_even(rows: Counter[Day], orders: list[DateOrder]) -> DateOrder | None:
    """Return the one order with the most consecutive days or, failing that, with equal steps."""
    scores = {}
    for order in orders:
        steps = np.diff(sorted({days for day in rows if (days := day.read(order)) is not None}))
        scores[order] = int((steps == 1).sum()), len(steps) > 1 and len(set(steps)) == 1 and steps[0] < 28
    best = [order for order in orders if scores[order] == max(scores.values())]
    return best[0] if len(best) == 1 else None


def _ambiguous(cause: str) -> InputError:
    return InputError(
        f"{cause} with the option date_order=dmy, mdy or ymd.",
        code="ambiguous_date_order",
        errors=[{"field": "date_order", "message": "Give dmy, mdy or ymd."}],
    )
