"""`pvassay capacity`: a test of two local files, on a platform that lasts for the one command."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvassay import InputError

if TYPE_CHECKING:
    from pvassay_client import Client

_SITE, _SOURCE = "plant", "measured"
_FILES = {".html": "report.html", ".htm": "report.html", ".pdf": "report.pdf", ".csv": "data.csv"}
_FLAGS = {"ac_power": "--power", "poa": "--poa", "temp_air": "--temp-air", "wind_speed": "--wind-speed"}
_NEEDS_SUN = re.compile(r'"(transposed|modeled_rear|module_type|clear_sky|backtracking)"')
_OFFSET = re.compile(rb"\d:\d\d(?:\.\d+)? ?([+-]\d\d:?\d\d)\b")


def _columns(what: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"{what} Repeat it, or use * as a wildcard.")


def _json_file(help_text: str) -> Any:
    return typer.Option(exists=True, dir_okay=False, metavar="FILE", help=help_text)


def capacity(
    measured: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="The plant's data.")],
    model: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A PVsyst hourly export.")],
    report: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A .html or .pdf report, or the rows as .csv. Repeatable.  [default: capacity-report.html]",
        ),
    ] = None,
    power: Annotated[list[str] | None, _columns("AC power; several are summed.")] = None,
    poa: Annotated[list[str] | None, _columns("Plane-of-array irradiance; several are averaged.")] = None,
    temp_air: Annotated[list[str] | None, _columns("Air temperature.")] = None,
    wind_speed: Annotated[list[str] | None, _columns("Wind speed.")] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=UNIT", help="A column's real unit.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Start of the test, in ISO 8601.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Its end, which is excluded.")] = None,
    interval: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Average first, as in PT5M.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="The plant's time zone.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy", help="Of the measured dates.")] = None,
    model_date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy", help="Of the model's dates.")
    ] = None,
    interval_label: Annotated[
        str | None, typer.Option(metavar="start|end|instant", help="What the measured stamps mark.")
    ] = None,
    nameplate_w: Annotated[float | None, typer.Option(help="The capacity at a ratio of 1.")] = None,
    min_ratio: Annotated[float | None, typer.Option(help="The least that passes.  [default: 0.97]")] = None,
    max_ratio: Annotated[float | None, typer.Option(help="The most that passes.")] = None,
    conditions: Annotated[
        str | None, typer.Option(metavar="W/M2,C,M/S", help="Reporting conditions, as in 750,25,2.")
    ] = None,
    site: Annotated[Path | None, _json_file("The site, as for POST /v1/sites: place, zone, arrays.")] = None,
    array: Annotated[list[str] | None, typer.Option(metavar="COLUMN=ID", help="A sensor's array.")] = None,
    options: Annotated[
        Path | None, _json_file("More of the request, as for POST /v1/capacity/tests.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole analysis as JSON.")] = False,
) -> None:
    """Test a plant's capacity against its model, and write the report.

    Columns are chosen by their names and units unless options name them. The exit status is 0
    whatever the verdict.
    """
    outputs = _outputs(report or [Path("capacity-report.html")], [measured, model])
    request, place = _read_json(options), _read_json(site)
    if not site and _NEEDS_SUN.search(json.dumps(request)):
        raise InputError("These options need the sun's position. Describe the plant's place with --site.")
    side = _with_source(request.get("measured") or {}) | _given(start=start, end=end, interval=interval)
    request |= _given(nameplate_w=nameplate_w, min_ratio=min_ratio, max_ratio=max_ratio)
    request |= _given(reporting_conditions=conditions and _conditions(conditions))
    named = {"ac_power": power, "poa": poa, "temp_air": temp_air, "wind_speed": wind_speed}

    from pvassay_cli.embedded import temporary_platform

    with temporary_platform() as client:
        reading = _given(date_order=date_order, interval_label=interval_label)
        receipt = _upload(client, measured, place | _given(timezone=timezone), reading)
        columns = _Columns({channel["name"]: channel for channel in receipt["channels"]})
        side, channels = columns.choose(side, named, _pairs(unit, "--unit"), _pairs(array, "--array"), place)
        if channels:
            client.patch(f"/v1/sites/{_SITE}/channels", channels)
        used = [each for each in channels if "quantity" in each or json.dumps(each["id"]) in json.dumps(side)]
        for line in _choices(receipt, used):
            print(line, file=typer.get_text_stream("stderr" if as_json else "stdout"), flush=True)
        about = {"site": _SITE, "name": model.name[:200], "date_order": model_date_order}
        stored = _post_file(client, "/v1/capacity/models", model, about)
        analysis = _analyze(client, request | {"site": _SITE, "model": stored["id"], "measured": side})
        for path, name in outputs.items():
            path.write_bytes(client.download(f"/v1/capacity/tests/{analysis['id']}/{name}"))
    print(json.dumps(analysis, indent=2) if as_json else "\n".join(_findings(analysis, outputs)))


def _given(**values: object) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _outputs(paths: list[Path], inputs: list[Path]) -> dict[Path, str]:
    for path in paths:
        if path.suffix.lower() not in _FILES:
            raise InputError(f"--report {path} must end in .html, .pdf or .csv.")
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"--report {path} would overwrite an input file. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"--report {path} is in a folder that does not exist. Create it first.")
    return {path: _FILES[path.suffix.lower()] for path in paths}


def _read_json(path: Path | None) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes()) if path else {}
    except ValueError as error:
        raise InputError(f"{path} is not JSON: {error}.") from None
    if not isinstance(document, dict) or not isinstance(document.get("measured") or {}, dict):
        raise InputError(f"{path} must hold a JSON object, like a request's body.")
    return document


def _pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    if malformed := [text for text in texts or () if "=" not in text]:
        raise InputError(f"{flag} takes COLUMN=VALUE, not {malformed[0]!r}.")
    return {name: value for name, _, value in (text.rpartition("=") for text in texts or ())}


def _conditions(text: str) -> dict[str, float]:
    try:
        return dict(
            zip(("poa_w_m2", "temp_air_c", "wind_speed_m_s"), map(float, text.split(",")), strict=True)
        )
    except ValueError:
        raise InputError(f"--conditions takes three numbers, as in 750,25,2, not {text!r}.") from None


def _with_source(side: dict[str, Any]) -> dict[str, Any]:
    """Turn the column names in the measured side's signals and filters into channel ids."""

    def walk(value: Any, names: bool) -> Any:
        if isinstance(value, dict):
            return {key: walk(item, names or key in ("channel", "channels")) for key, item in value.items()}
        if isinstance(value, list):
            return [walk(item, names) for item in value]
        return f"{_SOURCE}/{value}" if names and isinstance(value, str) else value

    return {
        key: walk(value, key not in ("start", "end", "interval", "filters")) for key, value in side.items()
    }


