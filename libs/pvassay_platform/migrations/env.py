"""Alembic's entry point, for `pvassay migrate` and for the `alembic` command in a checkout."""

from contextlib import closing

from alembic import context
from sqlalchemy import Connection

from pvassay_platform.database import connect
from pvassay_platform.settings import Settings
from pvassay_platform.tables import all_tables
from pvassay_platform.tables.columns import render_type


def run(connection: Connection) -> None:
    context.configure(connection, target_metadata=all_tables(), render_item=render_type, render_as_batch=True)
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with closing(connect(Settings())) as database, database.engine.connect() as reader:
        writes = getattr(context.config.cmd_opts, "cmd", [print])[0].__name__ in ("upgrade", "stamp")
        if writes:
            database.write(run)
        else:
            run(reader)
