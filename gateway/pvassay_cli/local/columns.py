"""Choose the columns of a measured file, by their names unless the user has named them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvassay import InputError
from pvassay_cli.local.inputs import blaming, pairs
from pvassay_cli.local.site import SITE
from pvassay_cli.options import given
from pvassay_cli.receipts import remarks
from pvassay_cli.terminal import counted

if TYPE_CHECKING:
    from pvassay.units import Quantity
    from pvassay_client import Client, Receipt

SOURCE = "measured"

Units = Annotated[list[str] | None, typer.Option(metavar="COLUMN=UNIT", help="A column's real unit.")]


def columns_option(what: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"{what} Repeat it, or use * as a wildcard.")


def with_source(value: Any, names: bool = True) -> Any:
    """Turn the column names in a signal into channel ids; without ``names``, those in filters."""
    if isinstance(value, dict):
        return {
            key: with_source(item, names or key in ("channel", "channels")) for key, item in value.items()
        }
    if isinstance(value, list):
        return [with_source(item, names) for item in value]
    return f"{SOURCE}/{value}" if names and isinstance(value, str) else value


def store_measured(client: "Client", path: Path, reading: Mapping[str, Any]) -> "Receipt":
    """Upload the measured file."""
    with blaming(path):
        return client.upload(SITE, SOURCE, path, **reading)


class Columns:
    """The measured file's columns, and what each has been chosen for."""

    def __init__(self, receipt: "Receipt", units: list[str] | None, arrays: list[str] | None = None) -> None:
        from pvassay.monitoring import suggest

        self._receipt, self._channels = receipt, {each["name"]: each for each in receipt["channels"]}
        self._units, self.arrays = self._matched(units, "--unit"), self._matched(arrays, "--array")
        self.guesses = {
            name: suggest(name, self._units.get(name, each["unit"])) for name, each in self._channels.items()
        }
        self._chosen: dict[str, Quantity | None] = {}

    def match(self, patterns: Sequence[str] | None) -> list[str]:
        """Return the columns of these names or wildcards, each once."""
        return list(dict.fromkeys(name for pattern in patterns or () for name in self._match(pattern)))

    def choose(
        self, quantity: "Quantity", named: Sequence[str], flag: str, *, needed: bool = True, hint: str = ""
    ) -> list[str]:
        """Give a quantity to the named columns, or else to those that their names suggest."""
        from pvassay.capacity.proposal import propose_columns

        free = {name: guess for name, guess in self.guesses.items() if not self._chosen.get(name)}
        chosen = list(named) or propose_columns(free, quantity, f"Choose with {flag}{hint}.")
        if needed and not chosen:
            raise InputError(f"No column's name suggests {quantity}. Choose with {flag}. {self.listing()}")
        if taken := [name for name in chosen if name not in free]:
            raise InputError(
                f"{taken[0]!r} cannot be both {self._chosen[taken[0]]} and {quantity}. Name both columns."
            )
        self._chosen |= dict.fromkeys(chosen, quantity)
        return chosen

    def signal(self, names: Sequence[str], combine: str) -> Any:
        """Return the signal of one column, or the ``sum`` or ``mean`` of several."""
        ids = [self._channels[name]["id"] for name in names]
        return {combine: ids} if len(ids) > 1 else next(iter(ids), None)

    def apply(self, client: "Client", request: Mapping[str, Any]) -> Iterator[str]:
        """Tell the platform what the columns are, and return lines that show those in use."""
        text = json.dumps(request)
        named = {name: None for name, each in self._channels.items() if json.dumps(each["id"]) in text}
        used = named | self._chosen
        settings = {name: self._setting(name) for name in (*used, *self._units, *self.arrays)}
        if settings:
            client.patch(f"/v1/sites/{SITE}/channels", list(settings.values()))
        return self._lines({name: settings[name] for name in used})

    def listing(self) -> str:
        return f"The columns are {', '.join(map(repr, list(self._channels)[:150]))}."

    def _match(self, pattern: str) -> list[str]:
        if pattern in self._channels:
            return [pattern]
        wanted = pattern.lower().replace("[", "[[]")
        if found := [name for name in self._channels if fnmatchcase(name.lower(), wanted)]:
            return found
        raise InputError(f"No measured column is named {pattern!r}. {self.listing()}")

    def _matched(self, texts: list[str] | None, flag: str) -> dict[str, str]:
        return {name: value for pattern, value in pairs(texts, flag).items() for name in self._match(pattern)}

    def _setting(self, name: str) -> dict[str, Any]:
        channel, guess = self._channels[name], self.guesses[name]
        unit = self._units.get(name) or channel["unit"] or (guess.unit if guess else None)
        return given(
            id=channel["id"], unit=unit, quantity=self._chosen.get(name), array=self.arrays.get(name)
        )

    def _lines(self, settings: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
        from pvassay.units import base_unit

        marks = (self._receipt["detected"] or {})["interval_label"]
        yield f"Read {counted(self._receipt['rows'], 'measured row')}; stamps mark: {marks}"
        yield from remarks(self._receipt)
        for name, setting in settings.items():
            quantity = setting.get("quantity")
            unit = setting.get("unit") or "no unit" + (
                f"; taken as {base_unit(quantity)}" if quantity else ""
            )
            array = f", array {setting['array']}" if "array" in setting else ""
            yield f"  {quantity or 'as named':<11} {name} ({unit}){array}"
