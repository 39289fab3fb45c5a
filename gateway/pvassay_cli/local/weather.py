"""The weather files of `pvassay forecast`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from pvassay_cli.failures import flags_for, with_flags
from pvassay_cli.local.inputs import blaming, label
from pvassay_cli.local.outputs import Output
from pvassay_cli.local.site import SITE
from pvassay_cli.terminal import caveats, counted

if TYPE_CHECKING:
    from pvassay.units import Quantity
    from pvassay_client import Client

SKIES: "tuple[Quantity, ...]" = ("cloud_cover", "ghi")
VARIABLES = (*SKIES, "temp_air")

_FLAGS = flags_for("timezone", "date_order", "interval_label", "decimal", prefix="weather-")
_FLAGS |= {f"`{name}`": f"--weather-column {name}=NAME" for name in VARIABLES}


@dataclass(frozen=True)
class WeatherFiles:
    """How to read them. Past and coming weather are best from one provider, so the options serve both."""

    columns: Mapping[str, str]
    reading: Mapping[str, Any]
    output: Output

    def store_coming(self, client: "Client", path: Path) -> Any:
        """Upload the weather to forecast from, and return its description."""
        with blaming(path, _FLAGS):
            query = {"site": SITE, "name": label(path), **self.columns, **self.reading}
            stored = client.post("/v1/forecast/weather", content=path, params=query)
        self._describe(path, stored["rows"], stored["columns"], stored["warnings"])
        return stored

    def store_past(self, client: "Client", path: Path, zone: str, skies: Sequence[str]) -> dict[str, str]:
        """Store past weather as channels, and return the signals: the first of ``skies``, and temperature.

        Each gets a source of its own, since one file's variables can differ in what their stamps mark.
        """
        from pvassay.formats import ReadOptions
        from pvassay.formats.weather import read_weather
        from pvassay.units import base_unit

        with blaming(path, _FLAGS):
            names = cast(Any, self.columns)
            file = read_weather(path, ReadOptions(**self.reading), site_timezone=zone, names=names)
        sky = next(sky for sky in skies if sky in file.columns)
        used = {name: column for name, column in file.columns.items() if name in (sky, "temp_air")}
        for name, column in used.items():
            # A unit that the file does not state stays unknown, for the platform to check the values.
            units = {str(name): base_unit(name) or ""} if column.unit else {}
            client.upload(SITE, name, file.frame[name], units=units, interval_label=column.interval_label)
        described = {str(name): column.model_dump() for name, column in used.items()}
        self._describe(path, len(file.frame), described, [each.model_dump() for each in file.warnings])
        return {name: f"{name}/{name}" for name in used}

    def _describe(self, path: Path, rows: int, columns: Mapping[str, Any], warnings: list[Any]) -> None:
        self.output.note(f"Read {counted(rows, 'row')} of weather from {path}")
        self.output.note(*(with_flags(line, _FLAGS) for line in caveats("  Note: ", warnings)))
        for name, column in columns.items():
            unit, marks = column["unit"] or "no unit", column["interval_label"]
            self.output.note(f"  {name:<11} {column['name']} ({unit}); stamps mark: {marks}")
