"""The commands that run the platform."""

import signal
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from pvassay_cli.memory import share_one_heap
from pvassay_cli.options import DataDir, Host, Port, load_settings


def serve(
    name: Annotated[
        str | None, typer.Argument(help="Run only this: gateway, ingestion, capacity, iv, cpv or forecast.")
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    tls_cert: Annotated[
        Path | None, typer.Option(help="Serve HTTPS with this PEM certificate chain.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(help="Its PEM key, unless that file holds it too.")] = None,
) -> None:
    """Run the gateway and every service in one process, or one of them."""
    share_one_heap()

    from pvassay_cli.assemble import assemble
    from pvassay_cli.server import address, create_server, listen, load_tls
    from pvassay_platform.logs import configure_logs

    settings, tls = load_settings(data_dir), load_tls(tls_cert, tls_key)
    configure_logs(settings.log_level)
    sys.setswitchinterval(0.001)  # beside an analysis, a post waits this long at each step; 5 ms by default
    # Once it has drained, uvicorn raises the signal again; as an exception, that lets the database close.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), listen(host, port) as listener, assemble(settings, name) as assembly:
        if assembly.generated_key:
            print(f"Admin key, shown only this once: {assembly.generated_key}", flush=True)
        print(f"pvassay {name or 'platform'} at {address(listener, 'https' if tls else 'http')}", flush=True)
        create_server(assembly.app, tls).run([listener])


def migrate(data_dir: DataDir = None) -> None:
    """Create the database's tables, or bring them up to this release."""
    from pvassay_platform.database import connect, schema

    with closing(connect(load_settings(data_dir))) as database:
        schema.migrate(database)
    print(f"The database is at revision {schema.revisions()[-1]}.")
