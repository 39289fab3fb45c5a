"""Long tables, which have one row for each device and time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pvassay._base import Ints, Mask
from pvassay.errors import InputError
from pvassay.formats.layout import tidy_name
from pvassay.formats.notes import listed
from pvassay.formats.results import Batch
from pvassay.formats.vocabulary import DEVICE_NAME


def take_rows(batch: Batch, rows: Ints | Mask, prefix: str = "") -> Batch:
    text = {prefix + name: cells[rows] for name, cells in batch.text.items()}
    text = {name: cells for name, cells in text.items() if any(cell is not None for cell in cells)}
    names = tuple(prefix + name for name in batch.names) if prefix else batch.names
    return Batch(batch.time[rows], batch.lines[rows], names, batch.numbers[rows], text)


def split_by_device(batch: Batch, devices: Sequence[str]) -> Iterator[tuple[str, Batch]]:
    """Yield each device's prefix and rows, with columns named ``DEVICE/column``."""
    rows = defaultdict(list)
    tidy = {device: tidy_name(device) for device in set(devices)}
    for row, device in enumerate(devices):
        rows[tidy[device]].append(row)
    for device, own in rows.items():
        yield f"{device}/", take_rows(batch, np.array(own), f"{device}/")


def refuse_undeclared_devices(batch: Batch) -> None:
    """Refuse rows that share their times and are told apart by a column: each would displace the last."""
    if len(batch) < 2 or (np.diff(batch.time) > 0).all():
        return
    _, moment, counts = np.unique(batch.time, return_inverse=True, return_counts=True)
    if 2 * counts[counts > 1].sum() <= len(batch):
        return
    candidates = []
    for name, cells in batch.columns.items():
        if cells.text is not None:
            labels = cells.text.astype(str) if np.isnan(cells.numbers).all() else None
        else:
            named = DEVICE_NAME.search(name) and (len(counts) > 1 or counts[0] > 2)
            whole = (cells.numbers == np.round(cells.numbers)).all()
            labels = cells.numbers if whole and (named or (counts > 1).sum() >= 5) else None
        if labels is None:
            continue
        distinct, label = np.unique(labels, return_inverse=True)
        tells_apart = len(np.unique(moment * len(distinct) + label)) >= 0.95 * len(batch)
        if tells_apart and 1 < len(distinct) <= 1.5 * counts.max():
            candidates.append(name)
    if candidates:
        raise InputError(
            f"The table has up to {counts.max()} rows for each time, as if one for each device, and they "
            "would replace one another. Name the column that tells them apart with the option device_column: "
            f"{listed(candidates)}.",
            code="device_column_required",
            errors=[{"field": "device_column", "message": f"Candidates: {listed(candidates)}."}],
        )
