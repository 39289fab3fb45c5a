"""The command line. Command modules import what is heavy inside their functions, to keep `--help` quick."""

import sys

import typer

from pvassay_cli import backup, capacity, serve, worker
from pvassay_cli.demo import command as demo

app = typer.Typer(
    help="Prove how a solar plant performs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(serve.serve)
app.command()(serve.migrate)
app.command()(worker.worker)
app.command()(backup.backup)
app.command()(backup.restore)
app.command()(demo.demo)
app.command()(capacity.capacity)


def main() -> None:
    """Run a command; a failure that the user can mend ends in one line and exit status 1."""
    try:
        app(prog_name="pvassay")
    except Exception as error:
        from pvassay_cli.failures import explain

        if (line := explain(error)) is None:
            raise
        print(f"pvassay: {' '.join(line.split())}", file=sys.stderr)
        sys.exit(1)
