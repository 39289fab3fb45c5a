"""Chain the steps from a scan to its acceptance angle."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pvassay._base import Caveat
from pvassay.cpv import relationship
from pvassay.cpv.acceptance import SPARSE, Inscriber
from pvassay.cpv.caveats import review
from pvassay.cpv.corrections import Corrected, correct
from pvassay.cpv.lines import Line, Profile, find_cross
from pvassay.cpv.lobe import Lobe, find_lobe
from pvassay.cpv.options import HEADLINE, USUAL_THRESHOLDS, CharacterizationOptions
from pvassay.cpv.results import Acceptance, Characterization, CharacterizationResult, SampleCounts
from pvassay.cpv.surface import no_peak
from pvassay.errors import InputError, InsufficientDataError
from pvassay.site import Site

_DOUBTFUL_PEAK_DEG, _FARTHEST_PEAK_DEG = 0.8, 5
_CROSS = Caveat(
    code="cross_scan",
    message="The scan is a cross. It gives a width along each of its two lines and no ellipse, since it says "
    "nothing of the directions between them. Scan a raster or a spiral.",
)


@dataclass(frozen=True, eq=False)
class _Findings:
    reference: float
    levels: dict[float, Acceptance]
    fields: dict[str, Any] = field(default_factory=dict)
    """Further fields of the result."""
    outliers: Any = ()
    """Labels of the rows that the surface rejected."""
    warnings: list[Caveat] = field(default_factory=list)


def characterize(
    scan: pd.DataFrame, options: CharacterizationOptions | None = None, *, site: Site | None = None
) -> Characterization:
    """Find a module's power against its misalignment, from a frame like that of ``read_scan``.

    ``site`` is needed when the scan has tracker angles. Raises ``InsufficientDataError`` for a scan that
    supports nothing. Where only an ellipse is unsupported, it is None and the reason stands beside it.
    """
    options = options or CharacterizationOptions()
    samples = correct(scan, options, site)
    if options.reference == "nameplate" and not samples.in_watts:
        message = "Current can be compared with nameplate_w only at a known voltage. Give vmp_v."
        raise InputError(message, code="no_vmp")
    thresholds = sorted({*USUAL_THRESHOLDS, *options.thresholds}, reverse=True)
    if lines := find_cross(samples.points):
        found = _along_lines(samples, lines, options, thresholds)
    else:
        found = _over_area(samples, options, thresholds)

    rows = samples.rows
    rows.loc[list(found.outliers), "removed_by"] = "outlier"
    output = rows["corrected_power_w" if samples.in_watts else "corrected_current_a"]
    rows.insert(len(rows.columns) - 1, "power_fraction", output / found.reference)
    removed = {cause: int(count) for cause, count in rows["removed_by"].value_counts().items()}
    result = CharacterizationResult(
        reference=options.reference,
        headline=found.levels[HEADLINE],
        thresholds=[found.levels[threshold] for threshold in options.thresholds],
        samples=SampleCounts(total=len(rows), used=len(rows) - sum(removed.values()), removed=removed),
        **{"reference_power_w": found.reference if samples.in_watts else None, **found.fields},
    )
    angles = options.angles_deg or tuple(entry.angle_deg for entry in result.angles)
    completed = options.model_copy(update={"min_dni_w_m2": samples.min_dni_w_m2, "angles_deg": angles})
    warnings = [*found.warnings, *review(result, options), *samples.warnings]
    return Characterization(completed, result, list(found.levels.values()), rows, warnings)


def _reference(options: CharacterizationOptions, optimal: float, nominal: float | None) -> float:
    if options.reference == "nameplate" and options.nameplate_w:
        if not 0.1 <= optimal / options.nameplate_w <= 10:
            raise InputError(
                f"The module gives {optimal:.4g} W at best, against a nameplate_w of "
                f"{options.nameplate_w:g}. Check the unit of each.",
                code="implausible_values",
            )
        return options.nameplate_w
    if options.reference == "optimal":
        return optimal
    if nominal is None or nominal < 0.1 * optimal:
        cause = "The scan does not cover" if nominal is None else "The module gives almost nothing at"
        raise InsufficientDataError(
            f"{cause} zero offset, so there is no nominal power. Check the clock and the module's "
            "alignment, or use the reference `optimal`.",
            code="no_nominal_power",
        )
    return nominal


def _along_lines(
    samples: Corrected, lines: list[Line], options: CharacterizationOptions, thresholds: list[float]
) -> _Findings:
    profiles = [Profile.along(line, samples.points, samples.output) for line in lines]
    best = max(profiles, key=lambda profile: profile.peak)
    noise = np.median(np.abs(np.diff(samples.output)))
    if best.peak <= max(3 * noise, 1e-12) and best.width(best.peak / 2).full_width_deg is None:
        raise no_peak()
    at_zero = [output for profile in profiles if (output := profile.at_zero()) is not None]
    reference = _reference(options, max(best.peak, 1e-12), float(np.mean(at_zero)) if at_zero else None)
    levels = {}
    for threshold in thresholds:
        widths = sorted((p.width(threshold * reference) for p in profiles), key=lambda w: w.direction_deg)
        levels[threshold] = Acceptance(
            threshold=threshold, centered_reason=_CROSS, free_reason=_CROSS, widths=widths
        )
    return _Findings(reference, levels)


def _over_area(samples: Corrected, options: CharacterizationOptions, thresholds: list[float]) -> _Findings:
    lobe = find_lobe(samples.points, samples.output)
    warnings = _check_peak_place(lobe) if samples.tracked else []
    nominal = float(lobe.from_zero.output[0, 0]) if lobe.from_zero else None
    reference = _reference(options, lobe.optimal, nominal)
    literal = options.method == "literal"
    inscriber = Inscriber(lobe, reference, (samples.points, samples.output) if literal else None)
    levels = {threshold: inscriber.at(threshold) for threshold in thresholds}
    fields: dict[str, Any] = {"measure_next": inscriber.measure_next([HEADLINE, *options.thresholds])}
    if inscriber.guessed_peak:
        return _Findings(reference, levels, fields | {"reference_power_w": None}, warnings=warnings)
    fields["noise_fraction"] = lobe.surface.noise / lobe.optimal
    if samples.in_watts:
        fields |= {"optimal_power_w": lobe.optimal, "nominal_power_w": nominal}

    free, reason = levels[HEADLINE].free, levels[HEADLINE].free_reason
    if not (reason and reason.code == SPARSE):
        aim = np.array([free.x_deg, free.y_deg]) if free else lobe.from_peak.anchor
        angles = relationship.usual_angles(lobe) if options.angles_deg is None else options.angles_deg
        fields["angles"] = relationship.power_at_angles(lobe, reference, aim, angles)
        fields["map"] = relationship.power_map(lobe, reference, min(thresholds))
        if options.pointing:
            fields["tracker"] = relationship.on_tracker(lobe, reference, aim, options.pointing)
    outliers = () if literal else np.flatnonzero(samples.usable)[~lobe.surface.kept]
    return _Findings(reference, levels, fields, outliers, warnings)


def _check_peak_place(lobe: Lobe) -> list[Caveat]:
    """Doubt a peak far from the sun: a wrong clock or site does not only move a scan, but also shears it."""
    distance = float(np.linalg.norm(lobe.from_peak.anchor))
    if distance <= max(_DOUBTFUL_PEAK_DEG, lobe.radius_deg):
        return []
    message = (
        f"The peak lies {distance:.1f}° from the sun. Unless the module is mounted that far off, the clock "
        "or the site's position is wrong, which also distorts the ellipses. Four minutes make about 1°: "
        "check the time zone, daylight saving and the site, or set clock_offset_s."
    )
    if distance > _FARTHEST_PEAK_DEG and lobe.from_zero is None:
        raise InsufficientDataError(message, code="peak_far_from_sun")
    return [Caveat(code="peak_far_from_sun", message=message)]
