"""Turn the files and folders of a command line into files."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pvassay import InputError

Pattern = Annotated[
    str, typer.Option(metavar="GLOB", help="Which files of a folder to take; **/*.csv searches subfolders.")
]

_NOT_DATA = re.compile(r"\.|~\$|(thumbs\.db|desktop\.ini|__macosx)$", re.IGNORECASE)


def expand(paths: list[Path], pattern: str) -> list[Path]:
    """Return each file once. A folder's come by name, 2 before 10, without hidden and lock files."""
    files: list[Path] = []
    for path in paths:
        if not (found := sorted(_within(path, pattern), key=_by_name) if path.is_dir() else [path]):
            raise InputError(f"{path} holds no file that matches {pattern!r}. See --pattern.")
        files += found
    return list({file.resolve(): file for file in files}.values())


def _within(folder: Path, pattern: str) -> list[Path]:
    try:
        found = [file for file in folder.glob(pattern) if file.is_file()]
    except (ValueError, NotImplementedError):
        raise InputError(f"--pattern takes a relative pattern, such as *.csv, not {pattern!r}.") from None
    return [file for file in found if not any(map(_NOT_DATA.match, file.relative_to(folder).parts))]


def _by_name(path: Path) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), str(path).casefold())
