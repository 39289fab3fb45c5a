"""Store a body of line protocol."""

from collections.abc import Mapping, Sequence
from typing import BinaryIO

from sqlalchemy import Connection

from pvassay.formats import Column, RejectedRow, read_line_protocol
from pvassay.formats.table_stream import SENTINELS
from pvassay_ingestion.history.store import Sender, record_upload
from pvassay_ingestion.measurements.receipts import build_receipt
from pvassay_platform.database import Database
from pvassay_platform.ids import new_id, now
from pvassay_platform.series.catalog import find_target
from pvassay_platform.series.layout import Heading, Layout
from pvassay_platform.series.spool import Spool
from pvassay_platform.series.staging import Staged
from pvassay_platform.series.write import Change, lock_name
from pvassay_platform.sites import load_site
from pvassay_platform.tables.columns import to_micros

SOURCES_PER_COMMIT = 250
"""PostgreSQL has room for a few thousand locks among all its clients."""


def write_lines(
    database: Database, site_id: str, body: BinaryIO, precision: str, sender: Sender
) -> Sequence[RejectedRow]:
    """Store the good lines and return the others, which the history keeps.

    Nothing is stored until the whole body has been read. A body with more sources than one commit takes
    is stored in several; if a later one fails, sending the body again completes it.
    """
    with Spool() as spool:
        staged: dict[str, Staged] = {}
        with read_line_protocol(body, precision=precision, now_us=to_micros(now())) as lines:
            for name, batch in lines:
                if name not in staged:
                    staged[name] = Staged(spool)
                staged[name].add(batch)
        if not (names := list(staged)):
            with database.read() as connection:
                load_site(connection, site_id)
        for first in range(0, len(names), SOURCES_PER_COMMIT):
            _commit(
                database,
                site_id,
                {name: staged[name] for name in names[first : first + SOURCES_PER_COMMIT]},
                sender,
            )
    if rejected := lines.rejected:
        receipt = build_receipt(new_id("upl"), None, rejected=rejected, warnings=lines.warnings)
        database.write(lambda connection: record_upload(connection, site_id, sender, None, receipt, rejected))
    return rejected


def _commit(database: Database, site_id: str, staged: Mapping[str, Staged], sender: Sender) -> None:
    with database.exclusive(*(lock_name(site_id, name) for name in staged)) as held:
        changes = [_prepare(held.connection, site_id, name, rows) for name, rows in staged.items()]
        receipts = [build_receipt(new_id("upl"), change) for change in changes]

        def store(connection: Connection) -> None:
            for change, receipt in zip(changes, receipts, strict=True):
                record_upload(connection, site_id, sender, change, receipt)

        held.commit(store)


def _prepare(connection: Connection, site_id: str, name: str, staged: Staged) -> Change:
    _, source = find_target(connection, site_id, name)
    heading = Heading(
        list(map(Column, staged.counts)), SENTINELS, source.interval_label if source else "instant"
    )
    return Change(connection, Layout(connection, site_id, name, source, heading), staged)