def _post_file(client: "Client", route: str, path: Path, params: dict[str, Any]) -> Any:
    from pvassay_client import ClientError

    if not (content := path.read_bytes()):
        raise InputError(f"{path} is empty.")
    try:
        return client.post(route, content=content, params=params)
    except ClientError as error:
        raise InputError(f"{path}: {error}") from None


def _upload(client: "Client", path: Path, place: dict[str, Any], reading: dict[str, Any]) -> Any:
    """Create the site and store the file. Stamps with no zone known are taken as written."""
    with path.open("rb") as file:
        offset = _OFFSET.search(file.read(65536))
    zone = offset[1].decode() if offset else "UTC"
    nowhere = {"name": path.stem[:100], "latitude": 0, "longitude": 0, "timezone": zone}
    client.post(
        "/v1/sites",
        ({} if "latitude" in place else nowhere) | {"name": nowhere["name"]} | place | {"id": _SITE},
    )
    receipt = _post_file(client, f"/v1/sites/{_SITE}/sources/{_SOURCE}/measurements", path, reading)
    if receipt["detected"]["timezone_basis"] in ("file", "header") and not (offset or "timezone" in place):
        raise InputError(
            "The stamps do not show the plant's own clock, which the model is on. Give --timezone."
        )
    return receipt


