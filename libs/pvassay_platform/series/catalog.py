"""A site's sources and channels."""

import difflib
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple, Protocol

from pydantic import TypeAdapter
from sqlalchemy import BigInteger, Connection, Row, bindparam, literal, null, select, type_coerce, union_all

from pvassay import InputError
from pvassay.formats import DateOrder
from pvassay.monitoring import suggest
from pvassay.monitoring.derived import Formula
from pvassay.timing import IntervalLabel
from pvassay.units import Aggregation, Quantity
from pvassay_platform.tables.columns import Json
from pvassay_platform.tables.core import sites
from pvassay_platform.tables.monitoring import calibrations, derived_channels
from pvassay_platform.tables.series import channels, sources

DERIVED_PREFIX = "derived/"
FORMULA: TypeAdapter[Formula] = TypeAdapter(Formula)

_calibrated = select(calibrations.c.unit).where(
    calibrations.c.channel_id == channels.c.id, calibrations.c.unit.is_not(None)
)
CHANNELS = select(
    channels,
    sources.c.name.label("source"),
    sources.c.interval_label,
    _calibrated.limit(1).scalar_subquery().label("calibrated_unit"),
    *(type_coerce(null(), Json).label(name) for name in ("formula", "inputs")),
).join_from(channels, sources)
"""The query for stored channels, whose rows :func:`to_channel` takes."""

# A derived channel has a key and a source that no stored one has, so it has no points and sorts last.
_as_stored = dict(derived_channels.c.items()) | {
    "id": -derived_channels.c.position,
    "source_id": literal(2**62, BigInteger),
    "source": literal(DERIVED_PREFIX.rstrip("/")),
    "path": DERIVED_PREFIX + derived_channels.c.name,
}
_derived = select(*(_as_stored.get(name, null()) for name in CHANNELS.selected_columns.keys()))  # noqa: SIM118
EVERY_CHANNEL = union_all(CHANNELS, _derived).subquery("every_channel")
"""Stored and derived channels, with the columns of :data:`CHANNELS`."""

_SOURCE = select(sources).where(sources.c.site_id == bindparam("site"), sources.c.name == bindparam("name"))
_TARGETS = (
    select(sites.c.id, sites.c.timezone, sources)
    .outerjoin_from(
        sites, sources, (sources.c.site_id == sites.c.id) & sources.c.name.in_(bindparam("names"))
    )
    .where(sites.c.id.in_(bindparam("sites")))
)
_IN_ORDER = (channels.c.source_id, channels.c.position)
_IDS_PER_QUERY = 5000
_COMPARED = 300

_BY_PROCESS: dict[str, Aggregation] = {"min": "min", "max": "max", "tot": "sum", "tmn": "last", "tmx": "last"}
_BY_QUANTITY: dict[str | None, Aggregation] = {
    "wind_direction": "direction",
    "precipitation": "sum",
    "ac_energy": "last",
    "dc_energy": "last",
    "state": "last",
}


@dataclass(frozen=True, slots=True)
class Source:
    """One logger table or recurring export: a row of ``sources``, with its id as ``key``."""

    key: int
    site_id: str
    name: str
    revision: int
    """A random number that is drawn anew whenever its channels change."""
    interval_label: IntervalLabel
    timezone: str | None
    date_order: DateOrder | None
    created_at: datetime
    received_at: datetime
    """When it last sent anything, repeats included."""
    first_time: int | None
    last_time: int | None
    """Its newest stamp in UTC microseconds, or None while it holds no value."""
    tail_posts: int
    tail_values: int
    tail_since: datetime | None


class Target(NamedTuple):
    """What a post needs to know of where it goes."""

    site_timezone: str
    source: Source | None
    """None until the source's first post is stored."""


class Address(Protocol):
    """Where a channel's points are."""

    @property
    def key(self) -> int: ...
    @property
    def source_key(self) -> int: ...
    @property
    def position(self) -> int: ...


@dataclass(frozen=True, slots=True)
class Channel:
    """One column of a source."""

    id: str
    """``source/name``."""
    name: str
    source: str
    unit: str | None
    """The unit of its values, after calibration if it has any."""
    quantity: Quantity | None
    aggregation: Aggregation
    array: str | None
    sentinels: tuple[float, ...]
    interval_label: IntervalLabel
    sent_unit: str | None
    """The unit that a header first stated, which an engineer may have corrected in ``unit``."""
    process: str | None
    key: int
    """Its id in the table ``channels``."""
    source_key: int
    position: int
    stored_unit: str | None
    """The unit of the stored values."""
    formula: Formula | None
    """How it is computed, if it is derived."""
    inputs: tuple[int, ...]
    """The keys of the stored channels behind a derived one."""


def new_revision() -> int:
    """Draw a value for ``Source.revision``."""
    return secrets.randbits(62)


def to_source(row: Sequence[Any]) -> Source:
    """Convert a row of the table ``sources``."""
    return Source(*row)


