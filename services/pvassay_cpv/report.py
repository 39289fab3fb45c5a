"""The report of a characterization: the headline at 90 %, then the relationship in both directions."""

from collections.abc import Iterator
from functools import partial

from pvassay.cpv import CharacterizationResult, PointingErrors
from pvassay.cpv.caveats import percent
from pvassay.cpv.results import Acceptance, Ellipse
from pvassay_cpv import plots
from pvassay_cpv.schemas import CharacterizationRequest, CpvScan
from pvassay_platform.analyses import Finished
from pvassay_platform.reports import (
    DASH,
    Block,
    Bullets,
    Facts,
    Heading,
    Paragraph,
    Plot,
    Report,
    Table,
    Verdict,
    format_number,
    format_percent,
    format_power,
    format_time,
)

_Stored = Finished[CharacterizationRequest, CharacterizationResult]

_REFERENCES = {
    "optimal": "the power at the best alignment",
    "nominal": "the power at zero offset",
    "nameplate": "the nameplate rating",
}
_METHODS = {
    "surface": "Largest ellipse within each contour of a robust spline surface",
    "literal": "Largest ellipse between the failing samples themselves; noise and dropouts shrink it",
}
_REMOVED = {"missing": "incomplete", "night": "at night", "off_sun": "far off the sun", "outlier": "outlying"}


def summary(result: CharacterizationResult) -> str:
    """Say the headline in one sentence."""
    level, basis = result.headline, f"at 90 % of {result.reference} power"
    if not level.free:
        return f"No ellipse {basis}" + (f": {level.free_reason.code}" if level.free_reason else "").replace(
            "_", " "
        )
    mounted = f"{_size(level.centered)} as mounted" if level.centered else "none as mounted"
    return f"{_size(level.free)} if realigned, {mounted}, {basis}"


def build_report(stored: _Stored) -> Report:
    site, scan = stored.provenance.site, CpvScan.model_validate(stored.details["scan"])
    return Report(
        title=f"CPV acceptance angle: {scan.name}",
        subtitle=", ".join(
            filter(None, [site.name or site.id, format_time(scan.first, site.zone) if scan.first else ""])
        ),
        blocks=[
            *_findings(stored),
            *_angle_for_power(stored),
            *_power_for_angle(stored),
            *_basis(stored, scan),
        ],
    )


def _degrees(angle: float | None, *, signed: bool = False) -> str:
    return format_number(angle, 3 if angle and not signed and angle < 0.1 else 2, "°", signed=signed)


def _size(ellipse: Ellipse) -> str:
    size = f"±{_degrees(ellipse.semi_major_deg)} × ±{_degrees(ellipse.semi_minor_deg)}"
    return f"at least {size}" if ellipse.touches_scan_edge else size


def _rotation(ellipse: Ellipse) -> str:
    return DASH if ellipse.near_circle else format_number(ellipse.rotation_deg, 0, "°")


def _findings(stored: _Stored) -> Iterator[Block]:
    request, result, level = stored.request, stored.result, stored.result.headline
    basis = f"100 % is {_REFERENCES[result.reference]}"
    if result.reference_power_w:
        basis += f", {format_power(result.reference_power_w)}"
        conditions = [f"{request.reference_dni_w_m2:g} W/m² DNI"] * ("dni_w_m2" in stored.data)
        conditions += [f"{request.reference_temp_c:g} °C"] * ("module_temp_c" in stored.data)
        basis += f" at {' and '.join(conditions)}" if conditions else ""
    if level.centered:
        sure = f"Any error up to {_degrees(level.half_angle_deg)} keeps 90 %."
        yield Verdict(f"Acceptance angle at 90 %, as mounted: {_size(level.centered)}", f"{basis}. {sure}")
    else:
        yield Verdict("No acceptance angle at 90 % as mounted", f"{basis}. The warnings say why.", "warn")
    if free := level.free:
        center = f"x = {_degrees(free.x_deg, signed=True)}, y = {_degrees(free.y_deg, signed=True)}"
        shape = "It is nearly a circle." if free.near_circle else f"Its long axis lies at {_rotation(free)}."
        yield Verdict(f"If realigned: {_size(free)}", f"The ellipse is centered on {center}. {shape}")
    if stored.warnings:
        yield Heading("Warnings")
        yield Bullets([warning.message for warning in stored.warnings])
    caption = (
        "Power against offset (tracker minus sun). On a skewed peak, an ellipse's center is not the point of "
        "highest power."
    )
    plot = partial(plots.power_map, result, stored.data)
    yield Plot(plot, caption if result.map else "The samples, by offset (tracker minus sun).", 5)


