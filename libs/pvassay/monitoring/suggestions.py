"""Guess what a column measures from its name and unit. A user confirms the guess."""

import re
from typing import Literal

from pvassay._base import Frozen
from pvassay.units import Aggregation, Quantity, base_unit, parse_unit

Device = Literal["meter", "inverter", "combiner", "pyranometer", "reference_cell"]


class Suggestion(Frozen):
    """What a column probably holds."""

    quantity: Quantity | None
    """None when the column must not stand for one: a minimum, maximum or deviation, one phase, a
    setpoint, a modeled value, a raw sensor signal, or a pyranometer whose plane is not named."""
    unit: str | None
    """The stated unit, or else one written in the name."""
    aggregation: Aggregation
    device: Device | None = None
    """What takes the reading, when the name tells."""
    certain: bool = True
    """False when the name leaves the quantity open, like a bare "Temp". Prefer certain columns."""


_Guess = tuple[Quantity | None, bool]

# Patterns match whole words of a name that was split at punctuation, digits and case changes.
_STATE = (
    r"\w*(status|state|fault|alarm|error)s?|stato|warn(ing)?s?|flags?|mode|code|door|valid|health|evt|event"
    r"|diag|qual(ity)?|relay|errore"
)
_NOT_A_READING = (
    r"limit\w*|set ?point|sp|target|command|cmd|expected|estimated?|predicted|forecast|model+ed|simulated"
    r"|theoretical|possible|available|potential|rated|nominal|nameplate|capacity|clear( ?sky)?|curtail\w*"
    r"|loss(es)?|lss|il|thd|t (mx|mn)|normali[sz]ed|specific|corrected|sensitivity"
)
_AUXILIARY = r"batt\w*|bess|ups|load|aux\w*|consum\w*|import\w*|supply|logger|heater|isolation|leak\w*"
_SPREAD = r"std\w*|st ?dev|sd|sigma|deviation|variance"
_PHASE = r"(phase|phs|ph) ?[abc123]|l [123]|[abc] phase|p [abc]$"
_DC = r"[pviuw]? ?dc(in)?|mpp\w*|[pvi]mp|[vi] ?pv(in)?|string|str|combiner|cb|shunt|array|fotov\w*"
_AC = r"[pviuw]?ac|grid|griglia|netz\w*|line|[vi] ?[abc]|phase|phs|meter|mtr"
_TEMPERATURE = r"\w*temp(erat\w*|s)?[cf]?|tmp|t|tc|rtd|t(amb|air|mod|cell|bom|a)|dry ?bulb"
_IRRADIANCE = (
    r"\w*irr(ad\w*)?|\w*strahlung|\w*radiation|insolation|poa\w*|rpoa|g[hnt]i|d[hn]i|gpoa|pyr\w*|sun"
    r"|glob(al| (inc|hor|bak))|diff hor|diffuse|direct normal|plane of array|ref ?cell|slr"
)
_POA = r"\w*poa\w*|plane of array|in ?plane|gti|gii|tilt(ed)?|inclined|glob inc"
_GHI = r"ghi|horiz\w*|hor"
_WIND = r"wind\w*|ws|wspd|wd|wdir|anemo\w*|vento|viento"

_DEVICES: tuple[tuple[Device, str], ...] = (
    ("reference_cell", r"ref(erence)? ?(cell|module)|rc|si ?sensor|imt"),
    ("pyranometer", r"pyra|pyr|pyro|p[iy]ran\w*|cmp|smp|sr \d\d|psp|kipp|hukseflux"),
    ("combiner", r"combiner|cb|scb|shunt|string|str"),
    ("inverter", r"inv(erter)?s?|pcs|wr|wechselrichter|inversor|onduleur"),
    ("meter", r"(power|rev|prod|main)?meter(ing)?|mtr|revenue|poi|pcc|poc|e grid"),
)
_SIMPLE: tuple[tuple[Quantity, str], ...] = (
    ("power_factor", r"power ?factor|pf|cos ?(phi|φ)"),
    ("frequency", r"freq\w*|hz"),
    ("albedo", r"albedo"),
    ("cloud_cover", r"cloud\w*|sky ?cover|tcc"),
    ("relative_humidity", r"rh|\w*humid\w*"),
    ("pressure", r"\w*pres(s(ure)?)?|baro\w*|bp"),
    ("precipitation", r"rain\w*|precip\w*|prcp"),
    ("snow_depth", r"snow ?(depth|height)"),
    ("soiling_ratio", r"soiling ratio"),
    ("tracker_angle", r"(tracker|trk|tcu)\b.*\b(angle|position|pos|tilt|rotation)|phi ang"),
)
_BY_UNIT: dict[str | None, Quantity] = {"Hz": "frequency", "m/s": "wind_speed"}

