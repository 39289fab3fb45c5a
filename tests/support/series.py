"""Small tables to post, and ways to read a site back."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import func, select

from pvassay_platform.tables.series import channels, sources
from tests.support.server import ok

T0 = datetime(2024, 6, 1, tzinfo=UTC)


def stamp(seconds):
    """The time that many seconds after T0, as the API writes it."""
    return f"{T0 + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ}"


def table(names, *rows):
    """CSV from rows of seconds after T0 and cells; None is a blank."""
    lines = [
        ",".join([stamp(at), *("" if cell is None else str(cell) for cell in cells)]) for at, *cells in rows
    ]
    return "\n".join([f"time,{names}", *lines, ""])


def toa5(names, units, processes, *rows):
    """A Campbell file from rows of a local stamp and cells."""
    head = [
        "TOA5,Met,CR1000X,1,Std.07,CPU:met.CR1X,2,OneMin",
        f"TIMESTAMP,RECORD,{names}",
        f"TS,RN,{units}",
        f",,{processes}",
    ]
    quoted = ['"' + line.replace(",", '","') + '"' for line in head]
    data = [",".join([f'"{at}"', str(record), *map(str, cells)]) for record, (at, *cells) in enumerate(rows)]
    return "\r\n".join([*quoted, *data, ""])


def post(api, site, source, content, headers=None, **params):
    return api.post(
        f"/v1/sites/{site}/sources/{source}/measurements", content=content, params=params, headers=headers
    )


def series(api, site, *channel, **params):
    return ok(api.get(f"/v1/sites/{site}/series", params={"channel": channel, **params}))


def stored(api, site, source):
    """Everything that a source holds, as {(column, stamp): value}."""
    read = series(api, site, source=source, raw=True)
    return {
        (channel.removeprefix(f"{source}/"), time): value
        for channel, values in read["values"].items()
        for time, value in zip(read["time"], values, strict=True)
        if value is not None
    }


def items(api, path, **params):
    """Every item of a list, page after page."""
    page = ok(api.get(path, params=params))
    return page["items"] + (items(api, path, **params | {"cursor": page["next"]}) if page["next"] else [])


def rows_of(database, site, table):
    """Count a site's rows in a table that refers to sources or to channels."""
    owner = channels if "channel_id" in table.c else sources
    with database.read() as connection:
        return connection.scalar(
            select(func.count()).select_from(table.join(owner)).where(owner.c.site_id == site)
        )
