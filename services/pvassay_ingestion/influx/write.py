"""Store a body of line protocol."""

import gzip
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import Connection

from pvassay._base import Caveat, Ints
from pvassay.formats import Column, RejectedRow, read_line_protocol
from pvassay.formats.table_stream import SENTINELS
from pvassay_ingestion.express import Prepared
from pvassay_ingestion.history.store import Entry, Sender, record_uploads
from pvassay_ingestion.measurements.receipts import build_receipt
from pvassay_platform.database import Database
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import unknown_site
from pvassay_platform.series.catalog import Source, Target, find_targets
from pvassay_platform.series.layout import Heading, Layout, UnusableName
from pvassay_platform.series.spool import Spool
from pvassay_platform.series.staging import Staged
from pvassay_platform.series.write import Change, lock_name, only_appends
from pvassay_platform.sites import load_site
from pvassay_platform.tables.columns import to_micros
from pvassay_platform.web.uploads import ReceivedFile

SOURCES_PER_COMMIT = 250
"""PostgreSQL has room for a few thousand locks among all its clients."""


@dataclass
class LineWrite:
    """One request to store lines. Its answer is the malformed ones, which the history keeps."""

    site_id: str
    file: ReceivedFile
    precision: str
    sender: Sender
    arrival_us: int = field(default_factory=lambda: to_micros(now()))
    """The time of lines that have none."""
    _staged: dict[str, Staged] = field(default_factory=dict)
    _lines: dict[str, list[Ints]] = field(default_factory=dict)

    def run(self, database: Database) -> Sequence[RejectedRow]:
        """Store the good lines, once the whole body has been read.

        A body with more sources than one commit takes is stored in several. If a later one fails, sending
        the body again completes it.
        """
        with Spool() as spool:
            rejected, warnings = self._parse(spool)
            if not (names := list(self._staged)):
                with database.read() as connection:
                    load_site(connection, self.site_id)
            refused: dict[str, str] = {}
            for first in range(0, len(names), SOURCES_PER_COMMIT):
                refused |= self._commit(database, names[first : first + SOURCES_PER_COMMIT])
        if refused:
            rejected = sorted([*rejected, *self._lines_of(refused)], key=lambda row: row.line)
        if rejected:
            receipt = build_receipt(new_id("upl"), None, rejected=rejected, warnings=warnings)
            entry = Entry(self.site_id, self.sender, None, receipt, rejected)
            database.write(partial(record_uploads, entries=[entry]))
        return rejected

    def express_sources(self, spool: Spool) -> Sequence[str]:
        rejected, _ = self._parse(spool)
        return () if rejected else list(self._staged)

    def prepare_express(
        self, connection: Connection, spool: Spool, targets: Mapping[str, Target]
    ) -> Prepared[Sequence[RejectedRow]] | None:
        if not all(only_appends(target.source, self._staged[name]) for name, target in targets.items()):
            return None
        return Prepared(
            [self._entry(connection, name, target.source) for name, target in targets.items()], ()
        )

    def _parse(self, spool: Spool) -> tuple[Sequence[RejectedRow], Sequence[Caveat]]:
        self._staged, self._lines = {}, {}
        if not self.file.size:
            return (), ()
        self.file.file.seek(0)
        with read_line_protocol(self.file.file, precision=self.precision, now_us=self.arrival_us) as lines:
            for name, batch in lines:
                if name not in self._staged:
                    self._staged[name] = Staged(spool)
                self._staged[name].add(batch)
                self._lines.setdefault(name, []).append(batch.lines)
        return lines.rejected, lines.warnings

    def _commit(self, database: Database, names: Sequence[str]) -> dict[str, str]:
        """Store these sources together, but for those whose names cannot be taken: return why not."""
        entries, refused = [], {}
        with database.exclusive(*(lock_name(self.site_id, name) for name in names)) as held:
            if not (targets := find_targets(held.connection, [(self.site_id, name) for name in names])):
                raise unknown_site(self.site_id)
            for (_, name), target in targets.items():
                try:
                    entries.append(self._entry(held.connection, name, target.source))
                except UnusableName as error:
                    refused[name] = str(error)
            if entries:
                held.commit(partial(record_uploads, entries=entries))
        return refused

    def _lines_of(self, refused: Mapping[str, str]) -> list[RejectedRow]:
        """Read the body again for the text of these sources' lines."""
        reasons = {
            line: why for name, why in refused.items() for some in self._lines[name] for line in some.tolist()
        }
        body = self.file.file
        body.seek(0)
        packed = body.read(2) == b"\x1f\x8b"
        body.seek(0)
        numbered = enumerate(gzip.GzipFile(fileobj=body, mode="rb") if packed else body, 1)
        texts = {
            line: text.decode(errors="replace").rstrip("\r\n") for line, text in numbered if line in reasons
        }
        return [RejectedRow(line, texts.get(line, ""), why) for line, why in reasons.items()]

    def _entry(self, connection: Connection, name: str, source: Source | None) -> Entry:
        staged = self._staged[name]
        heading = Heading(
            list(map(Column, staged.counts)), SENTINELS, source.interval_label if source else "instant"
        )
        change = Change(connection, Layout(connection, self.site_id, name, source, heading), staged)
        return Entry(self.site_id, self.sender, change, build_receipt(new_id("upl"), change))
