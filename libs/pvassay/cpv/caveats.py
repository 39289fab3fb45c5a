"""What the reader of a characterization should know."""

from collections.abc import Callable, Iterator

from pvassay._base import Caveat
from pvassay.cpv.acceptance import GOOD_GAP
from pvassay.cpv.ellipse import TOLERANCE
from pvassay.cpv.options import CharacterizationOptions
from pvassay.cpv.results import Acceptance, CharacterizationResult, Ellipse

_DOUBTS: dict[str, tuple[Callable[[Ellipse], bool], str]] = {
    "thin_sampling": (
        lambda ellipse: ellipse.sampling_gap > GOOD_GAP,
        "samples are far apart along the rim, so the axes are less sure. Add the points in measure_next",
    ),
    "touches_scan_edge": (
        lambda ellipse: ellipse.touches_scan_edge,
        "the ellipse touches the scan's edge, so the true one may be larger. Scan a wider area",
    ),
    "not_proven_largest": (
        lambda ellipse: ellipse.optimality_gap > TOLERANCE,
        "the search ended before it proved the ellipse the largest. See optimality_gap",
    ),
}


def percent(threshold: float) -> str:
    """Write a threshold as in "90 %"."""
    return f"{100 * threshold:g} %"


def review(result: CharacterizationResult, options: CharacterizationOptions) -> Iterator[Caveat]:
    """Yield a warning for each kind of doubt, naming the ellipses that it concerns."""
    levels = {level.threshold: level for level in (result.headline, *result.thresholds)}.values()
    lacking: dict[str, list[tuple[str, Caveat]]] = {}
    doubted: dict[str, list[str]] = {}
    for name, ellipse, reason in (entry for level in levels for entry in _ellipses(level)):
        if reason:
            lacking.setdefault(reason.code, []).append((name, reason))
        for code, (applies, _) in _DOUBTS.items():
            if ellipse and applies(ellipse):
                doubted.setdefault(code, []).append(name)
    for code, ((name, reason), *others) in lacking.items():
        rest = f" Likewise at {', '.join(other for other, _ in others)}." if others else ""
        whole = f"No ellipse at {name}. {reason.message}{rest}"
        yield reason if code == "cross_scan" else Caveat(code=code, message=whole)
    for code, names in doubted.items():
        yield Caveat(code=code, message=f"At {', '.join(names)}, {_DOUBTS[code][1]}.")

    if (outliers := result.samples.removed.get("outlier", 0)) > 0.05 * result.samples.total:
        message = (
            f"{outliers:,} samples lie far from the surface and were left out. Look at the map for shade, "
            "a loose contact, or readings that lag the tracker."
        )
        yield Caveat(code="many_outliers", message=message)
    if result.noise_fraction and result.noise_fraction > 0.025:
        message = (
            f"Samples scatter by {100 * result.noise_fraction:.1f} % about the surface, so the ellipses are "
            "rough. Let the tracker settle at each position, and log output and DNI at the same instant."
        )
        yield Caveat(code="noisy_scan", message=message)
    if result.reference != "optimal" and result.reference_power_w and result.optimal_power_w:
        share = result.reference_power_w / result.optimal_power_w
        if share < 0.97:
            message = (
                f"The {result.reference} power is only {100 * share:.0f} % of the power at the best "
                "alignment, which widens every angle. Compare modules at the same reference."
            )
            yield Caveat(code="low_reference", message=message)
    if options.pointing and not result.tracker:
        message = "The power kept on the tracker needs a scan that supports the ellipse at 90 %."
        yield Caveat(code="no_tracker_result", message=message)
    if tracker := result.tracker:
        outside = max(tracker.as_mounted.outside_scan_fraction, tracker.realigned.outside_scan_fraction)
        if outside > 0.001:
            message = (
                f"{100 * outside:.1f} % of the tracker's errors leave the scan and count as no power, so "
                "the power kept is a lower bound. Scan a wider area."
            )
            yield Caveat(code="errors_outside_scan", message=message)


def _ellipses(level: Acceptance) -> Iterator[tuple[str, Ellipse | None, Caveat | None]]:
    yield f"{percent(level.threshold)} (free)", level.free, level.free_reason
    yield f"{percent(level.threshold)} (centered)", level.centered, level.centered_reason
