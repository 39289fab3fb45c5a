"""Storing and loading scans."""

from typing import Any

import pandas as pd
from sqlalchemy import Connection, Row, insert, select

from pvassay.cpv.scan import Scan
from pvassay_cpv.schemas import CpvScan
from pvassay_platform.frames import unpack_frame
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller
from pvassay_platform.sites import find
from pvassay_platform.tables.cpv import cpv_scans

DESCRIPTIONS = select(cpv_scans.c.id, cpv_scans.c.site_id, cpv_scans.c.description)


def describe_new(scan: Scan, site_id: str, name: str, sha256: str) -> CpvScan:
    times = scan.frame.get("time")
    return CpvScan(
        id=new_id("scan"),
        site=site_id,
        name=name,
        created_at=now(),
        sha256=sha256,
        rows=len(scan.frame),
        first=None if times is None else times.min().to_pydatetime(),
        last=None if times is None else times.max().to_pydatetime(),
        columns=scan.columns,
        warnings=scan.warnings,
    )


def store(connection: Connection, scan: CpvScan, data: bytes) -> CpvScan:
    description = scan.model_dump(mode="json", exclude={"id", "site"})
    connection.execute(
        insert(cpv_scans).values(id=scan.id, site_id=scan.site, description=description, data=data)
    )
    return scan


def describe_stored(row: Row[Any]) -> CpvScan:
    return CpvScan(id=row.id, site=row.site_id, **row.description)


def find_scan(connection: Connection, scan_id: str, scope: Caller | str) -> CpvScan:
    """Return a scan's description, or refuse with 404 if it is outside `scope`."""
    return describe_stored(find(connection, cpv_scans, scan_id, scope, "scan", DESCRIPTIONS))


def load_samples(connection: Connection, scan_id: str, scope: Caller | str) -> pd.DataFrame:
    return unpack_frame(find(connection, cpv_scans, scan_id, scope, "scan").data)
