"""The sun's position and CSV writing, each beside the library call that it replaces."""

import time

import numpy as np
import pandas as pd
from pvlib.solarposition import spa_python

from benchmarks._harness import Results, best_of
from pvassay.geometry import sun_position
from pvassay.site import Site
from pvassay.spreadsheet import to_csv


def main() -> None:
    site = Site(latitude=39.13, longitude=-77.21, timezone="-05:00")
    year = pd.date_range("2023-01-01", periods=525_600, freq="min", tz="UTC")
    frame = pd.DataFrame(np.random.default_rng(0).uniform(0, 1000, (100_000, 10)).round(2), year[:100_000])
    cases = [
        ("Sun position, a year of minutes", lambda: sun_position(site, year)),
        ("  pvlib's spa_python", lambda: spa_python(year, site.latitude, site.longitude)),
        ("CSV of a million values", lambda: to_csv(frame)),
        ("  pandas' to_csv", frame.to_csv),
    ]
    with Results("CPU time") as results:
        for name, run in cases:
            results.add(name, best_of(run, 2, clock=time.process_time), "s")


if __name__ == "__main__":
    main()
