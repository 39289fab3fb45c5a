"""Take one file into one source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from pvassay import InputError
from pvassay._base import Caveat
from pvassay.formats import Detected, RejectedRow, TableStream, open_table
from pvassay_ingestion.express import Prepared
from pvassay_ingestion.history.store import Entry, Sender, record_uploads
from pvassay_ingestion.measurements.receipts import Document, PreviewRows, build_receipt
from pvassay_ingestion.measurements.schemas import LISTED_REJECTS, Receipt, UploadOptions
from pvassay_platform.database import Database
from pvassay_platform.errors import Conflict
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import unknown_site
from pvassay_platform.series.catalog import Source, Target, find_targets
from pvassay_platform.series.layout import Heading, Layout
from pvassay_platform.series.spool import Spool
from pvassay_platform.series.staging import Staged
from pvassay_platform.series.write import Change, lock_name, only_appends
from pvassay_platform.tables.columns import to_micros
from pvassay_platform.web.idempotency import Creation
from pvassay_platform.web.uploads import ReceivedFile

_PARSED_UNDER_LOCK_BYTES = 2**16


@dataclass(frozen=True)
class FileUpload:
    """One request to store a file."""

    site_id: str
    source: str
    file: ReceivedFile
    options: UploadOptions
    sender: Sender
    once: Creation

    def run(self, database: Database) -> Document:
        """Store the file, all of it or nothing, and return the receipt once that is durable."""
        dry_run = self.options.dry_run
        if not dry_run and (earlier := self.once.earlier(Receipt)):
            return earlier.model_dump()
        with Spool() as spool:
            staged, preview, table = Staged(spool), PreviewRows() if dry_run else None, None
            if self.file.size > _PARSED_UNDER_LOCK_BYTES:  # the source's live posts go on meanwhile
                with database.read() as connection:
                    target = self._target(connection)
                table = self._parse(target, staged, preview)
            with database.exclusive(lock_name(self.site_id, self.source)) as held:
                target = self._target(held.connection)
                table = table or self._parse(target, staged, preview)
                entry = self._prepare(held.connection, target.source, table, staged)
                if preview:
                    return entry.receipt | {"preview": preview.document(self.source)}
                return held.commit(lambda connection: self._store(connection, entry))

    def express_sources(self, spool: Spool) -> Sequence[str]:
        return () if self.options.dry_run or self.once.key else (self.source,)

    def prepare_express(
        self, connection: Connection, spool: Spool, targets: Mapping[str, Target]
    ) -> Prepared[Document] | None:
        target, staged = targets[self.source], Staged(spool)
        table = self._parse(target, staged, None)
        if not only_appends(target.source, staged):
            return None
        entry = self._prepare(connection, target.source, table, staged)
        return Prepared([entry], entry.receipt)

    def _target(self, connection: Connection) -> Target:
        for target in find_targets(connection, [(self.site_id, self.source)]).values():
            return target
        raise unknown_site(self.site_id)

    def _parse(self, target: Target, staged: Staged, preview: PreviewRows | None) -> TableStream:
        site_zone, source = target
        self.file.file.seek(0)
        options = self.options
        if source and source.timezone and not options.timezone:
            options = options.model_copy(update={"timezone": source.timezone})
        with open_table(
            self.file.file,
            options,
            site_timezone=site_zone,
            fallback_date_order=source.date_order if source else None,
            now_us=to_micros(now()),
        ) as table:
            for batch in table:
                staged.add(batch)
                if preview:
                    preview.add(batch)
        if options.strict and table.rejected:
            raise malformed_rows(table.rejected, "Nothing was stored. Correct the file, or leave out strict.")
        return table

    def _prepare(
        self, connection: Connection, source: Source | None, table: TableStream, staged: Staged
    ) -> Entry:
        options, warnings = self.options, list(table.warnings)
        detected = _with_source_label(table.detected, source, warnings)
        heading = Heading(
            table.columns,
            table.sentinels,
            detected.interval_label,
            options.timezone or None,
            detected.date_order,
        )
        layout = Layout(connection, self.site_id, self.source, source, heading)
        if layout.other_units:
            stated = ", ".join(f"{column.name!r} in {column.unit}" for column in layout.other_units[:10])
            message = (
                f"The file has {stated}, which is not the channel's unit. Values are stored as sent and "
                "read in the channel's unit. If the scaling changed, send under a new column or source name."
            )
            warnings.append(Caveat(code="unit_changed", message=message))
        change = Change(connection, layout, staged, options.on_conflict, dry_run=options.dry_run)
        upload_id = None if options.dry_run else new_id("upl")
        receipt = build_receipt(
            upload_id, change, rejected=table.rejected, warnings=warnings, detected=detected
        )
        return Entry(self.site_id, self.sender, change, receipt, table.rejected)

    def _store(self, connection: Connection, entry: Entry) -> Document:
        if self.once.key is None:
            record_uploads(connection, [entry])
            return entry.receipt

        def store(connection: Connection) -> Receipt:
            record_uploads(connection, [entry])
            return Receipt.model_validate(entry.receipt)

        return self.once.within(connection, Receipt, store).model_dump()


def malformed_rows(rejected: Sequence[RejectedRow], outcome: str) -> InputError:
    """Return the error that lists rejected rows."""
    first, more = rejected[0], f" (and {len(rejected) - 1:,} more)" if len(rejected) > 1 else ""
    return InputError(
        f"Line {first.line} is malformed{more}: {first.reason} {outcome}",
        code="malformed_rows",
        errors=[{"line": row.line, "message": row.reason} for row in rejected[:LISTED_REJECTS]],
    )


def _with_source_label(detected: Detected, source: Source | None, warnings: list[Caveat]) -> Detected:
    """All of a source's stamps mark the same thing, which its first values settled."""
    if source is None or source.interval_label == detected.interval_label:
        return detected
    theirs, ours = detected.interval_label, source.interval_label
    if detected.interval_label_basis == "option":
        if source.last_time is None:
            return detected
        raise Conflict(
            f"The source {source.name!r} has interval_label={ours}, and this upload says {theirs}. "
            "Correct the source with PATCH, or send the file to another source.",
            code="interval_label_differs",
        )
    if detected.interval_label_basis != "default":
        message = f"Such a file usually has interval_label={theirs}; its source's {ours} was used."
        warnings.append(Caveat(code="interval_label_differs", message=message))
    return detected.model_copy(update={"interval_label": ours, "interval_label_basis": "option"})