# Units and abbreviations that a split at case changes would tear apart.
_MIXED_CASE = re.compile(r"((?<![a-z])[kKmM](Wh?|VA[Rr]?h?|V|Pa|Bar)|kWh?|[VIPU](DC|AC|PV)in)(?![a-z])")
_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+|\d+")
_UNIT_IN_WORDS = (
    (r"kw (per )?m 2", "kW/m²"),
    (r"w ?(per )?m 2", "W/m²"),
    (r"m s|mps", "m/s"),
    (r"km ?h|kph", "km/h"),
    (r"deg ?c|celsius", "°C"),
    (r"deg ?f|fahrenheit", "°F"),
)
_UNIT_WORD = re.compile(
    r"[kmg]w(h|ac|dc)?|wh|milliwh?|(kilo|mega)?watts?|[km]?va(r|rh|h)|[km]va|mv|kv|volts?|amps?|hz|mph|knots|[hk]pa|mbar"
    r"|pct|percent|oktas?|deg"
)
# Short words that are units only beside the right kind of name: "Temp_C", but not "Block_C_Power".
_SHORT_UNITS = (
    (
        _TEMPERATURE,
        r"(?:temp\w*|tmp|t\w*|rtd|air|amb\w*|mod\w*|bulb)(?: \d+)? ?\b([cfk])|temp([cf])|air t([cf])",
    ),
    (_WIND, r"(ms)"),
    (r"rain\w*|precip\w*|snow", r"(mm|cm)"),
    (r"power|p|pac|pdc|pwr", r"(w)"),
    (r"volt\w*|batt\w*", r"(v)"),
    (r"current|load|batt\w*", r"(?:current|load|batt\w*) (a)"),
)


class _Name:
    """A column's name as lower-case words, with the unit that goes with it."""

    def __init__(self, name: str, unit: str | None) -> None:
        name = name[:300].replace("²", "2")
        # A station's description, such as "(with POA GHI)", may say nothing about this sensor.
        plain = re.sub(r"(?i)\((?=[^()]*poa)(?=[^()]*ghi)[^()]*\)|\bw/ ", " ", name)
        plain = re.sub(r"(?i)\([^()]*(poa|ghi)[^()]*\)(?=.*(temp|wind))", " ", plain)
        plain = _MIXED_CASE.sub(lambda match: f" {match[0].replace('mW', 'milliW').lower()} ", plain)
        words = " ".join(_WORD.findall(plain)).lower()
        self.text = re.sub(r"\b(pwr|power) (mtr|meter)(?=( \d+)? [a-z])", "meter", words)
        self.unit = (unit or "").strip() or self._written_unit(name)
        known = parse_unit(self.unit)
        self.base = known.base if known else None

    def has(self, pattern: str) -> bool:
        return re.search(rf"\b(?:{pattern})\b", self.text) is not None

    def _written_unit(self, name: str) -> str | None:
        for text in reversed(re.findall(r"[\[(]([^\[\]()]+)[\])]", name) + re.findall("°[CF]|%", name)):
            if known := parse_unit(text):
                return known.symbol
        for pattern, symbol in _UNIT_IN_WORDS:
            if self.has(pattern):
                return symbol
        for word in reversed(self.text.split()):
            if _UNIT_WORD.fullmatch(word) and (known := parse_unit(word)):
                return known.symbol
        for context, pattern in _SHORT_UNITS:
            if self.has(context) and (match := re.search(rf"\b(?:{pattern})\b", self.text)):
                letters = match[match.lastindex or 0]
                known = parse_unit("m/s" if letters == "ms" else letters)
                return known.symbol if known else None
        return None


