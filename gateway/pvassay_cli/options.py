"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pvassay_platform.settings import Settings

Host = Annotated[str, typer.Option(help="Address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="Port to listen on; 0 takes a free one.")]
DataDir = Annotated[
    Path | None,
    typer.Option(help="Folder of the SQLite database.  [default: PVASSAY_DATA_DIR, or pvassay-data]"),
]


def load_settings(data_dir: Path | None) -> "Settings":
    """Read the settings from the environment, with ``--data-dir`` on top."""
    from pvassay_platform.settings import Settings

    return Settings() if data_dir is None else Settings(data_dir=data_dir)
