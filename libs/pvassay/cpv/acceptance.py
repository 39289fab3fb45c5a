"""The angle for a power: a threshold's two ellipses, and whether the samples support them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pvassay._base import Caveat, Floats
from pvassay.cpv.ellipse import Inscribed, largest_ellipse
from pvassay.cpv.lobe import Fan, Lobe
from pvassay.cpv.options import HEADLINE
from pvassay.cpv.results import Acceptance, Ellipse, Offset

GOOD_GAP, WORST_GAP = 0.25, 0.4
SPARSE = "sparse_scan"

_WORST_PEAK_GAP = 0.45  # of the 90 % contour's least radius
_LEAST_CLOSED = 0.25  # of the rays; with fewer, the ellipse would only trace the scan's outline
_NEAR_CIRCLE = 0.95
_MOST_SUGGESTIONS = 200


@dataclass(eq=False)
class Inscriber:
    """Finds the ellipses of one scan, and gathers the places where it lacks samples."""

    lobe: Lobe
    reference: float
    samples: tuple[Floats, Floats] | None = None
    """Offsets and output, for the literal method."""
    thin: dict[float, list[Inscribed]] = field(default_factory=dict)
    """By threshold, the outlines along which samples are too far apart."""

    def at(self, threshold: float) -> Acceptance:
        """Return both ellipses, or the reason for the lack of each."""
        centered = self._ellipse(threshold, self.lobe.from_zero, free=False)
        free = self._ellipse(threshold, self.lobe.from_peak, free=True)
        half_angle = None
        if self.lobe.from_zero and isinstance(centered, Ellipse):
            obstacles = self._obstacles(threshold, self.lobe.from_zero)
            edge = self.lobe.hull.limits.min()
            half_angle = float(np.linalg.norm(obstacles, axis=1).min(initial=edge))
        return Acceptance(
            threshold=threshold,
            centered=centered if isinstance(centered, Ellipse) else None,
            free=free if isinstance(free, Ellipse) else None,
            centered_reason=centered if isinstance(centered, Caveat) else None,
            free_reason=free if isinstance(free, Caveat) else None,
            half_angle_deg=half_angle,
        )

    def measure_next(self, thresholds: list[float]) -> list[Offset]:
        """Choose few points that close the gaps along these thresholds' outlines, the widest gap first."""
        outlines = [outline for threshold in thresholds for outline in self.thin.get(threshold, ())]
        outlines = self._around_peak() if self.guessed_peak else outlines
        if not outlines:
            return []
        places = np.vstack([outline.rim() for outline in outlines])
        allowed = np.repeat([0.8 * GOOD_GAP * outline.semi_axes[1] for outline in outlines], 360)
        distances, chosen = self.lobe.distance(places), list[Offset]()
        while len(chosen) < _MOST_SUGGESTIONS and (excess := distances / allowed).max() > 1:
            x, y = place = places[excess.argmax()]
            chosen.append(Offset(x_deg=round(x, 4), y_deg=round(y, 4)))
            distances = np.minimum(distances, np.linalg.norm(places - place, axis=1))
        return chosen

    def _obstacles(self, threshold: float, fan: Fan) -> Floats:
        level = threshold * self.reference
        if self.samples:
            return self.samples[0][self.samples[1] < level]
        points, fell = fan.contour(level)
        return points[fell]

    def _ellipse(self, threshold: float, fan: Fan | None, *, free: bool) -> Ellipse | Caveat:
        if fan is None:
            message = "The scan does not cover zero offset. Extend it there, and check the clock."
            return Caveat(code="zero_not_scanned", message=message)
        if self.guessed_peak:
            return self.guessed_peak
        level, place = threshold * self.reference, "the peak" if free else "zero offset"
        found = None
        if fan.output[0, 0] > level:
            if fan.contour(level)[1].mean() < _LEAST_CLOSED:
                message = "The power stays above this threshold in most directions. Scan a wider area."
                return Caveat(code="scan_too_narrow", message=message)
            found = largest_ellipse(self._obstacles(threshold, fan), self.lobe.hull, fan.anchor, free=free)
        if found is None:
            remedy = "Check the reference power." if free else "Realign the module, or use the free ellipse."
            reading = (
                f"The power at {place} is {100 * fan.output[0, 0] / self.reference:.1f} % of the reference"
            )
            if fan.output[0, 0] > level:
                return Caveat(code="below_threshold", message=f"A sample at {place} fails. {remedy}")
            return Caveat(
                code="below_threshold", message=f"{reading}, which is under the threshold. {remedy}"
            )

        major, minor = found.semi_axes
        widest = float(self.lobe.distance(found.rim()).max())
        if widest > GOOD_GAP * minor:
            self.thin.setdefault(threshold, []).append(found)
        if widest > WORST_GAP * minor:
            message = (
                f"The scan is too sparse: the rim would pass {widest:.2g}° from the nearest sample, which is "
                f"{widest / minor:.2f} of the minor semi-axis, and the limit is {WORST_GAP}. Add the points "
                f"in measure_next, or scan in steps of {0.3 * minor:.2g}° or less."
            )
            return Caveat(code=SPARSE, message=message)
        return Ellipse(
            x_deg=found.center[0],
            y_deg=found.center[1],
            semi_major_deg=major,
            semi_minor_deg=minor,
            rotation_deg=found.rotation_deg,
            near_circle=minor > _NEAR_CIRCLE * major,
            optimality_gap=found.gap,
            sampling_gap=widest / minor,
            touches_scan_edge=found.clearance(self.lobe.hull) < 0.01 * minor,
        )

    @cached_property
    def guessed_peak(self) -> Caveat | None:
        """The reason to refuse every ellipse, when too few samples show the height that they count from."""
        fan = self.lobe.from_peak
        outline = fan.contour(HEADLINE * self.lobe.optimal)[0]
        distances = self.lobe.distance(np.vstack([fan.anchor, outline]))
        widest = max(distances[0], np.quantile(distances, 0.9))
        if widest <= _WORST_PEAK_GAP * self.lobe.radius_deg:
            return None
        message = (
            f"The scan is too sparse: parts of the peak are {widest:.2g}° from the nearest sample. Add the "
            f"points in measure_next, or scan in steps of {0.3 * self.lobe.radius_deg:.2g}° or less."
        )
        return Caveat(code=SPARSE, message=message)

    def _around_peak(self) -> list[Inscribed]:
        fan = self.lobe.from_peak
        spokes = fan.contour(HEADLINE * self.lobe.optimal)[0] - fan.anchor
        spread = 2 * spokes.T @ spokes / len(spokes) + 1e-12 * np.eye(2)
        return [Inscribed(fan.anchor, spread * share**2) for share in (1, 0.4)]
