"""NIST's three arrays in Gaithersburg, Maryland, and what their loggers' columns hold.

The facts are from NIST's report on their data acquisition systems (Table 2-1 and Appendix E), and the
temperature coefficient from the CEC module database. Both the loggers' names (``RTD_C(1)``, ``Pyra1_mV``)
and those of the public files (``RTD_C_Avg_1``, ``Pyra1_Wm2_Avg``) are known.
"""

import re
from collections.abc import Mapping
from typing import Literal

from pvassay._base import Frozen
from pvassay.monitoring.suggestions import suggest
from pvassay.site import Array, Site
from pvassay.units import Aggregation, Quantity

PresetId = Literal["nist_canopy", "nist_ground", "nist_roof"]


class ChannelRole(Frozen):
    """What a column holds at one site."""

    unit: str | None = None
    quantity: Quantity | None = None
    aggregation: Aggregation = "mean"
    array: str | None = None


class Preset(Site):
    """A known plant."""

    id: PresetId
    name: str


def _preset(
    id: PresetId, place: tuple[float, float, float], *arrays: tuple[str, int, int, int, int]
) -> Preset:
    described = [
        Array(
            id=name,
            modules=modules,
            stc_w=235,
            tilt_deg=tilt,
            azimuth_deg=azimuth,
            ac_limit_w=limit_kw * 1000,
            gamma_per_k=-0.00458,
            modules_per_string=12,
        )
        for name, modules, tilt, azimuth, limit_kw in arrays
    ]
    latitude, longitude, altitude_m = place
    return Preset(
        id=id,
        name=f"NIST {id.removeprefix('nist_').title()} Array",
        latitude=latitude,
        longitude=longitude,
        altitude_m=altitude_m,
        timezone="-05:00",
        arrays=tuple(described),
    )


# The canopies are symmetric, so each side gets half of the modules and of the one inverter.
PRESETS: Mapping[PresetId, Preset] = {
    preset.id: preset
    for preset in (
        _preset(
            "nist_canopy", (39.1385, -77.2155, 137), ("east", 516, 5, 90, 130), ("west", 516, 5, 270, 130)
        ),
        _preset("nist_ground", (39.1319, -77.2141, 138), ("ground", 1152, 20, 180, 260)),
        _preset("nist_roof", (39.1354, -77.2156, 149), ("roof", 312, 10, 180, 75)),
    )
}

COMBINER_STRINGS: Mapping[PresetId, tuple[int, ...]] = {"nist_ground": (14, 14, 14, 14, 14, 14, 12)}
"""The report gives only the total, 96. This split is the one that the measured currents show."""

_Roles = dict[str, tuple[Quantity | None, str | None]]

_SENSORS: dict[PresetId, _Roles] = {
    "nist_canopy": {
        "Pyra1|RefCell1": ("poa", "west"),
        "Pyra2": ("ghi", None),
        "Pyra3|RefCell2": ("poa", "east"),
        "RTD3": ("temp_module", "west"),
        "RTD[124-9]": ("temp_module", "east"),
    },
    "nist_ground": {
        "Pyra1": ("ghi", None),
        "Pyra2|RefCell1": ("poa", "ground"),
        "RTD[1-9]": ("temp_module", "ground"),
    },
    "nist_roof": {
        "Pyra[124-8]|RefCell2": ("ghi", None),
        "Pyra3|RefCell1": ("poa", "roof"),
        "RefCell3": (None, None),  # never cleaned: it measures soiling
        "RTD[1-7]": ("temp_module", "roof"),
    },
}
# The installer's sensors and the inverter's own readings get no quantity, so that defaults do not mix
# them with NIST's calibrated instruments.
_COMMON: _Roles = {
    "PwrMtrP": ("ac_power", None),
    "PwrMtrErec": ("ac_energy", None),
    "InvVDVoltage": ("dc_voltage", None),
    r"ShuntCurrent\d": ("dc_current", None),
    "AmbTemp": ("temp_air", None),
    "RTD10|CR1000Temp": ("temp_device", None),
    "WindSpeedAve": ("wind_speed", None),
    "WindDir(Ave)?": ("wind_direction", None),
    r"DoorOpen|Chg\w+|CkBatt|\w+Faults?\d?|\w*Warn\w*|Inv(Op|PVM)Stat\w+": ("state", None),
}
_AGGREGATIONS: dict[str, Aggregation] = {
    r"WindRef|DoorOpen|Chg\w+|PwrMtrFreqMin": "min",
    r"CkBatt|Qloss|\w+Faults?\d?|\w*Warn\w*|InvPVMStatus|\w+Max|WindSpeed|(Inv|Shunt|PwrMtr)E\w+": "max",
    r"InvOpStat\w+": "last",
    "WindDir(Ave)?": "direction",
    "WindDirStdDev": "direction_spread",
}
_UNITS = {"Wm2": "W/m²", "C": "°C", "ms": "m/s", "kVAR": "kvar", "kVARh": "kvarh", "kOhm": "kΩ"}
_NAME = re.compile(
    r"(?P<stem>[A-Za-z0-9]+)(?:_(?P<unit>Wm2|C|ms|deg|m?V|A|Ah|kWh?|kVA|kVARh?|kOhm))?"
    r"(?:_(?:Avg|Min|Max|Tot))?(?:_(?P<number>\d+)|\((?P<index>\d+)\))?"
)


def channel_role(name: str, unit: str | None = None, preset: PresetId | None = None) -> ChannelRole | None:
    """Say what a column holds: from a preset, or else by :func:`suggest`. None means that nothing tells."""
    if preset is None:
        guess = suggest(name, unit)
        return ChannelRole(**guess.model_dump(exclude={"device", "certain"})) if guess else None
    if not (match := _NAME.fullmatch(name)):
        return None
    stem, written = match["stem"] + (match["number"] or match["index"] or ""), match["unit"]
    roles = (_SENSORS[preset] | _COMMON).items()
    quantity, array = next((role for key, role in roles if re.fullmatch(key, stem)), (None, None))
    if written in ("kVAR", "kVA", "kVARh"):  # these share their stems with real power and energy
        quantity = None
    rules = (rule for key, rule in _AGGREGATIONS.items() if re.fullmatch(key, stem))
    aggregation = "min" if (stem, written) == ("Battery", "V") else next(rules, "mean")
    if name == "WindSpeed_ms":  # the one-second samples, of which the minute table keeps the highest
        quantity, aggregation = "wind_speed", "mean"
    role = ChannelRole(
        unit=_UNITS.get(written, written) or unit, quantity=quantity, aggregation=aggregation, array=array
    )
    return None if role == ChannelRole(unit=unit) and not written else role
