"""The power for an angle, on a tracker, and as a map."""

import numpy as np

from pvassay._base import Floats
from pvassay.cpv.hull import directions
from pvassay.cpv.lobe import Lobe
from pvassay.cpv.options import PointingErrors
from pvassay.cpv.results import OnTracker, PowerAtAngle, PowerKept, PowerMap

_RINGS = 60
_QUANTILES = 1000
_MAP_CELLS = 61
_P95_SIGMAS = np.sqrt(-2 * np.log(0.05))  # the size of a two-axis normal error follows Rayleigh's law


def usual_angles(lobe: Lobe) -> tuple[float, ...]:
    """Return about a dozen round steps from zero to the half-power contour."""
    reach = np.linalg.norm(lobe.from_peak.contour(lobe.optimal / 2)[0] - lobe.from_peak.anchor, axis=1).mean()
    decade = 10 ** np.floor(np.log10(max(reach, 1e-4) / 15))
    step = next(decade * factor for factor in (1, 2, 5, 10) if 15 * decade * factor >= reach)
    return tuple(round(float(step * count), 6) for count in range(int(np.ceil(reach / step)) + 1))


def power_at_angles(
    lobe: Lobe, reference: float, aim: Floats, angles: tuple[float, ...]
) -> list[PowerAtAngle]:
    """Return the least and mean power for each size of error, about zero offset and about ``aim``."""
    if not angles:
        return []
    widest = min(max(angles), float(np.ptp(lobe.hull.corners, axis=0).max()))
    radii = np.union1d(angles, np.linspace(0, widest, _RINGS))
    asked, columns = np.searchsorted(radii, angles), []
    for center in (np.zeros(2), aim):
        rings = center + radii[:, None, None] * directions(180)
        power = np.where(lobe.covers(rings), lobe.surface(rings) / reference, np.nan)
        columns += [np.minimum.accumulate(power.min(axis=1))[asked], power.mean(axis=1)[asked]]
    return [
        PowerAtAngle(
            angle_deg=angle,
            least_fraction=row[0],
            mean_fraction=row[1],
            realigned_least_fraction=row[2],
            realigned_mean_fraction=row[3],
        )
        for angle, row in zip(angles, _with_nulls(np.column_stack(columns)), strict=True)
    ]


def on_tracker(lobe: Lobe, reference: float, aim: Floats, pointing: PointingErrors) -> OnTracker:
    """Average the power over a tracker's errors, about zero offset and about ``aim``."""
    errors = _errors(pointing)

    def kept(points: Floats) -> PowerKept:
        covered = lobe.covers(points)
        power = np.where(covered, lobe.surface(points) / reference, 0)
        return PowerKept(mean_fraction=power.mean(), outside_scan_fraction=(~covered).mean())

    return OnTracker(as_mounted=kept(errors), realigned=kept(errors + aim))


def _errors(pointing: PointingErrors) -> Floats:
    """Return equally likely errors."""
    if pointing.x_deg and pointing.y_deg:
        return np.column_stack([pointing.x_deg, pointing.y_deg])
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    if pointing.p95_deg:
        sizes = pointing.p95_deg / _P95_SIGMAS * np.sqrt(-2 * np.log1p(-shares))
    elif len(sizes := np.array(pointing.error_deg)) > _QUANTILES:
        sizes = np.quantile(sizes, shares, method="inverted_cdf")
    errors: Floats = (sizes[:, None, None] * directions(36)).reshape(-1, 2)
    return errors


def power_map(lobe: Lobe, reference: float, lowest_threshold: float) -> PowerMap:
    """Sample the surface over zero offset and all that lies within the lowest contour, with a margin."""
    outline = lobe.from_peak.contour(min(lowest_threshold * reference, 0.3 * lobe.optimal))[0]
    outline = np.vstack([outline, np.zeros(2)])
    margin = 0.1 * np.ptp(outline, axis=0).max()
    low = np.maximum(outline.min(axis=0) - margin, lobe.hull.corners.min(axis=0) + margin / 20)
    high = np.minimum(outline.max(axis=0) + margin, lobe.hull.corners.max(axis=0) - margin / 20)
    x, y = np.linspace(low, high, _MAP_CELLS).round(6).T
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    power = np.where(lobe.covers(grid), lobe.surface(grid) / reference, np.nan)
    return PowerMap(x_deg=x.tolist(), y_deg=y.tolist(), power_fraction=_with_nulls(power.round(4)))


def _with_nulls(table: Floats) -> list[list[float | None]]:
    return [[None if value != value else value for value in row] for row in table.tolist()]
