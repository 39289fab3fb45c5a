"""What a local command prints and writes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from pvassay import InputError
from pvassay_cli.failures import flags_for, with_flags
from pvassay_cli.terminal import caveats, say, say_json

if TYPE_CHECKING:
    from pvassay_client import Analysis, Client


def report_option(command: str) -> Any:
    """Return the ``--report`` option of a command."""
    what = "A .html or .pdf report, or the rows as .csv. Repeatable."
    return typer.Option(metavar="FILE", help=f"{what}  [default: {command}-report.html]")


def check_reports(paths: Sequence[Path], inputs: Iterable[Path | None], flag: str = "--report") -> None:
    """Refuse, before any work, what could not be written or would destroy an input."""
    kept = [path for path in inputs if path]
    for path in paths:
        if path.suffix.lower() not in (".html", ".htm", ".pdf", ".csv") or path.is_dir():
            raise InputError(f"{flag} {path} must be a file whose name ends in .html, .pdf or .csv.")
        if path.exists() and any(map(path.samefile, kept)):
            raise InputError(f"{flag} {path} would overwrite an input file. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"{flag} {path} is in a folder that does not exist. Create it first.")


@dataclass
class Output:
    """With ``as_json``, standard output holds the analysis alone, and what was chosen goes to stderr."""

    as_json: bool
    written: list[Path] = field(default_factory=list)

    def note(self, *lines: str) -> None:
        say(*lines, err=self.as_json)

    def write(self, client: "Client", analysis: "Analysis", paths: Sequence[Path]) -> None:
        for path in paths:
            client.save_report(analysis, path)
            self.written.append(path)

    def finish(self, analysis: "Analysis", findings: Iterable[str], *flags: str) -> None:
        """``flags`` are the request's fields that have a flag of the same name."""
        if self.as_json:
            say_json(analysis)
        else:
            said = caveats("Warning: ", analysis["warnings"])
            warnings = (with_flags(line, flags_for(*flags)) for line in said)
            say(*findings, *warnings, "", f"Wrote {', '.join(map(str, self.written))}")
