"""The names that tracers give to things, in the languages that they are sold in."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

from pvassay.errors import InputError
from pvassay.formats.notes import quoted

Role = Literal[
    "voltage",
    "current",
    "irradiance",
    "irradiance_after",
    "temperature",
    "string",
    "region",
    "time",
    "date",
    "modules",
    "curve",
]

# For each role, patterns by falling preference; each must match a whole name without its unit.
_NAMES: dict[Role, tuple[str, ...]] = {
    "voltage": (r"v|u|volts?|voltages?|spannung|tension|tensao|tensione|voltaje|[vu] ?(meas\w*|pv|dc)",),
    "current": (
        r"i|a|amps?|amperes?|currents?|strom|courant|corriente|corrente|intensidad|i ?(meas\w*|pv|dc)",
    ),
    "irradiance": (
        r"((poa|measured|effective) )?(irradian(ce|cia|za)|irradiation|irraggiamento|irr|einstrahlung"
        r"|bestrahlungsstarke|eclairement|ensoleillement)( (before|start|1|poa))?|poa|g|g ?poa|e ?eff",
    ),
    "irradiance_after": (r"irradiance (after|end)",),
    "temperature": (
        r"cell temp(erature)?|temp(erature)? cell|t ?cell|zell(en)?temperatur"
        r"|temperatura (de |da )?(la )?ce\w+",
        r"(module|panel|pv|back( ?sheet| of module)?|module back) temp(erature)?|temp(erature)? module"
        r"|t ?mod(ule)?|modultemperatur"
        r"|temperature (du |de )?(module|cellule)|temperatura (del |do |de )?modulo",
        r"temperature thermocouple 1",
        r"temperature thermocouple 2",
        r"temp|temperature?|temperatura",
        r"cell temperature used in model",
    ),
    "string": (r"string( (id|name|no))?|array location|strang|cadena|chaine|stringa|fileira",),
    "region": (r"region|regiao|regione|bereich",),
    "time": (
        r"measurement time|timestamps?|date ?(and )?time|zeitstempel|zeitpunkt",
        r"time|(uhr)?zeit|hora|heure|ora",
    ),
    "date": (r"measurement date", r"date|datum|fecha|data"),
    "curve": (r"(curve|sweep|trace)( (id|no|number))?",),
    "modules": (r"(number of )?modules in (series|string)|modules per string",),
}
_UNIT = re.compile(
    r"[(\[]([^()\[\]]*)[)\]]\s*:?$"
    r"|(?<=\w)[\s_/]+(k?w[/_ ]?m\^?[2²]|[mk]?v|m?a|(?:°|º|deg ?)?[cfk])\s*:?$",
    re.IGNORECASE,
)
_IRRADIANCE = {"wm2": (1, 0), "kwm2": (1000, 0), "mwcm2": (10, 0), "suns": (1000, 0)}
_CONVERSIONS: dict[Role, Mapping[str, tuple[float, float]]] = {
    "voltage": {
        "v": (1, 0),
        "volt": (1, 0),
        "volts": (1, 0),
        "vdc": (1, 0),
        "mv": (0.001, 0),
        "kv": (1000, 0),
    },
    "current": {"a": (1, 0), "amp": (1, 0), "amps": (1, 0), "adc": (1, 0), "ma": (0.001, 0)},
    "irradiance": _IRRADIANCE,
    "irradiance_after": _IRRADIANCE,
    "temperature": {"c": (1, 0), "celsius": (1, 0), "f": (5 / 9, -160 / 9), "k": (1, -273.15)},
}


def plain(text: str) -> str:
    """Return a name in lower case, without accents and punctuation."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[\W_]", " ", letters.casefold()).split())


def split_unit(text: str) -> tuple[str, str]:
    match = _UNIT.search(text[:200])
    return (plain(text[: match.start()]), match[1] or match[2] or "") if match else (plain(text), "")


@lru_cache(maxsize=4096)
def _usual_role(text: str) -> tuple[Role, int] | None:
    name, _ = split_unit(text)
    for role, patterns in _NAMES.items():
        for rank, pattern in enumerate(patterns, 1):
            if re.fullmatch(pattern, name):
                return role, rank
    return None


def role_of(text: str, mapping: Mapping[Role, str]) -> tuple[Role, int] | None:
    """Return what a key or column is, and how much it is preferred for that: 0 most."""
    for role, name in mapping.items():
        if plain(name) in (plain(text), split_unit(text)[0]):
            return role, 0
    usual = _usual_role(text[:200])
    return None if usual is None or usual[0] in mapping else usual


def conversion(role: Role, unit: str, name: str) -> tuple[float, float]:
    """Return the factor and offset that bring a value to V, A, W/m² or °C."""
    spelled = re.sub(r"^(degrees|degree|deg|grad|o)(?=.)", "", plain(unit).replace(" ", ""))
    if not spelled or role not in _CONVERSIONS:
        return 1, 0
    if spelled not in _CONVERSIONS[role]:
        raise InputError(
            f"The unit {quoted(unit)} of {quoted(name)} is not known. Use V, A, W/m² and °C.",
            code="unknown_unit",
        )
    return _CONVERSIONS[role][spelled]


def is_unit(role: Role, text: str) -> bool:
    try:
        conversion(role, text, "")
    except InputError:
        return False
    return True
