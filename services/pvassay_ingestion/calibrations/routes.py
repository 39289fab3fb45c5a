"""Add and correct calibrations."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from sqlalchemy import Connection, select

from pvassay import InputError
from pvassay.monitoring.calibration import Pyranometer
from pvassay.units import check_unit
from pvassay_ingestion.calibrations.schemas import Calibration, NewCalibration
from pvassay_ingestion.records import Records, lock_site
from pvassay_platform.series import Channel, find_channels
from pvassay_platform.series.calibrate import input_factor, result_unit, same_unit
from pvassay_platform.sites import StoredSite
from pvassay_platform.tables.monitoring import calibrations
from pvassay_platform.web.access import AnyCaller, Db, EngineerSite, ReaderSite
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging

router = APIRouter(prefix="/v1/sites/{site}/calibrations", tags=["calibrations"])

_RECORDS = Records(calibrations, Calibration, "calibration", "cal", 20_000)
_c = calibrations.c


@router.post("", status_code=201)
def add_calibration(site: EngineerSite, new: NewCalibration, caller: AnyCaller, once: Once) -> Calibration:
    """Add a calibration. It applies to later reads; raw values and finished analyses stay as they are."""
    return once.commit(Calibration, lambda c: _RECORDS.add(c, site.id, caller, _checked(c, site, new)))


@router.get("")
def list_calibrations(
    site: ReaderSite,
    paging: Paging,
    database: Db,
    channel: Annotated[str | None, Query(description="List only this channel's.")] = None,
) -> Page[Calibration]:
    """List calibrations in the order they were added."""
    return _RECORDS.page(database, site.id, paging, *([] if channel is None else [_c.channel == channel]))


@router.get("/{id}")
def get_calibration(site: ReaderSite, id: str, database: Db) -> Calibration:
    """Return a calibration."""
    return _RECORDS.get(database, site.id, id)


@router.put("/{id}")
def replace_calibration(
    site: EngineerSite, id: str, new: NewCalibration, caller: AnyCaller, database: Db
) -> Calibration:
    """Correct a calibration, or give it an end when its sensor is swapped."""
    return _RECORDS.replace(database, site.id, id, caller, lambda c: _checked(c, site, new, id))


@router.delete("/{id}", status_code=204)
def delete_calibration(site: EngineerSite, id: str, database: Db) -> None:
    """Delete a calibration."""
    database.write(lambda connection: _RECORDS.remove(connection, site.id, id))


def _checked(connection: Connection, site: StoredSite, new: NewCalibration, id: str = "") -> dict[str, Any]:
    lock_site(connection, site.id)
    start, end = site.period(new.start, new.end)
    [channel] = find_channels(connection, site.id, [new.channel])
    sensor, unit = new.sensor, result_unit(new.sensor)
    if channel.formula:
        raise _invalid("channel", f"{channel.id!r} is derived. Calibrate the channels that it is made from.")
    if input_factor(sensor, channel.stored_unit) is None:
        needed = "V, mV or µV" if sensor.kind == "pyranometer" else "Ω, or with shunt_ohm a ratio"
        raise _invalid(
            "sensor",
            f"A calibration of kind {sensor.kind} needs {needed}, but {channel.id!r} has "
            f"{f'the unit {channel.stored_unit}' if channel.stored_unit else 'no unit'}. "
            "Set the channel's unit, or use the kind linear.",
        )
    if unit and channel.quantity:
        check_unit(f"the calibrated {channel.id}", unit, channel.quantity)
    if isinstance(sensor, Pyranometer) and sensor.net_infrared:
        _check_infrared(connection, site, channel, sensor.net_infrared)
    for other in connection.execute(select(calibrations).where(_c.channel_id == channel.key, _c.id != id)):
        if not ((start and other.end and other.end <= start) or (end and other.start and end <= other.start)):
            raise InputError(
                f"The period {_period(start, end)} overlaps that of the calibration {other.id} of "
                f"{channel.id!r}, {_period(other.start, other.end)}. End one where the other starts.",
                code="overlapping_calibration",
            )
        if not same_unit(unit or channel.stored_unit, other.unit or channel.stored_unit):
            raise _invalid(
                "sensor.unit",
                f"The calibration {other.id} of {channel.id!r} gives {other.unit or 'the unit as sent'}, and "
                f"this one {unit or 'the unit as sent'}. A channel's calibrations must give one unit.",
            )
    return new.model_dump(mode="json") | {"channel_id": channel.key, "start": start, "end": end, "unit": unit}


def _check_infrared(connection: Connection, site: StoredSite, channel: Channel, name: str) -> None:
    [infrared] = find_channels(connection, site.id, [name])
    check_unit(name, infrared.unit, "net_infrared")
    if infrared.formula or infrared.key == channel.key:
        raise _invalid("sensor.net_infrared", "net_infrared must be another channel, and not a derived one.")


def _period(start: datetime | None, end: datetime | None) -> str:
    return f"from {start.isoformat() if start else 'always'} {f'to {end.isoformat()}' if end else 'on'}"


def _invalid(field: str, message: str) -> InputError:
    return InputError(message, code="invalid_calibration", errors=[{"field": field, "message": message}])