def suggest(name: str, unit: str | None = None) -> Suggestion | None:
    """Suggest a quantity, unit and aggregation for a column, or None when its name tells nothing."""
    column = _Name(name, unit)
    quantity, certain = _quantity(column)
    statistic = _statistic(column)
    device = _device(column)
    if device == "inverter" and column.has(r"total|sum|all") and not column.has(r"\d+"):
        device = None  # adding it to the single inverters would count them twice

    aggregation: Aggregation = statistic or "mean"
    if quantity in ("state", "ac_energy", "dc_energy"):
        per_interval = quantity != "state" and column.has(r"interval|delta|sum|wh tot|[km]wh tot")
        aggregation = statistic or ("sum" if per_interval else "last")
    elif column.has(_SPREAD):
        aggregation = "direction_spread" if quantity == "wind_direction" else "mean"
        quantity = None
    elif statistic:
        quantity = None
    elif quantity == "wind_direction":
        aggregation = "direction"
    elif quantity == "precipitation":
        aggregation = "last" if column.has(r"daily|today|cum\w*|accum\w*") else "sum"

    if quantity and quantity != "state":
        expected = base_unit(quantity)
        fits = column.base in (None, expected) or (column.base, expected) == ("deg", "°C")
        if not fits or column.has(_NOT_A_READING):
            quantity = None
    if quantity is None and column.base is None and aggregation == "mean":
        return None
    return Suggestion(
        quantity=quantity,
        unit=column.unit,
        aggregation=aggregation,
        device=device,
        certain=certain and quantity is not None,
    )


def _device(column: _Name) -> Device | None:
    return next((device for device, pattern in _DEVICES if column.has(pattern)), None)


def _statistic(column: _Name) -> Literal["min", "max"] | None:
    if column.has(r"max(imum)?|peak|gusts?"):
        return "max"
    # "15 min" is an averaging period, unless the name ends there, as in "Pyra1_Min".
    minutes = column.has(r"(1|5|10|15|30|60) min \w+") and not column.has(r"min \d+$")
    return "min" if column.has(r"min(imum)?") and not minutes else None


def _quantity(column: _Name) -> _Guess:
    base, has = column.base, column.has
    if base is None and has(_STATE):
        return "state", True
    if base == "°C" or (base in (None, "deg") and has(_TEMPERATURE) and not has("power")):
        return _temperature(column)
    if base == "W/m²":
        return _irradiance(column)
    if base not in ("W", "Wh", "V", "A", "var", "VA"):
        for quantity, pattern in _SIMPLE:
            if has(pattern):
                return quantity, True
        if has(_WIND):
            if has(r"\w*dir(ection)?|wd|\w*richtung") or base == "deg":
                return "wind_direction", True
            is_speed = base == "m/s" or has(
                r"\w*speed|w?spd|ws|vel\w*|gusts?|\w*geschwindigkeit|wind( \d+)?$"
            )
            return ("wind_speed" if is_speed else None), True
        if base in _BY_UNIT:
            return _BY_UNIT[base], False
    if has(_IRRADIANCE) and not has(r"power|inv(erter)?|meter|kw|mw"):
        return _irradiance(column)
    return _electrical(column)


