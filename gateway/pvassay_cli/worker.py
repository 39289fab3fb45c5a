"""`pvassay worker`."""

import importlib
from contextlib import closing
from typing import Annotated

import typer

from pvassay_cli.options import Host, load_settings


def worker(
    host: Host = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Port for /health and /metrics; 0 takes a free one.")
    ] = 0,
) -> None:
    """Run analyses for services that share PostgreSQL and Redis, one at a time."""
    from pvassay_cli.server import listen, serving
    from pvassay_platform.database import connect
    from pvassay_platform.database.connect import sqlite_path
    from pvassay_platform.database.schema import check_revision
    from pvassay_platform.errors import SetupError
    from pvassay_platform.logs import configure_logs
    from pvassay_platform.runtime import Platform, redis_url
    from pvassay_platform.settings import SERVICES
    from pvassay_platform.web.app import create_service

    settings = load_settings(None)
    if sqlite_path(settings) or not settings.redis_url:
        raise SetupError(
            "A worker needs PVASSAY_DATABASE_URL (PostgreSQL) and PVASSAY_REDIS_URL. "
            "Without them, `pvassay serve` runs analyses itself."
        )
    redis_url(settings)
    from pvassay_platform.analyses.celery_worker import Worker

    configure_logs(settings.log_level)
    with listen(host, port) as listener, closing(connect(settings)) as database:
        check_revision(database)
        platform = Platform(settings, database)
        apps = [importlib.import_module(f"pvassay_{name}.app") for name in SERVICES]
        work = Worker(platform, [kind for app in apps for kind in getattr(app, "ANALYSES", ())])
        with serving(create_service("worker", platform, check_alive=work.check_alive), listener) as url:
            print(f"pvassay worker at {url}", flush=True)
            raise typer.Exit(work.run())