def _angle_for_power(stored: _Stored) -> Iterator[Block]:
    curve = [Acceptance.model_validate(level) for level in stored.details["curve"]]
    levels = [level for level in curve if level in (*stored.result.thresholds, stored.result.headline)]
    if widths := levels[0].widths:
        yield Heading("Widths along the cross")
        rows = [
            [percent(level.threshold), *(_degrees(w.full_width_deg) for w in level.widths)]
            for level in levels
        ]
        columns = ["Threshold", *(f"Along {round(width.direction_deg) % 180}°" for width in widths)]
        yield Table(columns, rows, "Full widths, from one crossing of the threshold to the other.")
    if any(level.free or level.centered for level in levels):
        yield Heading("Angle for a power")
        yield Plot(partial(plots.semi_axes, curve), "Semi-axes against threshold.", 2.7)
        rows = [
            [percent(level.threshold), name, *_ellipse_cells(ellipse)]
            for name, kind in (("As mounted", "centered"), ("Realigned", "free"))
            for level in levels
            for ellipse in [getattr(level, kind)]
        ]
        yield Table(
            ["Threshold", "Module", "Major", "Minor", "Rotation", "Center x", "Center y", "Sampling"],
            rows,
            "Semi-axes of the largest ellipses. Rotation is counterclockwise from +x, and is left out for a "
            "near-circle. Sampling is the rim's largest distance from a sample over the minor semi-axis: "
            "good up to 0.25.",
        )
    if places := stored.result.measure_next:
        yield Heading("Where to measure next", 2)
        pairs = "; ".join(
            f"({place.x_deg:z.2f},\N{NO-BREAK SPACE}{place.y_deg:z.2f})" for place in places[:60]
        )
        rest = f"; and {len(places) - 60} more in the result's measure_next" if len(places) > 60 else ""
        yield Paragraph(f"Offsets (x, y) in degrees, the widest gap first: {pairs}{rest}.")


def _ellipse_cells(ellipse: Ellipse | None) -> list[str]:
    if ellipse is None:
        return [DASH] * 6
    bound = "≥ " if ellipse.touches_scan_edge else ""
    return [
        *(bound + _degrees(size) for size in (ellipse.semi_major_deg, ellipse.semi_minor_deg)),
        _rotation(ellipse),
        *(_degrees(place, signed=True) if place else "0°" for place in (ellipse.x_deg, ellipse.y_deg)),
        format_number(ellipse.sampling_gap, 2),
    ]


def _power_for_angle(stored: _Stored) -> Iterator[Block]:
    result = stored.result
    if result.angles:
        yield Heading("Power for an angle")
        caption = (
            "The least power for an error up to each size, and the mean over all directions at that size."
        )
        yield Plot(partial(plots.power_against_error, result), caption, 2.7)
        names = ("least_fraction", "mean_fraction", "realigned_least_fraction", "realigned_mean_fraction")
        yield Table(
            ["Error", "As mounted, least", "As mounted, mean", "Realigned, least", "Realigned, mean"],
            [
                [_degrees(e.angle_deg), *(format_percent(getattr(e, name)) for name in names)]
                for e in result.angles
            ],
            "Share of the reference power. A dash means that such errors leave the scan.",
        )
    if result.tracker and stored.request.pointing:
        yield Heading("On the tracker")
        yield Facts(
            {
                "Pointing errors": _pointing(stored.request.pointing),
                "Mean power kept, as mounted": format_percent(result.tracker.as_mounted.mean_fraction),
                "Mean power kept, realigned": format_percent(result.tracker.realigned.mean_fraction),
            }
        )


def _pointing(errors: PointingErrors) -> str:
    if errors.p95_deg:
        return f"95 % within {errors.p95_deg:g}°, taken as normal and alike on both axes"
    if errors.error_deg:
        return f"A log of {len(errors.error_deg):,} sizes, taken in every direction alike"
    return f"A log of {len(errors.x_deg or ()):,} errors on both axes"


def _basis(stored: _Stored, scan: CpvScan) -> Iterator[Block]:
    request, result, site, rows = stored.request, stored.result, stored.provenance.site, stored.data
    removed = "".join(f"; {n:,} {_REMOVED.get(cause, cause)}" for cause, n in result.samples.removed.items())
    facts = {"Scan": scan.id, "Samples": f"{result.samples.used:,} of {result.samples.total:,} used{removed}"}
    if scan.first:
        facts["Period"] = f"{format_time(scan.first, site.zone)} to {format_time(scan.last, site.zone)}"
    facts["Offsets"] = "As given in the scan"
    if scan.columns.azimuth_column:
        shift = f", with {request.clock_offset_s:+g} s added to the times" if request.clock_offset_s else ""
        facts["Offsets"] = (
            f"From the tracker's angles and the sun at {site.latitude:g}°, {site.longitude:g}°{shift}"
        )
    if scan.columns.current_column:
        facts["Output"] = "Current" + (f" at {request.vmp_v:.4g} V" if request.vmp_v else "")
    if "dni_w_m2" in rows:
        facts["DNI"] = (
            f"Scaled to {request.reference_dni_w_m2:g} W/m²; cloudy under {request.min_dni_w_m2:g} W/m²"
        )
    if "module_temp_c" in rows:
        facts["Temperature"] = (
            f"Corrected to {request.reference_temp_c:g} °C at {100 * request.gamma_per_k:g} %/K"
        )
    if result.optimal_power_w:
        facts["Power at the best alignment"] = format_power(result.optimal_power_w)
        facts["Power at zero offset"] = format_power(result.nominal_power_w)
    if result.noise_fraction is not None:
        facts["Scatter about the surface"] = format_percent(result.noise_fraction)
    levels = (result.headline, *result.thresholds)
    if gaps := [e.optimality_gap for level in levels for e in (level.free, level.centered) if e]:
        facts["Method"] = _METHODS[request.method]
        facts["Optimality gap"] = (
            f"Each area is within {max(100 * max(gaps), 0.001):.3f} % of the largest possible"
        )
    yield Heading("Scan and method")
    yield Facts(facts)
    yield Paragraph("The method has been checked on synthetic scans only, and follows no published standard.")
