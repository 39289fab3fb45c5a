"""Calibrations and a forecast of a synthetic plant through the gateway, beside pvlib's clear sky alone."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks._harness import PeakMemory, Results, best_of
from tests.support.forecast import AUSTIN, SYSTEM, Sky, clouds, cloudy_plant, csv, posted, starts
from tests.support.server import ServerProcess, ok

YEAR_ROWS, WEEK_ROWS = 365 * 96, 7 * 96


def main() -> None:
    times = starts("2014-01-01T06:00", 3652)
    cover, predicted = clouds(times, error=0.8)
    power, temp_air = cloudy_plant(Sky(AUSTIN, times), cover)[1], 25 - 10 * cover
    week = posted(cloud_cover=predicted[-WEEK_ROWS:], temp_air_c=temp_air[-WEEK_ROWS:])
    history = pd.DataFrame({"power": power, "cloud": predicted, "temp_air": temp_air}).round(3)

    with TemporaryDirectory() as folder, ServerProcess(Path(folder)) as server:
        api, site = server.api, server.api.new_site()
        api.upload(site, "das", csv(**history))
        signals = {"power": "das/power", "cloud_cover": "das/cloud", "temp_air": "das/temp_air"}

        def calibrate(end: str) -> dict[str, object]:
            body = {"site": site, "start": "2014-01-01", "end": end, "system": SYSTEM, **signals}
            return ok(api.post("/v1/forecast/calibrations", json=body), 201)

        year = best_of(partial(calibrate, "2015-01-01"))
        with PeakMemory(server.process.pid) as memory:
            decade = best_of(partial(calibrate, "2024-01-01"), 2)
        body = {"site": site, "calibration": "latest", "weather": week, "quantiles": [0.1, 0.9]}
        forecast = best_of(lambda: ok(api.post("/v1/forecast/forecasts", json=body), 201), 10)
    peer_year, peer_week = (
        best_of(lambda n=n: Sky(AUSTIN, times[:n]).power()) for n in (YEAR_ROWS, WEEK_ROWS)
    )

    with Results("Forecast, 15-minute data") as results:
        results.add("Calibration of a year, with its back-test", year, "s", at_most=3)
        results.add("That, against pvlib's clear-sky power for the year", year / peer_year, "×")
        results.add("Calibration of ten years", decade, "s")
        results.add("Ten years against one", decade / year, "×", at_most=12)
        results.add("Whole server's peak memory, ten years", memory.peak_mb, "MB")
        results.add("Forecast of 7 days with quantiles", 1000 * forecast, "ms", at_most=150)
        results.add("That, against pvlib's clear-sky power for the week", forecast / peer_week, "×")


if __name__ == "__main__":
    main()
