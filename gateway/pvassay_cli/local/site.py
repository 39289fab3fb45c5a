"""The one site of a local command. A place is never assumed where the sun matters."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import typer

from pvassay import InputError
from pvassay_cli.local.inputs import file_option, label, read_json
from pvassay_cli.options import given

if TYPE_CHECKING:
    from pvassay_client import Client

SITE = "plant"

SiteFile = Annotated[Path | None, file_option("The site, as JSON for POST /v1/sites: place, zone, arrays.")]
Latitude = Annotated[float | None, typer.Option(min=-90, max=90, help="Degrees north.")]
Longitude = Annotated[float | None, typer.Option(min=-180, max=180, help="Degrees east.")]
Altitude = Annotated[float | None, typer.Option(help="Above the sea.  [default: 0]")]
Zone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="The plant's time zone, as in Europe/Madrid or -05:00.")
]


@dataclass(frozen=True)
class LocalSite:
    """What the user said about the site."""

    fields: dict[str, Any]

    @classmethod
    def of(cls, file: Path | None, **options: object) -> Self:
        """Read ``--site``, with the single options on top."""
        fields = given(**read_json(file)) | given(**options)
        if ("latitude" in fields) != ("longitude" in fields):
            raise InputError("A place needs both --latitude and --longitude.")
        return cls(fields)

    @property
    def has_zone(self) -> bool:
        return "timezone" in self.fields

    @property
    def has_arrays(self) -> bool:
        return bool(self.fields.get("arrays"))

    def require_place(self, why: str) -> None:
        if "latitude" not in self.fields:
            raise InputError(f"{why} Give the plant's place with --latitude and --longitude, or --site.")

    def require_zone(self, why: str) -> None:
        if not self.has_zone:
            raise InputError(f"{why} Give the plant's time zone with --timezone.")

    def create(self, client: "Client", named_after: Path, zone: str = "UTC") -> None:
        """Create the site. Where no zone is known, stamps are taken as written, on the clock ``zone``."""
        unknown = {"name": label(Path(named_after.stem)), "latitude": 0, "longitude": 0, "timezone": zone}
        fields = {name: value for name, value in self.fields.items() if name != "created_at"}
        client.post("/v1/sites", unknown | fields | {"id": SITE})

    def describe(self) -> str:
        """Say where the sun is taken to be seen from."""
        fields = self.fields
        place = f"latitude {fields['latitude']}°, longitude {fields['longitude']}°"
        return f"Site: {place}, {fields.get('altitude_m', 0)} m, {fields.get('timezone', 'no zone')}"
