"""An upload's receipt, for people."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pvassay_cli.failures import flags_for, with_flags
from pvassay_cli.terminal import caveats, counted

if TYPE_CHECKING:
    from pvassay_client import Receipt

READER_FLAGS = flags_for(
    "timezone", "date_order", "interval_label", "device_column", "time_column", "decimal", "encoding", "sheet"
)
UPLOAD_FLAGS = READER_FLAGS | flags_for("on_conflict")

_LISTED_REJECTS = 5


def describe(name: str, receipt: "Receipt") -> Iterator[str]:
    """Yield a line with the counts and the period, and one for each thing that deserves a look."""
    period = f", {receipt['first']} to {receipt['last']}" if receipt["first"] else ""
    outcome = "stored" if receipt["id"] else "would be stored"
    counts = [f"{counted(receipt['stored_values'], 'value')} {outcome}"]
    for count, noun in (
        (receipt["duplicate_rows"], "repeated row"),
        (receipt["conflicting_values"], "conflicting value"),
        (receipt["rejected_rows"], "rejected row"),
    ):
        counts += [counted(count, noun)] if count else []
    size = f"{counted(receipt['rows'], 'row')} of {counted(len(receipt['channels']), 'channel')}"
    yield f"{name}: {size}{period}; {', '.join(counts)}"
    yield from remarks(receipt)
    if not receipt["id"] and (found := receipt["detected"]):
        zone = "the stamps' own" if found["timezone_basis"] == "file" else found["timezone"]
        yield f"  Read as {found['format']}; zone: {zone}; stamps mark: {found['interval_label']}"
        for channel in receipt["channels"]:
            yield f"  {channel['id']} ({channel['unit'] or 'no unit'}): {counted(channel['count'], 'value')}"


def remarks(receipt: "Receipt") -> Iterator[str]:
    """Yield the warnings and the first rejected rows."""
    yield from (with_flags(line, UPLOAD_FLAGS) for line in caveats("  Note: ", receipt["warnings"]))
    for row in receipt["rejected"][:_LISTED_REJECTS]:
        yield f"  Rejected, line {row['line']}: {row['reason']} {row['text'][:60]!r}"
    if (more := receipt["rejected_rows"] - _LISTED_REJECTS) > 0:
        yield f"  Rejected: {more:,} more"
