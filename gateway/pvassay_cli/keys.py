"""`pvassay keys`: issue, list and revoke a server's keys."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import typer

from pvassay import InputError
from pvassay_cli.options import AsJson, Url, connect, given
from pvassay_cli.terminal import say, say_json, table

app = typer.Typer(help="Issue, list and revoke keys. PVASSAY_KEY must be an admin's.", rich_markup_mode=None)


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what it is for.")],
    role: Annotated[
        Literal["ingest", "viewer", "field", "engineer", "admin"], typer.Option(help="What it may do.")
    ],
    site: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="A site that it sees. Repeatable.  [default: every site]"),
    ] = None,
    expires_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="In ISO 8601; UTC unless it has an offset.")
    ] = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Issue a key. Its secret alone goes to standard output, this once."""
    with connect(url) as client:
        key = client.post("/v1/keys", given(name=name, role=role, sites=site or None, expires_at=expires_at))
    if as_json:
        say_json(key)
    else:
        say(f"Issued {key['id']} ({role}; {_sites(key)}). Its secret is shown only this once.", err=True)
        say(key["key"])


@app.command("list")
def list_keys(
    site: Annotated[str | None, typer.Option(metavar="ID", help="Only keys that see this site.")] = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List keys, without their secrets."""
    with connect(url) as client:
        keys = list(client.items("/v1/keys", {"site": site}))
    if as_json:
        say_json(keys)
    else:
        rows = [(key["id"], key["role"], _state(key), _sites(key), key["name"]) for key in keys]
        say(*table([("Id", "Role", "State", "Sites", "Name"), *rows]))


@app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="As `pvassay keys list` shows it.")],
    url: Url = None,
) -> None:
    """Revoke a key, at once and for good."""
    if key_id.startswith("pva_") or not key_id.replace("_", "").isalnum() or not key_id.isascii():
        raise InputError("Give the key's id, not its name or secret. `pvassay keys list` shows the ids.")
    with connect(url) as client:
        client.delete(f"/v1/keys/{key_id}")
    say(f"Revoked {key_id}")


def _sites(key: dict[str, Any]) -> str:
    return "every site" if key["sites"] is None else ", ".join(key["sites"]) or "no site"


def _state(key: dict[str, Any]) -> str:
    if key["revoked_at"]:
        return f"revoked {key['revoked_at'][:10]}"
    if not key["expires_at"]:
        return "active"
    past = datetime.fromisoformat(key["expires_at"]) <= datetime.now(UTC)
    return f"{'expired' if past else 'until'} {key['expires_at'][:10]}"