def _temperature(column: _Name) -> _Guess:
    has = column.has
    if has(r"dew\w*|wet|soil|water|sky|chill|index|delta|diff\w*|coef\w*|corr\w*|irt"):
        return None, False
    if has(
        r"inv(erter)?|pcs|igbt|heat ?sink|cabinet|enclosure|internal|indoor|room|transformer|xfmr|oil|batt\w*"
        r"|logger|cr \d+|p temp|cjc|ref|refcell|reference|pyr\w*|cmp|uv\w*|body|case|board|cpu|motor"
    ):
        return "temp_device", True
    if has(r"t?amb\w*|t?air\w*|dry ?bulb|outdoor|outside|ta|t 2 m|umgebung\w*|au(ß|ss)en\w*|luft\w*"):
        return "temp_air", True
    if has(r"t?mod(ul\w*|temp)?|t?bom|t?cell|back\w*|array|pv"):
        return "temp_module", True
    if has(r"panel|rtd|tc") or has(r"(weather|met)\b.*\btemp \d+$"):  # "panel" may be a logger's
        return "temp_module", False
    if has(_TEMPERATURE) and not has(_IRRADIANCE):
        return "temp_air", has(r"weather|met|meteo")
    return None, False


def _irradiance(column: _Name) -> _Guess:
    has = column.has
    if has(r"pyrg\w*|pir|ir|infrared|long ?wave|lw"):
        return ("net_infrared", False) if not has(r"down\w*|up\w*") else (None, False)
    if has(r"uv\w*|par|gni|dii|net|eff|effective|top|mid|soil\w*|dirty|r|trp|shd") or has(
        r"(beam|dif s?|alb) \w*inc"
    ):
        return None, False
    if column.base is None and has(r"insolation|irradiation|energy|angle|azimuth|count|volt\w*|current"):
        return None, False
    if has(r"rear\w*|back\w*|rpoa|glob bak"):
        return "poa_rear", True
    if has(r"bak|gnd"):  # parts of the rear irradiance in PVsyst
        return None, False
    if has(r"reflect\w*|albedo\w*|rhi|upwelling"):
        return "reflected_irradiance", False
    if has(r"dhi|dif+(use)?|pyrad"):
        return "dhi", True
    if has(r"dni|direct|beam|pyrh\w*|nip"):
        return (None, False) if has(_GHI) else ("dni", True)
    if has(_POA) != has(_GHI):
        return ("poa" if has(_POA) else "ghi"), True
    if has(r"glob(al)?\w*|slr|sun 2$"):  # AlsoEnergy's stations log POA as Sun and GHI as Sun2
        return "ghi", False
    if has(r"sun$|ref(erence)? ?cell|irr(ad\w*)?|einstrahlung") and not has(r"pyra\w*"):
        return "poa", False
    return None, False


def _electrical(column: _Name) -> _Guess:
    base, has = column.base, column.has
    if has(_AUXILIARY):
        return None, False
    dc = has(_DC) and not has(r"[pviuw]?ac")
    sided = dc or has(_AC)
    if base == "var" or (base in (None, "W") and has(r"reactive|\w*blind\w*|varac|va rac|var|q|qac")):
        return "reactive_power", True
    if base == "VA" or (base in (None, "W") and has(r"apparent|schein\w*")):
        return "apparent_power", True
    if base == "Wh" or (base is None and has(r"energ\w*|yield|ertrag|e ?(tot(al)?|day|today)")):
        # Which of "delivered" and "received" is generation depends on how the meter is wired.
        return ("dc_energy" if dc else "ac_energy"), not has(r"e?del\w*|e?rec\w*|in")
    if base == "V" or (base is None and has(r"volt\w*|[vu] ?(dc|ac|pv|mp)(in)?|v [abc]|v[abc]|spannung")):
        return ("dc_voltage" if dc else "ac_voltage") if sided else None, True
    if base == "A" or (base is None and has(r"current|i ?(dc|ac|pv|mp)(in)?|i [abc]|i[abc]|strom")):
        return ("dc_current" if dc else "ac_current") if sided else None, True
    named = has(
        r"\w*power|pwr|p ?(ac|dc|mp)|w(ac|dc)|\w*leistung|poten[zc]i?a|puissance|e grid|(meter|inv) (\d+ )?p"
    )
    if (base == "W" or (base is None and named)) and not has(_PHASE):
        return ("dc_power" if dc else "ac_power"), named or sided or _device(column) is not None
    return None, False
