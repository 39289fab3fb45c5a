"""Follow one file: collect, send, wait."""

import hashlib
import json
import signal
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import typer
from filelock import FileLock, Timeout

from pvassay import InputError
from pvassay_cli.failures import explain, with_flags
from pvassay_cli.follow.collector import Collector
from pvassay_cli.follow.outbox import Outbox
from pvassay_cli.options import connect
from pvassay_cli.receipts import UPLOAD_FLAGS, describe
from pvassay_cli.terminal import say
from pvassay_client import ApiError, Client, UnreachableError

_FAULTS_OF_THE_LINES = (400, 409, 413, 422)
_FAULTS_OF_THE_SETUP = (401, 403, 404)
_SILENCE_S, _LONGEST_PAUSE_S = 60, 60


@dataclass(frozen=True)
class Target:
    """A file, and where its lines go."""

    path: Path
    url: str
    site: str
    source: str

    @property
    def identity(self) -> dict[str, str]:
        return {name: str(value) for name, value in asdict(self).items()}


class Follower:
    """A line leaves the outbox only with the server's receipt for it."""

    def __init__(self, client: Client, target: Target, options: Mapping[str, Any], folder: Path) -> None:
        self._client, self._target, self._options = client, target, options
        self.outbox = Outbox(folder)
        self.collector = Collector(target.path, self.outbox, target.identity)

    def send(self) -> None:
        """Send what waits. Lines that the server refuses are set aside, so that later ones get through."""
        for paths, content in self.outbox.parcels():
            if self._deliver(paths, content, alone=len(paths) == 1):
                continue
            for path in paths:
                self._deliver([path], path.read_bytes(), alone=True)

    def forever(self, every_s: float) -> None:
        """Go on through outages of the server and of the file's disk."""
        troubles: dict[str, str] = {}
        pause, next_try = every_s, 0.0
        while True:
            with _outlasting(troubles, "file", "The file can be read again."):
                self.collector.collect()
            if time.monotonic() >= next_try:
                with _outlasting(troubles, "server", "The server answers again."):
                    self.send()
                pause = min(2 * pause, _LONGEST_PAUSE_S) if "server" in troubles else every_s
                next_try = time.monotonic() + pause - every_s
            time.sleep(every_s)

    def _deliver(self, paths: list[Path], content: bytes, *, alone: bool) -> bool:
        """Return whether the files have been dealt with."""
        target = self._target
        try:
            receipt = self._client.upload(target.site, target.source, content, **self._options)
        except ApiError as error:
            if not error.code or error.status not in _FAULTS_OF_THE_LINES:
                raise
            cause = with_flags(str(error), UPLOAD_FLAGS)
            if alone and not self.collector.accepted:  # nothing has worked yet, so an option is likely wrong
                raise InputError(f"{target.path.name}: {cause}") from None
            if alone:
                kept = self.outbox.set_aside(paths[0])
                say(f"Refused: {cause} The lines are kept in {kept} and sent at the next start.", err=True)
            return alone
        if not isinstance(receipt, dict) or "stored_values" not in receipt:
            raise UnreachableError(f"{target.url} answered with something other than a receipt.")
        for path in paths:
            path.unlink()
        if not self.collector.accepted:
            self.collector.accepted = True
            self.collector.save()
        say(*describe(target.path.name, receipt))
        return True


@contextmanager
def _outlasting(troubles: dict[str, str], subject: str, recovery: str) -> Iterator[None]:
    """Report a fault that may pass once, and its end."""
    try:
        yield
    except (UnreachableError, ApiError, OSError) as error:
        if isinstance(error, ApiError) and error.code and error.status in _FAULTS_OF_THE_SETUP:
            raise
        if troubles.get(subject) != (line := f"{explain(error)} (still trying)"):
            say(line, err=True)
        troubles[subject] = line
    else:
        if troubles.pop(subject, None):
            say(recovery, err=True)


def follow_file(
    target: Target, options: Mapping[str, Any], folder: Path | None, every_s: float | None
) -> None:
    """Follow until stopped or, without ``every_s``, send what is new once."""
    name = hashlib.sha256(json.dumps(target.identity).encode()).hexdigest()[:16]
    folder = folder or Path(typer.get_app_dir("pvassay", roaming=False)) / "follow" / name
    settings = {} if every_s is None else {"retries": 0}
    with connect(target.url, timeout_s=_SILENCE_S, **settings) as client, _sole_use(folder):
        follower = Follower(client, target, options, folder)
        if every_s is None:
            follower.collector.collect()
            follower.send()
            if follower.outbox.refused():
                raise InputError(f"The server refused some lines. They are kept in {folder}.")
            return
        say(f"Following {target.path} until Ctrl+C. Unsent lines wait in {folder}", err=True)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            follower.forever(every_s)


@contextmanager
def _sole_use(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    try:
        lock = FileLock(folder / "lock", timeout=0).acquire()
    except Timeout:
        raise InputError(f"Another `pvassay upload --follow` is using {folder}. Stop it first.") from None
    with lock:
        yield
