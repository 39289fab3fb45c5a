"""The command line. Command modules import what is heavy inside their functions, to keep `--help` quick."""

import io
import sys

import typer

from pvassay_cli import backup, capacity, cpv, export, forecast, iv, keys, serve, upload, worker
from pvassay_cli.demo import command as demo
from pvassay_cli.failures import explain
from pvassay_cli.terminal import say

app = typer.Typer(
    help="Prove how a solar plant performs.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(demo.demo)
app.command()(capacity.capacity)
app.command()(iv.iv)
app.command()(cpv.cpv)
app.command()(forecast.forecast)
app.command()(upload.upload)
app.command()(export.export)
app.command()(serve.serve)
app.command()(serve.migrate)
app.command()(worker.worker)
app.command()(backup.backup)
app.command()(backup.restore)
app.add_typer(keys.app, name="keys")


def run(arguments: list[str]) -> int:
    """Run a command and return its exit status. A failure that the user can mend ends in one line."""
    try:
        status = app(arguments or ["--help"], prog_name="pvassay", standalone_mode=False)
    except Exception as error:
        if (line := explain(error)) is None:
            raise
        say(f"pvassay: {' '.join(line.split())}", err=True)
        return error.exit_code if isinstance(error, typer.TyperException) else 1
    return status if isinstance(status, int) else 0


def main() -> None:
    """Run the process's command."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy code page lacks ², ± and most names
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(run(sys.argv[1:]))
