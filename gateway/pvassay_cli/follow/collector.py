"""Move a file's new lines into the outbox, through rotation, truncation and restarts."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from pvassay import InputError
from pvassay_cli.follow.outbox import Outbox, write_durably
from pvassay_cli.follow.tail import Mark, batches, logger_table, resume, table_of


class Collector:
    """A mark moves only after its lines are in the outbox, so a crash can repeat lines but not skip any."""

    def __init__(self, path: Path, outbox: Outbox, owner: Mapping[str, str]) -> None:
        self._path, self._outbox, self._owner = path, outbox, owner
        self._state = outbox.folder / "state.json"
        self._finished: dict[str, tuple[int, int, int]] = {}
        try:
            state = json.loads(self._state.read_bytes())
            theirs, self._since_ns, self.accepted = state["owner"], state["since_ns"], state["accepted"]
            self._marks = {name: Mark(**mark) for name, mark in state["marks"].items()}
        except (FileNotFoundError, ValueError, KeyError, TypeError):  # sending again from the top is harmless
            theirs, self._since_ns, self.accepted, self._marks = owner, path.stat().st_mtime_ns, False, {}
        if theirs != owner:
            raise InputError(
                f"{outbox.folder} belongs to another file, server, site or source. Change --state-dir."
            )
        self.save()

    def collect(self) -> None:
        """Take what is new, from rotated files first."""
        rotated = self._rotated()
        for path, stamp in rotated.items():
            if self._finished.get(path.name) != stamp:
                with suppress(FileNotFoundError):
                    self._take(path)
                    self._finished[path.name] = stamp
        with suppress(FileNotFoundError):  # between a rotation and the next record
            self._take(self._path)
        for name in self._marks.keys() - {path.name for path in (*rotated, self._path)}:
            del self._marks[name]

    def save(self) -> None:
        marks = {name: asdict(mark) for name, mark in self._marks.items()}
        state = {"owner": self._owner, "since_ns": self._since_ns, "accepted": self.accepted, "marks": marks}
        write_durably(self._state, json.dumps(state).encode())

    def _take(self, path: Path) -> None:
        last = self._marks.get(self._path.name, Mark())
        with path.open("rb", buffering=2**12) as file:
            if mark := resume(file, self._marks.values()):
                self._marks[path.name] = mark
            # A writer that does not notice a truncation goes on without a header.
            for batch in batches(file, mark or Mark(header=last.header)):
                if batch.lines:
                    self._outbox.add(batch.header, batch.lines)
                self._marks[path.name] = batch.mark
                self.save()

    def _rotated(self) -> dict[Path, tuple[int, int, int]]:
        """Return earlier files of the same table that were written since following began, oldest first.

        They are named like ``Min.dat.1.backup``; or like ``Min_2024-06-01.dat``, which another table's
        file could be too, so there the logger and the table must match.
        """
        name, found = self._path.name, {}
        similar = re.compile(rf"{re.escape(self._path.stem)}[\W_]")
        known = {table_of(mark.header.encode("latin-1")) for mark in self._marks.values()}
        known.add(logger_table(self._path))
        with os.scandir(self._path.parent) as entries:
            paths = [Path(each.path) for each in entries if similar.match(each.name) and each.name != name]
        for path in paths:
            with suppress(FileNotFoundError):
                status = path.stat()
                stamp = (status.st_mtime_ns, status.st_size, status.st_ino)
                if self._finished.get(path.name) == stamp or (
                    status.st_mtime_ns >= self._since_ns
                    and (table := logger_table(path))
                    and (path.name.startswith(f"{name}.") or table in known)
                ):
                    found[path] = stamp
        return dict(sorted(found.items(), key=lambda item: item[1][0]))
