"""`pvassay demo`."""

import signal
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from pvassay_cli.options import Host, Port


def demo(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep the data in this new folder.  [default: a temporary one]")
    ] = None,
    exit_when_loaded: Annotated[bool, typer.Option("--exit", help="Stop once the plant is loaded.")] = False,
) -> None:
    """Start the platform with a synthetic plant, test it, and keep serving."""
    from pydantic import SecretStr

    from pvassay_cli.assemble import assemble
    from pvassay_cli.demo.load import load_demo
    from pvassay_cli.server import listen, serving
    from pvassay_client import Client
    from pvassay_platform.errors import SetupError
    from pvassay_platform.keys import new_secret
    from pvassay_platform.logs import configure_logs
    from pvassay_platform.settings import Settings

    if data_dir and any(data_dir.glob("*.db")):
        raise SetupError(
            f"{data_dir} already holds a database. Serve it with `pvassay serve`, or name a new folder."
        )
    configure_logs("warning")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        folder = data_dir or Path(stack.enter_context(TemporaryDirectory(prefix="pvassay-demo-")))
        given = Settings().admin_key
        key = given.get_secret_value() if given else new_secret()
        # No other setting applies: synthetic data must never reach a database that the environment names.
        settings = Settings.model_construct(data_dir=folder, admin_key=SecretStr(key))
        listener = stack.enter_context(listen(host, port))
        url = stack.enter_context(serving(stack.enter_context(assemble(settings)).app, listener))
        with Client(url, key) as client:
            for line in load_demo(client):
                print(line, flush=True)
        print(f"\nAddress:  {url}   (the API is described at /docs)\nKey:      {key}", flush=True)
        if not exit_when_loaded:
            print("Serving until Ctrl+C.", flush=True)
            threading.Event().wait()