@dataclass(frozen=True)
class _Columns:
    """The measured file's channels, by column name."""

    channels: dict[str, dict[str, Any]]

    def match(self, pattern: str) -> list[str]:
        if pattern in self.channels:
            return [pattern]
        if found := [
            name for name in self.channels if fnmatchcase(name.lower(), pattern.lower().replace("[", "[[]"))
        ]:
            return found
        raise InputError(f"No measured column is named {pattern!r}. {self.listing()}")

    def listing(self) -> str:
        return f"The columns are {', '.join(map(repr, list(self.channels)[:150]))}."

    def choose(
        self,
        side: dict[str, Any],
        named: dict[str, list[str] | None],
        units: dict[str, str],
        arrays: dict[str, str],
        place: dict[str, Any],
    ) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """Return the measured side and the channels' settings, from which its other signals follow."""
        from pvassay.capacity.proposal import propose_columns
        from pvassay.monitoring import suggest

        units, arrays = (
            {name: v for pattern, v in given.items() for name in self.match(pattern)}
            for given in (units, arrays)
        )
        guesses = {name: suggest(name, units.get(name, each["unit"])) for name, each in self.channels.items()}
        settings: dict[str, dict[str, Any]] = {name: {} for name in (*units, *arrays)}
        settings |= {
            name: {} for name, each in self.channels.items() if json.dumps(each["id"]) in json.dumps(side)
        }
        optional = ("ghi", "dhi", "poa_rear") if place.get("arrays") else ()
        quantities: tuple[Any, ...] = (*_FLAGS, *optional)
        for quantity in quantities:
            variable, flag = (
                "power" if quantity == "ac_power" else quantity,
                _FLAGS.get(quantity, "--options"),
            )
            chosen = list(
                dict.fromkeys(name for pattern in named.get(quantity) or () for name in self.match(pattern))
            )
            if not chosen and variable in side:
                continue
            if quantity == "poa" and not chosen:
                chosen = [
                    name for name in arrays if not (guess := guesses[name]) or guess.quantity in ("poa", None)
                ]
            hint = "; for several orientations, use --site and --array" if quantity == "poa" else ""
            chosen = chosen or propose_columns(guesses, quantity, f"Choose with {flag}{hint}.")
            if not chosen and quantity not in optional and not (quantity == "poa" and optional):
                raise InputError(
                    f"No column's name suggests {quantity}. Choose with {flag}. {self.listing()}"
                )
            settings |= {name: {"quantity": quantity} for name in chosen}
            side = {key: value for key, value in side.items() if key != variable}
            if quantity == "ac_power":
                ids = [self.channels[name]["id"] for name in chosen]
                side["power"] = ids[0] if len(ids) == 1 else {"sum": ids}
        for name, setting in settings.items():
            guess = guesses[name]
            unit = units.get(name) or self.channels[name]["unit"] or (guess.unit if guess else None)
            setting |= _given(id=self.channels[name]["id"], unit=unit, array=arrays.get(name))
        return side, list(settings.values())


def _choices(receipt: dict[str, Any], channels: list[dict[str, Any]]) -> Iterator[str]:
    from pvassay.units import base_unit

    yield f"Read {receipt['rows']:,} measured rows; stamps mark: {receipt['detected']['interval_label']}"
    for warning in receipt["warnings"]:
        yield f"Note: {warning['message']}"
    for channel in channels:
        quantity, name = channel.get("quantity"), channel["id"].removeprefix(f"{_SOURCE}/")
        unit = channel.get("unit") or (f"no unit; taken as {base_unit(quantity)}" if quantity else "no unit")
        array = f", array {channel['array']}" if "array" in channel else ""
        yield f"  {quantity or 'as named':<11} {name} ({unit}){array}"


def _analyze(client: "Client", request: dict[str, Any]) -> Any:
    from pvassay_client import ClientError

    try:
        return client.analyze("/v1/capacity/tests", request)
    except ClientError as error:
        if "unit" not in str(error):
            raise
        raise InputError(f"{error} A measured column's unit is set with --unit COLUMN=UNIT.") from None


def _findings(analysis: dict[str, Any], outputs: dict[Path, str]) -> Iterator[str]:
    from pvassay.signals import describe, parse_signal

    result, modeled = analysis["result"], analysis["request"]["modeled"]
    signals = (
        parse_signal(modeled[name]) for name in ("power", "poa", "temp_air", "wind_speed") if modeled[name]
    )
    yield f"Model, {modeled['start'][:10]} to {modeled['end'][:10]}: {'; '.join(map(describe, signals))}"
    yield f"\n{analysis['summary']} ({result['capacity_ratio']:.6f})"
    for name in ("measured", "modeled"):
        yield f"  {name:<9} {result[name]['capacity_w']:,.0f} W from {result[name]['points']:,} points"
    point = result["reporting_conditions"].items()
    yield "  at " + ", ".join(f"{name} = {value:.5g}" for name, value in point if value is not None)
    yield from (f"Warning: {warning['message']}" for warning in analysis["warnings"])
    yield f"\nWrote {', '.join(map(str, outputs))}"
