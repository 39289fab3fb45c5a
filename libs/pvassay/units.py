"""Quantities, their base units, and units as loggers and vendors spell them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pvassay.errors import InputError

__all__ = [
    "Aggregation",
    "Converted",
    "Quantity",
    "Unit",
    "base_unit",
    "check_magnitude",
    "check_unit",
    "parse_unit",
    "to_base",
]

Quantity = Literal[
    "ac_power", "dc_power", "reactive_power", "apparent_power", "ac_energy", "dc_energy",
    "ac_voltage", "dc_voltage", "ac_current", "dc_current", "power_factor", "frequency",
    "poa", "poa_rear", "ghi", "dni", "dhi", "reflected_irradiance", "net_infrared", "albedo",
    "temp_air", "temp_module", "temp_device", "wind_speed", "wind_direction", "cloud_cover",
    "relative_humidity", "pressure", "precipitation", "snow_depth", "soiling_ratio", "tracker_angle", "state",
]  # fmt: skip

Aggregation = Literal["mean", "min", "max", "sum", "last", "direction", "direction_spread"]

_V = TypeVar("_V")
_INF = math.inf

# Base unit, then the lowest and highest reading that a working sensor can give. The limits are
# wide on purpose: they find a wrong unit, and leave doubtful samples to the quality flags.
_QUANTITIES: dict[Quantity, tuple[str | None, float, float]] = {
    "ac_power": ("W", -2e10, 2e10),
    "dc_power": ("W", -2e10, 2e10),
    "reactive_power": ("var", -2e10, 2e10),
    "apparent_power": ("VA", -2e10, 2e10),
    "ac_energy": ("Wh", -_INF, _INF),
    "dc_energy": ("Wh", -_INF, _INF),
    "ac_voltage": ("V", -10, 1.2e6),
    "dc_voltage": ("V", -3500, 3500),
    "ac_current": ("A", -1e6, 1e6),
    "dc_current": ("A", -1e6, 1e6),
    "power_factor": ("fraction", -1.01, 1.01),
    "frequency": ("Hz", 0, 100),
    "poa": ("W/m²", -100, 2000),
    "poa_rear": ("W/m²", -100, 2000),
    "ghi": ("W/m²", -100, 2000),
    "dni": ("W/m²", -100, 1450),
    "dhi": ("W/m²", -100, 1200),
    "reflected_irradiance": ("W/m²", -100, 1500),
    "net_infrared": ("W/m²", -400, 200),
    "albedo": ("fraction", -0.1, 1.5),
    "temp_air": ("°C", -90, 60),
    "temp_module": ("°C", -90, 110),
    "temp_device": ("°C", -90, 200),
    "wind_speed": ("m/s", -1, 75),
    "wind_direction": ("deg", -180, 540),
    "cloud_cover": ("fraction", -0.01, 1.13),  # 9 oktas is the code for an obscured sky
    "relative_humidity": ("fraction", 0, 1.1),
    "pressure": ("Pa", 30_000, 115_000),
    "precipitation": ("mm", 0, _INF),
    "snow_depth": ("mm", -500, 15_000),
    "soiling_ratio": ("fraction", 0, 1.5),
    "tracker_angle": ("deg", -360, 360),
    "state": (None, -_INF, _INF),
}
_MISSING_CODES = (-99999, -9999, -7999, -6999, -999.9, -999, -99.9, 6999, 7999, 9999, 99999)
_TOLERATED_SHARE = 0.1
_TOLERATED_SAMPLES = 3


@dataclass(frozen=True)
class Unit:
    """A unit and the way to its base unit: ``(value + offset) * factor``."""

    symbol: str
    base: str
    factor: float = 1.0
    offset: float = 0.0


class Converted(NamedTuple, Generic[_V]):
    """Values after conversion, and their base unit: None when they were left alone."""

    values: _V
    unit: str | None


_SQUARE_METER = r"(?:(?:/|per)(?:m|meter)(?:2|squared|sq|°)?|(?:/|per)?(?:sq|square)(?:m|meter)|m-?2)"
_PER = "(?:/|per|p)"
_DEGREE = "(?:°|deg|degree|grad)"

# Spellings are matched after _plain(): lower case, singular, no spaces or dots.
_SPELLINGS: tuple[tuple[str, Unit], ...] = (
    (f"(?:w|watt){_SQUARE_METER}", Unit("W/m²", "W/m²")),
    (f"(?:kw|kilowatt){_SQUARE_METER}", Unit("kW/m²", "W/m²", 1e3)),
    ("mw/cm2", Unit("mW/cm²", "W/m²", 10)),
    (f"wh{_SQUARE_METER}", Unit("Wh/m²", "Wh/m²")),
    (f"kwh{_SQUARE_METER}", Unit("kWh/m²", "Wh/m²", 1e3)),
    (f"j{_SQUARE_METER}", Unit("J/m²", "Wh/m²", 1 / 3600)),
    (f"kj{_SQUARE_METER}", Unit("kJ/m²", "Wh/m²", 1e3 / 3600)),
    (f"mj{_SQUARE_METER}", Unit("MJ/m²", "Wh/m²", 1e6 / 3600)),
    (f"{_DEGREE}?(?:c|cel|cel[sc]ius|centigrade)|c{_DEGREE}", Unit("°C", "°C")),
    (f"{_DEGREE}?(?:f|fah?renheit)|f{_DEGREE}", Unit("°F", "°C", 5 / 9, -32)),
    (f"{_DEGREE}?(?:k|kelvin)", Unit("K", "°C", 1, -273.15)),
    (f"(?:m|meter){_PER}(?:s|sec|second)|ms-1", Unit("m/s", "m/s")),
    (f"(?:km|kilometer){_PER}?(?:h|hr|hour)(?:-1)?|kph", Unit("km/h", "m/s", 1 / 3.6)),
    (f"(?:mi|mile){_PER}(?:h|hr|hour)|mph", Unit("mph", "m/s", 0.44704)),
    (f"(?:ft|feet){_PER}(?:s|sec|second)|fps", Unit("ft/s", "m/s", 0.3048)),
    ("knot|kts?|kn", Unit("kn", "m/s", 1852 / 3600)),
    (f"{_DEGREE}|degs", Unit("deg", "deg")),
    ("rad|radian", Unit("rad", "deg", 180 / math.pi)),
    ("%|%rh|rh%|pct|percent(?:age)?", Unit("%", "fraction", 0.01)),
    ("o[kc]ta|eighth", Unit("okta", "fraction", 0.125)),
    ("tenth", Unit("tenths", "fraction", 0.1)),
    ("fraction|ratio|pu|0-1", Unit("fraction", "fraction")),
    ("hz|hertz", Unit("Hz", "Hz")),
    ("pa|pascal", Unit("Pa", "Pa")),
    ("hpa|hectopascal|mb|mbar|millibar", Unit("hPa", "Pa", 100)),
    ("kpa|kilopascal", Unit("kPa", "Pa", 1e3)),
    ("bar", Unit("bar", "Pa", 1e5)),
    ("inhg", Unit("inHg", "Pa", 3386.389)),
    ("mmhg|torr", Unit("mmHg", "Pa", 133.322387415)),
    ("psi", Unit("psi", "Pa", 6894.757293168)),
    ("mm|millimeter", Unit("mm", "mm")),
    ("cm|centimeter", Unit("cm", "mm", 10)),
    ("m|meter", Unit("m", "mm", 1e3)),
    ("in|inch|inches", Unit("in", "mm", 25.4)),
    ("ohm|ω", Unit("Ω", "Ω")),
    ("k(?:ohm|ω)", Unit("kΩ", "Ω", 1e3)),
)
_ELECTRICAL = {
    "w": "W", "watt": "W", "wh": "Wh", "whr": "Wh", "watthour": "Wh", "v": "V", "volt": "V",
    "a": "A", "amp": "A", "ampere": "A", "va": "VA", "voltampere": "VA", "var": "var",
    "vah": "VAh", "varh": "varh", "ah": "Ah",
}  # fmt: skip
_PREFIXES = {"": 1.0, "µ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIX_WORDS = {
    "micro": "µ",
    "u": "µ",
    "μ": "µ",
    "milli": "m",
    "kilo": "k",
    "mega": "M",
    "giga": "G",
    "g": "G",
}
_PREFIXED = re.compile(f"(|k|m|{'|'.join(_PREFIX_WORDS)})({'|'.join(_ELECTRICAL)})(?:ac|dc|rms|p|e|el)?")
_PLURAL = re.compile(
    r"(watt|volt|amp|ampere|hour|meter|mile|degree|knot|o[kc]ta|bar|ohm|pascal|radian|th|var)s"
)
# What a degree sign or a raised 2 becomes after a trip through the wrong code page.
_DAMAGED = re.compile("(?:ï¿½|Ã‚|[ÂВ¬┬]|[°º˚∞¡ø░\ufffd?])+")


def _plain(unit: str) -> str:
    text = re.sub("(?:Ã‚)?[ÂВ¬┬]?[²≤ý▓І]", "2", unit.strip())
    text = unicodedata.normalize("NFKC", _DAMAGED.sub("°", text))
    return re.sub(r"[\s_.·*^()\[\]{}\"']|(?<=[a-zA-Z])-(?=[a-zA-Z])", "", text.replace("−", "-"))


def _electrical(plain: str, folded: str) -> Unit | None:
    if not (match := _PREFIXED.fullmatch(folded)):
        return None
    prefix, base = _PREFIX_WORDS.get(match[1], match[1]), _ELECTRICAL[match[2]]
    if match[1] == "m" and base not in ("V", "A", "Ah"):
        # Only "mW" written with care is a milliwatt. A name folded to lower case was "MW": no plant
        # logs milliwatts, and none logs megavolts or megaamperes.
        prefix = "m" if plain[0] == "m" and plain[1].isupper() else "M"
    return Unit(prefix + base, base, _PREFIXES[prefix])


@lru_cache(maxsize=1024)
def parse_unit(unit: str | None) -> Unit | None:
    """Return the unit that a spelling stands for, or None when it is absent or unknown."""
    if not unit or len(unit) > 60:
        return None
    plain = _plain(unit)
    folded = _PLURAL.sub(r"\1", plain.lower().replace("metre", "meter"))
    for pattern, known in _SPELLINGS:
        if re.fullmatch(pattern, folded):
            return known
    return _electrical(plain, folded)


def base_unit(quantity: Quantity) -> str | None:
    """Return the unit that computations use for a quantity. A state has none."""
    return _QUANTITIES[quantity][0]


def to_base(values: _V, unit: str | None) -> Converted[_V]:
    """Convert a number, array or Series to its base unit, and return ``(values, base unit)``.

    With no unit or an unknown one, the values come back as they are and the base unit is None.
    """
    known = parse_unit(unit)
    if known is None:
        return Converted(values, None)
    if known.factor == 1 and known.offset == 0:
        return Converted(values, known.base)
    return Converted((values + known.offset) * known.factor, known.base)  # type: ignore[operator, arg-type]


def check_unit(name: str, unit: str | None, quantity: Quantity) -> None:
    """Refuse a channel whose unit measures something else. An absent or unknown unit passes."""
    known, base = parse_unit(unit), base_unit(quantity)
    if known is None or base is None or known.base == base:
        return
    if known.base == "deg" and base == "°C":  # loggers write "Deg" for temperatures too
        return
    remedy = "Choose another channel, or correct this one's unit."
    if (known.base, base) in {("Wh", "W"), ("Wh/m²", "W/m²")}:
        remedy = f"That is energy, not power. {remedy}"
    elif known.base in ("V", "A", "Ω") and base in ("W/m²", "°C"):
        remedy = "A raw sensor signal needs a calibration first."
    raise InputError(
        f"{name!r} is in {known.symbol}, but is used as {quantity}, which needs a unit like {base}. {remedy}",
        code="wrong_unit",
    )


def check_magnitude(
    name: str,
    values: ArrayLike,
    quantity: Quantity,
    unit: str | None,
    *,
    nameplate_w: float | None = None,
    daylight: bool = False,
) -> None:
    """Refuse values that the quantity cannot take, which nearly always means a wrong unit.

    ``values`` are **already in the base unit**; ``unit`` is what the channel declares, for the
    message. Missing values, loggers' codes for them, and a tenth of the rest (or three samples, when
    they are the minority) may be out of range. Power may reach twice ``nameplate_w``.
    ``daylight`` says that the values include hours of sun, so that values a thousand times too
    small are refused too. Nothing is ever rescaled.
    """
    base, low, high = _QUANTITIES[quantity]
    data = np.asarray(values, dtype=np.float64).ravel()
    data = data[np.isfinite(data) & ~np.isin(data, _MISSING_CODES)]
    if not data.size:
        return
    rating = nameplate_w if base == "W" else None
    if rating:
        low, high = -2 * rating, 2 * rating
    if not unit:
        reading = f"{name!r} has no unit and was read as {base}"
    elif parse_unit(unit) is None:
        reading = f"{name!r} has the unknown unit {unit!r} and was read as {base}"
    else:
        reading = f"{name!r} was read in its stated unit, {unit}"
    against = f" with a nameplate of {rating:,.0f} W" if rating else ""
    remedy = "Set the unit that its values are really in, or choose another channel."

    outside = np.sort(data[(data < low) | (data > high)])
    if outside.size > max(_TOLERATED_SHARE * data.size, min(_TOLERATED_SAMPLES, data.size / 2)):
        raise InputError(
            f"{reading}. Then {outside.size:,} of its {data.size:,} values, such as "
            f"{_figure(outside[outside.size // 2])} {base}, are impossible for {quantity}{against}: "
            f"the range is {_figure(low)} to {_figure(high)} {base}. {remedy}",
            code="implausible_values",
        )
    floor = rating / 200 if rating else 2.5 if quantity in ("poa", "ghi") else None
    if daylight and floor and 0 < (peak := float(np.quantile(data, 0.99))) < floor:
        raise InputError(
            f"{reading}. Then it reaches only {_figure(peak)} {base} in daylight, which is too little "
            f"for {quantity}{against}. {remedy}",
            code="implausible_values",
        )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
