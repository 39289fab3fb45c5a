"""Open the database and put the apps together, for one service or for all."""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from fastapi import FastAPI
from filelock import FileLock, Timeout

from pvassay_gateway.app import create_app as create_gateway
from pvassay_gateway.keys import ensure_admin_key
from pvassay_platform.database import connect
from pvassay_platform.database.connect import sqlite_path
from pvassay_platform.database.schema import check_revision, migrate
from pvassay_platform.errors import SetupError
from pvassay_platform.runtime import Platform
from pvassay_platform.settings import SERVICES, Settings

PARTS = ("gateway", *SERVICES)


@dataclass(frozen=True)
class Assembly:
    """An app that is ready to be served."""

    app: FastAPI
    platform: Platform
    generated_key: str | None
    """The first admin key, if it had to be generated just now."""


@contextmanager
def assemble(settings: Settings, name: str | None = None) -> Iterator[Assembly]:
    """Build the part ``name``, or all parts behind one gateway, which also runs the migrations."""
    if name is not None and name not in PARTS:
        raise SetupError(f"There is no service {name!r}. Choose from {', '.join(PARTS)}.")
    with sole_server(settings, PARTS if name is None else (name,)), closing(connect(settings)) as database:
        platform = Platform(settings, database)
        if name is None:
            migrate(database)
        else:
            check_revision(database)
        if name in SERVICES:
            yield Assembly(_service(name, platform), platform, None)
        else:
            local = {} if name else {service: _service(service, platform) for service in SERVICES}
            yield Assembly(create_gateway(platform, local), platform, ensure_admin_key(platform))


@contextmanager
def sole_server(settings: Settings, parts: tuple[str, ...] = PARTS) -> Iterator[None]:
    """On SQLite, refuse to go on while another process serves any of these parts from the same file."""
    with ExitStack() as stack:
        if path := sqlite_path(settings):
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            for part in parts:
                try:
                    stack.enter_context(
                        FileLock(path.with_suffix(f".{part}.lock"), timeout=0, thread_local=False)
                    )
                except Timeout:
                    raise SetupError(
                        f"Another pvassay server is using the data folder {path.parent}. "
                        "Stop it, or choose another folder with --data-dir."
                    ) from None
        yield


def _service(name: str, platform: Platform) -> FastAPI:
    app: FastAPI = importlib.import_module(f"pvassay_{name}.app").create_app(platform)
    return app
