"""Words that tell what a header cell, or a row that is not data, is about."""

import re
from functools import lru_cache

_TIME_NAME = re.compile(
    r"(?i)time(?!r|out)|stamp|(?<![a-z])date|epoch|unix|zeit|datum|fecha|orario|tijd|horodat|measured.on"
    r"|(?<![a-z])(?:ts|utc|gmt|data|hora|ora|heure|czas|tid|period|interval|when|day|dt)(?![a-z])|^t$"
    r"|时间|時間|日時|日期|время|дата"
)
_TIME_FORMAT = re.compile(r"(?i)(?:dd|mm|yy|tt|jj)[-/.](?:dd|mm|yy|tt|jj)|hh?:mm")
_UNIT_ATOM = (
    r"(?:[kmgµμuhcd]?(?:wh?p?|w[ .·]?(?:ac|dc|hr?s?)|va?r?h?|v[ad]c|ah?|a[ad]c"
    r"|j|hz|pa|bar|ohms?|ω|m|s|g|l|mol)"
    r"|watts?|volts?|amps?|amperes?|met(?:er|re)s?|sec(?:ond)?s?|min(?:ute)?s?|h(?:ou)?r?s?|days?"
    r"|mph|kph|kn|kts?|ft|in(?:ch(?:es)?)?|inhg|mmhg|psi|mb|rpm|lux|lx|ppm|db|rad|pct|percent|ratio"
    r"|fraction|oktas?|pu|rh|kelvin|celsius|fahrenheit|unitless|counts?|deg(?:rees?)?[ _.]?[cfk]?"
    r"|[^\x00-\x7f]{0,2} ?[cfk]|[°º%℃℉‰]|% ?rh)"
    r"(?:\^?-?[123]|[²³\ufffd]|Â²)?"
)
_UNIT = re.compile(rf"(?i)(?:{_UNIT_ATOM}|1(?=/))(?: ?[/·* ] ?{_UNIT_ATOM}){{0,3}}")
_BRACKETED = re.compile(r"[\[(]\s*([^\[\]()]*?)\s*[\])]")
_WEATHER_UNIT_AT_END = re.compile(r"(?i)(?:[°º][cf]|(?<=[ _])(?:deg[ _]?[cf]|mph|km/h|kph))$")
"""Units that need no brackets. Their values would pass for °C or m/s, where kW cannot pass for W."""
_NO_UNIT = frozenset({"", "-", "--", "---", "n/a"})
_SUMMARY = re.compile(
    r"(?i)(?:grand |sub-?)?(?:total[es]?|totaal|totaux|sum|summe|summary|somme|suma|gesamt\w*"
    r"|average|avg|mean|mittelwert|durchschnitt|moyenne|media|promedio|min|max|minimum|maximum|count"
    r"|合计|总计|合計|итого)(?![^\W\d])"
)

DEVICE_NAME = re.compile(
    r"(?i)device|inverter|serial|sensor|station|logger|string|meter|channel|disposi|gerät|source|name|tag"
    r"|(?<![a-z])(?:id|sn|inv|unit|key)(?![a-z])"
)
FAULT_WORD = re.compile(
    r"(?i)err|over|under|ovf|fault|fail|invalid|bad|miss|no ?data|time ?out|^o\.?l$|^\W+$"
)
"""What instruments write in place of a reading."""
RECORD_NAMES = frozenset({"record", "recnbr", "#"})
SIGNAL_KINDS = frozenset({"analog", "counter", "status"})
"""SMA's files give these in a row under the names."""
STATISTICS = frozenset({"avg", "min", "max", "smp", "tot", "std", "wvc", "tmx", "tmn", "med", "smm"})


@lru_cache(maxsize=4096)
def _is_time_name(text: str) -> bool:
    return bool(_TIME_NAME.search(text) or _TIME_FORMAT.search(text))


def is_time_name(text: str) -> bool:
    return _is_time_name(text[:120])


def is_summary(text: str) -> bool:
    """Tell whether a row that starts with this cell totals the others."""
    return bool(_SUMMARY.match(text))


def is_unit(text: str) -> bool:
    return text.lower() in _NO_UNIT or (
        len(text) <= 40 and bool(_BRACKETED.fullmatch(text) or _UNIT.fullmatch(text))
    )


def clean_unit(text: str) -> str | None:
    """Return the unit in a cell of a units row, without its brackets."""
    if len(text) <= 40 and (match := _BRACKETED.fullmatch(text)):
        text = match[1]
    return None if text.lower() in _NO_UNIT else text


def unit_in_name(name: str) -> str | None:
    """Find the unit in names such as ``Power [kW]``, ``Energy (Wh)`` and ``Temp, °F (S/N 123)``."""
    name = name[-200:]
    candidates = _BRACKETED.findall(name)[::-1]
    # A lone A or C in round brackets is as often a phase or an array as a unit.
    candidates = [text for text in candidates if text not in ("a", "c", "C") or f"[{text}]" in name]
    if after_comma := re.search(r", ([^,()]{2,12}?)(?: \(.*\))?$", name):
        candidates.append(after_comma[1])
    candidates += _WEATHER_UNIT_AT_END.findall(name)
    return next((text for text in candidates if len(text) <= 40 and _UNIT.fullmatch(text)), None)
