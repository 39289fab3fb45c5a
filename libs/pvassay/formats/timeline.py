"""From the stamps of a file to UTC: date order, zone and daylight saving."""

from collections.abc import Callable, Iterator
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from pvassay._base import Ints, Mask
from pvassay.errors import InputError
from pvassay.formats import daylight
from pvassay.formats.chunks import Chunk
from pvassay.formats.date_order import settle_date_order
from pvassay.formats.dates import CST, HOUR_US, NO_OFFSET
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.options import DateOrder, ReadOptions
from pvassay.formats.results import DateOrderBasis, TimezoneBasis
from pvassay.formats.stamps import Stamps
from pvassay.formats.stated_zones import says_standard, stated_zone
from pvassay.timing import parse_zone, standard_zone


class Timeline:
    """Converts chunk after chunk. A question about the whole column makes it survey the file once."""

    def __init__(
        self,
        survey: Callable[[], Iterator[Chunk]],
        options: ReadOptions,
        notes: Notes,
        *,
        site_timezone: str | None,
        earlier_order: DateOrder | None,
        standard_by_default: Callable[[], bool],
        now_us: int | None,
    ) -> None:
        self._survey, self._notes, self._earlier_order, self._now_us = survey, notes, earlier_order, now_us
        self._option, self._order_option = options.timezone, options.date_order
        self._site = parse_zone(site_timezone) if site_timezone else None
        self._wants_standard = (self._option or "").strip().lower() == "standard"
        self._given = parse_zone(self._option) if self._option and not self._wants_standard else None
        self._standard_by_default = standard_by_default
        self._order_is_settled = False
        self._second_pass: Ints | None = None
        self.order: DateOrder | None = None
        self.order_basis: DateOrderBasis | None = None
        self.zone_name: str | None = None
        self.zone_basis: TimezoneBasis | None = None

    def convert(self, chunk: Chunk) -> tuple[Ints, Mask]:
        """Return each row's time in UTC, and whether it has one."""
        stamps = chunk.stamps()
        wall, readable = self._wall(chunk, stamps)
        local = readable & (stamps.offset == NO_OFFSET)
        offset = np.where(local, 0, stamps.offset)
        if (central := offset == CST).any():
            zone = self._given or self._site or UTC
            in_china = standard_zone(zone, 2020).utcoffset(None) == timedelta(hours=8)
            offset[central] = (8 if in_china else -6) * HOUR_US
        if local.any():
            offset[local] = self._local_offsets(chunk, wall[local], chunk.lines[local])
        elif readable.any():
            self.zone_basis = self.zone_basis or "file"
        return wall - offset, readable

    def _wall(self, chunk: Chunk, stamps: Stamps) -> tuple[Ints, Mask]:
        if not self._order_is_settled and any(day.text for day in stamps.days):
            self._order_is_settled = True
            if self._order_option:
                self.order, self.order_basis = self._order_option, "option"
            else:
                self.order, self.order_basis = settle_date_order(
                    (part.stamps() for part in self._survey()),
                    chunk.layout.time_header,
                    self._earlier_order,
                    self._notes,
                )
        return stamps.wall(self.order)

    def _local_offsets(self, chunk: Chunk, wall: Ints, lines: Ints) -> Ints:
        zone, standard = self._zone(chunk.layout.time_header)
        if standard:
            years = wall.astype("datetime64[us]").astype("datetime64[Y]").astype(np.int64) + 1970
            offset = np.empty(len(wall), np.int64)
            for year in range(int(years.min()), int(years.max()) + 1):
                fixed = standard_zone(zone, year)
                offset[years == year] = fixed.utcoffset(None) // timedelta(microseconds=1)
            self.zone_name = _name(fixed)
            return offset
        self.zone_name = _name(zone)
        before, after = daylight.offsets(zone, wall)
        if before is after or (before == after).all():
            return before
        if (skipped := np.flatnonzero(before < after)).size:
            raise _skipped_hour(int(wall[skipped[0]]), int(lines[skipped[0]]), self.zone_name)
        if self._second_pass is None:
            self._second_pass = daylight.second_pass_lines(
                zone, self._local_rows(), self._now_us, self._notes
            )
        return np.where(np.isin(lines, self._second_pass), after, before)

    def _local_rows(self) -> Iterator[daylight.LocalRows]:
        for chunk in self._survey():
            stamps = chunk.stamps()
            wall, readable = self._wall(chunk, stamps)
            if (rows := np.flatnonzero(readable & (stamps.offset == NO_OFFSET))).size:
                names = chunk.devices()
                devices = [names[row] for row in rows] if names else None
                yield daylight.LocalRows(chunk.lines[rows], wall[rows], devices)

    def _zone(self, header: str) -> tuple[tzinfo, bool]:
        """Return the zone of stamps without an offset, and whether only its standard time applies."""
        stated = stated_zone(header)
        if stated and not self._option:
            self.zone_basis = "header"
            return stated, False
        zone = self._given or self._site
        if zone is None:
            raise InputError(
                "The times carry no offset from UTC. Give the option timezone as an IANA name such as "
                "America/Chicago or an offset such as -06:00.",
                code="timezone_required",
                errors=[{"field": "timezone", "message": "Give an IANA name or an offset."}],
            )
        if self._option:
            if stated and _name(stated) != _name(zone):
                self._notes.warn(
                    "timezone_overridden",
                    f"The header {quoted(header)} states a zone, but the option timezone was used instead.",
                )
            self.zone_basis = "option"
            return zone, self._wants_standard
        standard = says_standard(header, zone)
        self.zone_basis = "header" if standard else "site"
        return zone, standard or self._standard_by_default()


def _name(zone: tzinfo) -> str:
    return str(zone).removeprefix("UTC") or "UTC" if isinstance(zone, timezone) else str(zone)


def _skipped_hour(wall: int, line: int, zone: str) -> InputError:
    stamp = f"{daylight.as_datetime(wall):%Y-%m-%d %H:%M:%S}"
    return InputError(
        f"Line {line} is stamped {stamp}, which does not exist in {zone}: clocks skip that hour when "
        "daylight saving starts. This clock is probably on standard time all year. Give the option "
        "timezone=standard, or its fixed offset.",
        code="nonexistent_time",
        errors=[{"line": line, "message": f"{stamp} is inside the skipped hour."}],
    )
