"""Storing and loading curves."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Connection, Row, select

from pvassay import InputError, LimitError
from pvassay._base import Caveat
from pvassay.iv import Curve, key_points
from pvassay.timing import to_utc
from pvassay_iv.schemas import CurveReceipt, CurveSelection, CurveSummary, NewCurve, StoredCurve
from pvassay_platform.database import upsert
from pvassay_platform.errors import Conflict, NotFound
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.iv import iv_curves

_c = iv_curves.c
SUMMARIES = select(_c.arrival, _c.summary)

_MOST_LOADED_BYTES = 100 * 2**20
_POINTS = {"voltage_v", "current_a", "twin"}

T = TypeVar("T")


def _in_parts(items: Sequence[T], size: int = 500) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


@dataclass(frozen=True)
class Prepared:
    """A curve that is ready to be stored."""

    summary: CurveSummary
    row: dict[str, Any]


def prepare(curves: Sequence[NewCurve], site: StoredSite) -> list[Prepared]:
    """Find key points and digests, which is too slow for a transaction."""
    prepared, arrival, created_at = [], new_id("post"), now()
    found = (each for part in _in_parts(curves) for each in key_points(part))
    for position, (sent, (measured, flags)) in enumerate(zip(curves, found, strict=True)):
        curve = sent.model_copy(update={"time": sent.time and to_utc(sent.time, site.zone)})
        text = curve.model_dump_json(exclude={"id"}, exclude_none=True)
        digest = hashlib.sha256(f"{site.id}\n{text}".encode()).hexdigest()
        summary = CurveSummary(
            **curve.model_dump(exclude=_POINTS | {"id"}),
            # The same points at the same instant are the same sweep, so a file can be sent twice.
            id=curve.id or (f"curve_{digest[:26]}" if curve.time else new_id("curve")),
            site=site.id,
            created_at=created_at,
            points=len(curve.voltage_v),
            has_twin=curve.twin is not None,
            measured=measured,
            flags=flags,
        )
        row = summary.model_dump(include={"id", "string", "time"}) | {
            "arrival": f"{arrival}{position:05}",
            "site_id": site.id,
            "sha256": digest,
            "summary": summary.model_dump(mode="json"),
            "curve": text,
        }
        prepared.append(Prepared(summary, row))
    return prepared


def store(connection: Connection, curves: Sequence[Prepared], warnings: list[Caveat]) -> CurveReceipt:
    """Store what is new. An id that another curve holds refuses the whole post."""
    rows = sorted((curve.row for curve in curves), key=lambda row: row["id"])  # one order, so no deadlock
    connection.execute(upsert(connection, iv_curves).on_conflict_do_nothing(), rows)
    items, created = [], 0
    for part in _in_parts(curves):
        query = SUMMARIES.add_columns(_c.id, _c.sha256).where(
            _c.site_id == part[0].summary.site, _c.id.in_([curve.summary.id for curve in part])
        )
        stored = {row.id: row for row in connection.execute(query)}
        for curve in part:
            row = stored[curve.summary.id]
            if row.sha256 != curve.row["sha256"]:
                raise Conflict(
                    f"The id {row.id!r} belongs to a different curve at this site, and nothing was stored. "
                    "Give each curve an id of its own, also after a correction."
                )
            is_new = row.arrival == curve.row["arrival"]
            created += is_new
            items.append(curve.summary if is_new else summarize(row))
    return CurveReceipt(
        id=items[0].id if len(items) == 1 else None, created=created, items=items, warnings=warnings
    )


def summarize(row: Row[Any]) -> CurveSummary:
    return CurveSummary.model_validate(row.summary)


def site_of(connection: Connection, caller: Caller, curve_id: str) -> str:
    """Return the one site, among the caller's, that has a curve of this id."""
    query = select(_c.site_id).where(_c.id == curve_id, caller.visible(_c.site_id)).limit(2)
    sites: Sequence[str] = connection.scalars(query).all()
    if not sites:
        raise NotFound(f"There is no curve {curve_id!r} for this key.")
    if len(sites) > 1:
        raise InputError(f"Several of your sites have a curve {curve_id!r}. Give site.", code="ambiguous_id")
    return sites[0]


def _rows(connection: Connection, site_id: str, ids: Sequence[str], *columns: Any) -> Iterator[Row[Any]]:
    for part in _in_parts(list(dict.fromkeys(ids)), 200):
        rows = connection.execute(select(_c.id, *columns).where(_c.site_id == site_id, _c.id.in_(part))).all()
        if missing := set(part) - {row.id for row in rows}:
            raise NotFound(f"There is no curve {min(missing)!r} at site {site_id!r}.")
        yield from rows


def require(connection: Connection, site_id: str, ids: Sequence[str]) -> None:
    list(_rows(connection, site_id, ids))


def load(connection: Connection, site_id: str, ids: Sequence[str]) -> dict[str, Curve]:
    found, size, uses = {}, 0, Counter(ids)
    for row in _rows(connection, site_id, ids, _c.curve):
        if (size := size + len(row.curve) * uses[row.id]) > _MOST_LOADED_BYTES:
            raise LimitError("The curves hold over 100 MiB of points. Use fewer in one analysis.")
        found[row.id] = Curve.model_validate_json(row.curve)
    return found


def load_stored(connection: Connection, site_id: str, curve_id: str) -> StoredCurve:
    (row,) = _rows(connection, site_id, [curve_id], _c.curve, _c.summary)
    return StoredCurve(**row.summary, **Curve.model_validate_json(row.curve).model_dump(include=_POINTS))


def matching(site: StoredSite, selection: CurveSelection) -> list[ColumnElement[bool]]:
    start, end = site.period(selection.start, selection.end)
    conditions = [_c.site_id == site.id]
    conditions += [_c.time >= start] if start else []
    conditions += [_c.time < end] if end else []
    return conditions + ([_c.string == selection.string] if selection.string else [])


def selected_ids(connection: Connection, site: StoredSite, selection: CurveSelection, most: int) -> list[str]:
    query = select(_c.id).where(*matching(site, selection)).order_by(_c.time.nulls_last(), _c.arrival)
    return list(connection.scalars(query.limit(most)))
