"""Bring a scan's samples to the module's frame and to one irradiance and temperature."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvassay._base import Caveat, Floats, Mask
from pvassay.cpv.clock import between_readings, sample_times
from pvassay.cpv.options import CharacterizationOptions
from pvassay.cpv.pointing import module_offsets
from pvassay.errors import InputError, InsufficientDataError
from pvassay.geometry import sun_position
from pvassay.site import Site

MIN_SAMPLES = 20

_FARTHEST_OFFSET_DEG = 45
_CLEAR_SHARE, _DIMMEST_CLEAR_W_M2 = 0.8, 200.0
_POSSIBLE = {
    "tracker_azimuth_deg": (-720, 720),
    "tracker_elevation_deg": (-90, 180),
    "x_deg": (-180, 180),
    "y_deg": (-180, 180),
    "power_w": (-1e9, 1e9),
    "current_a": (-1e6, 1e6),
    "dni_w_m2": (-100, 1450),
    "module_temp_c": (-60, 150),
}
_CAUSES = {
    "missing": "have a missing or impossible value in {columns}. Check those columns and their units",
    "night": "were taken at night, with the sun below the horizon. Check the clock's time zone and the "
    "site's latitude and longitude",
    "cloudy": "have a DNI under {dni:g} W/m², as under cloud or at night. Scan under a clear sky, check "
    "DNI's unit, or lower min_dni_w_m2",
    "off_sun": f"point over {_FARTHEST_OFFSET_DEG}° from the sun. Check the clock's time zone, the site's "
    "longitude, and that azimuth runs clockwise from north",
}


@dataclass(frozen=True, eq=False)
class Corrected:
    """All rows of a scan, with those that can be used marked."""

    rows: pd.DataFrame
    """The scan with ``x_deg``, ``y_deg``, the corrected output and ``removed_by``."""
    usable: Mask
    points: Floats
    """Offsets of the usable rows, a row of x and y for each."""
    output: Floats
    """Corrected output of the usable rows."""
    in_watts: bool
    tracked: bool
    """Whether the offsets were found from tracker angles and the sun."""
    min_dni_w_m2: float | None
    warnings: list[Caveat]


def correct(scan: pd.DataFrame, options: CharacterizationOptions, site: Site | None) -> Corrected:
    """Follow the sun's motion, divide by DNI, correct for temperature and set aside what is unusable."""
    rows = scan.reset_index(drop=True)
    tracked = not {"x_deg", "y_deg"} <= set(rows)
    measured = "power_w" if "power_w" in rows else "current_a"
    needed = [
        *(("tracker_azimuth_deg", "tracker_elevation_deg") if tracked else ("x_deg", "y_deg")),
        measured,
    ]
    if absent := [name for name in needed + ["time"] * tracked if name not in rows]:
        raise InputError(f"The scan lacks {', '.join(absent)}. See read_scan.", code="missing_column")
    names = needed + [name for name in ("dni_w_m2", "module_temp_c") if name in rows]
    values = {name: rows[name].where(rows[name].between(*_POSSIBLE[name])).to_numpy(float) for name in names}
    if "time" in rows and "module_temp_c" in values:
        values["module_temp_c"] = between_readings(values["module_temp_c"], pd.DatetimeIndex(rows["time"]))
    failed = {"missing": np.isnan(list(values.values())).any(axis=0)}

    notes: list[Caveat] = []
    if tracked:
        if site is None:
            raise InputError("Tracker angles need a site, to find the sun.", code="missing_site")
        times, notes = sample_times(pd.DatetimeIndex(rows["time"]))
        sun = sun_position(site, times + pd.Timedelta(seconds=options.clock_offset_s))
        x, y = module_offsets(values[needed[0]], values[needed[1]], sun)
        rows = rows.assign(x_deg=x, y_deg=y)
        failed["night"] = sun.elevation_deg <= 0

    in_watts = measured == "power_w" or options.vmp_v is not None
    output = values[measured] * (1 if measured == "power_w" else options.vmp_v or 1)
    min_dni = options.min_dni_w_m2
    if (dni := values.get("dni_w_m2")) is not None:
        min_dni = min_dni or _clear_limit(dni)
        failed["cloudy"] = dni < min_dni
        output = output * options.reference_dni_w_m2 / np.where(dni < min_dni, np.nan, dni)
    if (temp := values.get("module_temp_c")) is not None:
        factor = 1 + options.gamma_per_k * (temp - options.reference_temp_c)
        failed["missing"] |= factor < 0.1
        output = output / np.maximum(factor, 0.1)
    points = rows[["x_deg", "y_deg"]].to_numpy(float)
    failed["off_sun"] = np.abs(points).max(axis=1, initial=0) > _FARTHEST_OFFSET_DEG

    cause = np.select(list(failed.values()), list(range(1, len(failed) + 1)))
    usable = cause == 0
    rows["corrected_power_w" if in_watts else "corrected_current_a"] = output
    rows["removed_by"] = pd.Series([None, *failed], dtype="str").take(cause).array
    gaps = ", ".join(name for name in names if np.isnan(values[name]).any()) or "module_temp_c"
    losses = [
        Caveat(
            code=f"{name}_samples",
            message=f"{count:,} of {len(rows):,} samples {_CAUSES[name].format(columns=gaps, dni=min_dni)}.",
        )
        for name, count in rows["removed_by"].value_counts().items()
    ]
    if usable.sum() < MIN_SAMPLES:
        verdict = f"The scan is too sparse: {usable.sum()} usable samples, where {MIN_SAMPLES} are the least."
        if not losses or len(rows) < MIN_SAMPLES:
            raise InsufficientDataError(f"{verdict} Scan a raster of some hundreds.", code="sparse_scan")
        raise InsufficientDataError(f"{losses[0].message} Too few are left.", code=losses[0].code)
    warnings = [*(losses if usable.mean() < 0.95 else ()), *notes, *_uncorrected(values, usable, options)]
    if not in_watts:
        message = "The scan holds current and no Vmp was given, so there are angles but no powers in watts."
        warnings.append(Caveat(code="no_vmp", message=message))
    return Corrected(rows, usable, points[usable], output[usable], in_watts, tracked, min_dni, warnings)


def _clear_limit(dni: Floats) -> float:
    known = dni[np.isfinite(dni)]
    clear = float(np.quantile(known, 0.9)) if known.size else 0
    return max(float(round(_CLEAR_SHARE * clear)), _DIMMEST_CLEAR_W_M2)


def _uncorrected(values: dict[str, Floats], usable: Mask, options: CharacterizationOptions) -> list[Caveat]:
    warnings = []
    if "dni_w_m2" not in values:
        message = "The scan has no DNI, so any change in sunlight counts as an effect of misalignment."
        warnings.append(Caveat(code="no_dni", message=f"{message} If the file has it, set dni_column."))
    if "module_temp_c" not in values:
        message = "The scan has no module temperature, so power is not corrected for it."
        warnings.append(
            Caveat(code="no_temperature", message=f"{message} If the file has it, set temp_column.")
        )
    elif "gamma_per_k" not in options.model_fields_set and np.ptp(values["module_temp_c"][usable]) > 3:
        message = (
            f"The module's temperature changed during the scan, and gamma_per_k was taken as "
            f"{options.gamma_per_k:g}. Give the module's own coefficient."
        )
        warnings.append(Caveat(code="assumed_gamma", message=message))
    return warnings