def to_channel(row: Row[Any]) -> Channel:
    """Convert a row of :data:`CHANNELS`."""
    return Channel(
        id=row.path,
        name=row.name,
        source=row.source,
        unit=row.calibrated_unit or row.unit,
        quantity=row.quantity,
        aggregation=row.aggregation or _default_aggregation(row),
        array=row.array,
        sentinels=tuple(row.sentinels or ()),
        interval_label=row.interval_label,
        sent_unit=row.sent_unit,
        process=row.process,
        key=row.id,
        source_key=row.source_id,
        position=row.position,
        stored_unit=row.unit,
        formula=row.formula and FORMULA.validate_python(row.formula),
        inputs=tuple(row.inputs or ()),
    )


def _default_aggregation(row: Row[Any]) -> Aggregation:
    process = (row.process or "").lower()
    if process == "wvc":  # a wind vector has columns for speed, direction and spread
        guess = suggest(row.name, row.unit)
        if guess and guess.aggregation.startswith("direction"):
            return guess.aggregation
    return _BY_PROCESS.get(process) or _BY_QUANTITY.get(row.quantity, "mean")


def find_source(connection: Connection, site_id: str, name: str) -> Source | None:
    """Return a source by its name, if there is one."""
    row = connection.execute(_SOURCE, {"site": site_id, "name": name}).first()
    return None if row is None else to_source(row)


def find_targets(connection: Connection, pairs: Sequence[tuple[str, str]]) -> dict[tuple[str, str], Target]:
    """Look up pairs of a site's id and a source's name at once, leaving out those of an unknown site."""
    wanted = {"sites": list({site for site, _ in pairs}), "names": list({name for _, name in pairs})}
    rows = connection.execute(_TARGETS, wanted).all() if pairs else ()
    zones = {row[0]: row[1] for row in rows}
    found = {(s.site_id, s.name): s for s in (to_source(row[2:]) for row in rows if row[2] is not None)}
    return {pair: Target(zones[pair[0]], found.get(pair)) for pair in pairs if pair[0] in zones}


def list_sources(connection: Connection, site_id: str) -> list[Source]:
    """Return a site's sources, by name."""
    rows = connection.execute(select(sources).where(sources.c.site_id == site_id))
    return sorted((to_source(row) for row in rows), key=lambda source: source.name)


def list_channels(connection: Connection, site_id: str) -> list[Channel]:
    """Return a site's channels, source by source in the order of their files, and then derived ones."""
    every = EVERY_CHANNEL.c
    query = select(EVERY_CHANNEL).where(every.site_id == site_id).order_by(every.source_id, every.position)
    return [to_channel(row) for row in connection.execute(query)]


def stored_channels(connection: Connection, given: Iterable[Channel]) -> list[Channel]:
    """Replace derived channels with the stored ones behind them."""
    given = list(given)
    found = {channel.key: channel for channel in given if not channel.formula}
    keys = sorted({key for channel in given for key in channel.inputs} - found.keys())
    for first in range(0, len(keys), _IDS_PER_QUERY):
        rows = connection.execute(CHANNELS.where(channels.c.id.in_(keys[first : first + _IDS_PER_QUERY])))
        found |= {row.id: to_channel(row) for row in rows}
    return list(found.values())


def source_channels(connection: Connection, source: Source) -> list[Channel]:
    """Return a source's channels, by position."""
    rows = connection.execute(CHANNELS.where(channels.c.source_id == source.key).order_by(*_IN_ORDER))
    return [to_channel(row) for row in rows]


def find_channels(connection: Connection, site_id: str, channel_ids: Iterable[str]) -> list[Channel]:
    """Return these channels in the order given, each once. An unknown one is an ``InputError``."""
    wanted, found, every = list(dict.fromkeys(channel_ids)), {}, EVERY_CHANNEL.c
    for first in range(0, len(wanted), _IDS_PER_QUERY):
        some = every.path.in_(wanted[first : first + _IDS_PER_QUERY])
        for row in connection.execute(select(EVERY_CHANNEL).where(every.site_id == site_id, some)):
            found[row.path] = to_channel(row)
    if unknown := [name for name in wanted if name not in found]:
        known = connection.scalars(select(every.path).where(every.site_id == site_id)).all()
        raise unknown_channel(site_id, unknown, known)
    return [found[name] for name in wanted]


def unknown_channel(site_id: str, unknown: Sequence[str], known: Sequence[str]) -> InputError:
    """Return the error that names the unknown channels and the known ones most like the first."""
    message = f"Site {site_id!r} has no channel {', '.join(repr(name[:200]) for name in unknown[:5])}"
    message += f" and {len(unknown) - 5} more." if len(unknown) > 5 else "."
    if near := _near_matches(unknown[0][:200].lower(), known):
        message += f" Did you mean {' or '.join(map(repr, near))}?"
    return InputError(f"{message} GET /v1/sites/{site_id}/channels lists them.", code="unknown_channel")


def _near_matches(wanted: str, known: Sequence[str]) -> list[str]:
    if exact := [name for name in known if f"/{name.lower()}".endswith(f"/{wanted}")]:
        return exact[:3]
    triples = {wanted[at : at + 3] for at in range(0, len(wanted), 2)}
    folded = {name.lower()[:200]: name for name in known}
    likely = sorted(folded, key=lambda name: -sum(triple in name for triple in triples))[:_COMPARED]
    return [folded[name] for name in difflib.get_close_matches(wanted, likely)]
