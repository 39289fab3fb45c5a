"""Build receipts as plain documents: a logger's post has no time for a model of each channel.

A receipt tells the sender only what it sent, never a stored value, unit or role.
"""

from collections.abc import Sequence
from typing import Any

from pvassay._base import Caveat
from pvassay.formats import Batch, Detected, RejectedRow
from pvassay_ingestion.measurements.schemas import LISTED_REJECTS, PREVIEW_ROWS
from pvassay_platform.series.points import Points
from pvassay_platform.series.write import Change
from pvassay_platform.tables.columns import from_micros

Document = dict[str, Any]

_SHOWN_CHARACTERS = 200


def build_receipt(
    upload_id: str | None,
    change: Change | None,
    *,
    rejected: Sequence[RejectedRow] = (),
    warnings: Sequence[Caveat] = (),
    detected: Detected | None = None,
) -> Document:
    """Return a document with the fields of ``Receipt``. Without a change, it has only rejected rows."""
    staged = change.staged if change and change.staged.rows else None
    return {
        "id": upload_id,
        "rows": staged.rows if staged else 0,
        "first": from_micros(staged.first) if staged else None,
        "last": from_micros(staged.last) if staged else None,
        "stored_values": change.stored_values if change else 0,
        "duplicate_rows": change.duplicate_rows if change else 0,
        "conflicting_values": change.conflicting_values if change else 0,
        "rejected_rows": len(rejected),
        "warnings": [warning.model_dump() for warning in warnings],
        "channels": _channels(change) if change else [],
        "rejected": [
            {"line": row.line, "reason": row.reason, "text": row.text[:_SHOWN_CHARACTERS]}
            for row in rejected[:LISTED_REJECTS]
        ],
        "detected": detected and detected.model_dump(),
        "preview": None,
    }


def _channels(change: Change) -> list[Document]:
    source, counts = change.layout.name, change.staged.counts
    return [
        {
            "id": f"{source}/{column.name}",
            "name": column.name,
            "unit": column.unit,
            "count": counts.get(column.name, 0),
        }
        for column in change.layout.heading.columns
    ]


class PreviewRows:
    """Collects the first rows of each column while the batches pass."""

    def __init__(self) -> None:
        self._cells: dict[str, dict[int, float | str | None]] = {}

    def add(self, batch: Batch) -> None:
        for name, column in batch.columns.items():
            cells = self._cells.setdefault(name, {})
            if room := PREVIEW_ROWS - len(cells):
                head = Points(batch.time, column.numbers, column.text)[:room]
                cells.update(zip(head.time.tolist(), head.cells().tolist(), strict=True))

    def document(self, source: str) -> Document:
        """Return the fields of ``Preview``, in file order."""
        times = list(dict.fromkeys(time for cells in self._cells.values() for time in cells))[:PREVIEW_ROWS]
        values = {
            f"{source}/{name}": [cells.get(time) for time in times] for name, cells in self._cells.items()
        }
        return {"time": list(map(from_micros, times)), "values": values}
