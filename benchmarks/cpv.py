"""CPV characterizations: speed beside a plain interpolation, and accuracy on synthetic scans."""

import time
from functools import partial

import numpy as np
from scipy.interpolate import griddata

from benchmarks._harness import PeakMemory, Results, best_of
from pvassay.cpv import CharacterizationOptions, characterize
from pvassay.site import Site
from tests.support.cpv import PROFILES, Module, errors, offset_scan, raster, scattered, spiral, tracker_scan

PLACE = {"latitude": 35, "longitude": -106, "altitude_m": 1600}


def speed(results: Results) -> None:
    site = Site(**PLACE, timezone="UTC")
    for count, most_s in ((1000, 1.5), (100_000, 5)):
        points = spiral(count)
        scan = tracker_scan(Module(), points, PLACE, "2024-04-01T17:00Z", 0.01, step_s=1000 / count)
        run = partial(characterize, scan, site=site)
        with PeakMemory() as memory:
            ours = best_of(run, clock=time.process_time)
        assert all(level.free and level.centered for level in run().result.thresholds)
        peer = best_of(partial(griddata, points, scan["power_w"], raster(), "cubic"), clock=time.process_time)
        results.add(f"Five thresholds, {count:,} points: CPU time", ours, "s", at_most=most_s)
        results.add("  against scipy's cubic griddata alone", ours / peer, "×")
        results.add("  peak memory of the process", memory.peak_mb, "MB", at_most=500)


def accuracy(results: Results) -> None:
    """Characterize 60 random modules with 1 % noise, 0.01° of angle noise and 1 % dropouts."""
    found = {"surface": [], "literal": []}
    for seed in range(60):
        random = np.random.default_rng([60, seed])
        major, center = random.uniform(0.65, 1), random.uniform(-0.2, 0.2, 2)
        shape = (random.uniform(0, 0.2), random.uniform(2, 3), random.uniform(0.8, 1))
        profile = list(PROFILES)[seed % 5]
        module = Module(
            major, major * random.uniform(0.6, 0.8), random.uniform(0, 180), *center, profile, *shape
        )
        scan = offset_scan(
            module, (raster(1089), spiral(), scattered(2000 + seed))[seed % 3], 0.01, 0.01, seed
        )
        scan.loc[random.choice(len(scan), len(scan) // 100), "power_w"] *= random.uniform(0, 0.8)
        for method, rows in found.items():
            ellipse = characterize(scan, CharacterizationOptions(method=method)).result.headline.free
            rows += [errors(ellipse, module.ellipse(0.9))] if ellipse else []
    for method, rows in found.items():
        results.add(f"Method {method}: ellipses at 90 %, of 60", len(rows))
        columns = zip(
            ("worse semi-axis", "center", "rotation"), "%°°", (np.array(rows) * [100, 1, 1]).T, strict=True
        )
        for name, unit, values in columns:
            results.add(f"  {name}, median error", np.median(values), unit)
            results.add(f"  {name}, largest error", values.max(), unit)


def main() -> None:
    with Results("CPV") as results:
        speed(results)
        accuracy(results)


if __name__ == "__main__":
    main()
