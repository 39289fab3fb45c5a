"""Reading 1-second data through the gateway: averages, the dashboard's figures, and how they grow."""

import io
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._harness import PeakMemory, Results, best_of
from benchmarks._plant import DAY_S, START_S
from tests.support.server import ServerProcess, ok

QUANTITIES = {"power": "ac_power", "poa": "poa", "temp": "temp_module", "wind": "wind_speed"}
ARRAY = {"id": "a", "modules": 1152, "stc_w": 235, "tilt_deg": 20, "azimuth_deg": 180, "gamma_per_k": -0.004}
CHANNELS = [f"das/{name}" for name in QUANTITIES]
MONTHS = 10


def month(number: int) -> bytes:
    """Return thirty synthetic days of the four channels, as Parquet."""
    seconds = START_S + np.arange(number * 30 * DAY_S, (number + 1) * 30 * DAY_S)
    noise = np.random.default_rng(number).normal(size=(4, len(seconds)))
    sun = np.sin((seconds % DAY_S / DAY_S - 0.25) * 2 * np.pi).clip(0)
    columns = {
        "time": pd.to_datetime(seconds, unit="s", utc=True),
        "power": (230_000 * sun * (1 + 0.002 * noise[0])).round(-1),
        "poa": (1000 * sun + 0.5 * noise[1]).round(1),
        "temp": (18 + 30 * sun + 0.03 * noise[2]).round(2),
        "wind": (3 + 0.3 * noise[3]).round(1),
    }
    return pd.DataFrame(columns).to_parquet(index=False)


def with_pandas(file: bytes) -> pd.DataFrame:
    return pd.read_parquet(io.BytesIO(file)).set_index("time").resample("15min").mean()


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        ServerProcess(Path(folder)) as server,
        Results("Monitoring") as results,
    ):
        api, first = server.api, month(0)
        site = api.new_site(timezone="UTC", longitude=0, arrays=[ARRAY])
        for number in range(MONTHS):
            api.upload(site, "das", month(number) if number else first)
        roles = [{"id": f"das/{name}", "quantity": quantity} for name, quantity in QUANTITIES.items()]
        ok(api.patch(f"/v1/sites/{site}/channels", json=roles))
        server.kill()  # so that memory is that of reading alone
        server.start()

        def get(path: str, months: int = 1, **params: object) -> dict:
            end = pd.Timestamp(START_S + months * 30 * DAY_S, unit="s").isoformat()
            return ok(api.get(f"/v1/sites/{site}/{path}", params={"end": end, **params}))

        def averages(months: int = 1) -> dict:
            return get("series", months, channel=CHANNELS, interval="PT15M")

        with PeakMemory(server.process.pid) as memory:
            one = best_of(averages, 5)
        np.testing.assert_allclose(averages()["values"]["das/poa"], with_pandas(first).poa, atol=1e-9)
        results.add("A month of four channels to 15 minutes", one, "s", at_most=1.5)
        results.add("  the server's peak memory", memory.peak_mb, "MB", at_most=500)
        results.add(
            "  against pandas on a Parquet file in memory", one / best_of(lambda: with_pandas(first)), "×"
        )
        with PeakMemory(server.process.pid) as memory:
            ten = best_of(lambda: averages(MONTHS))
        results.add("Ten times the data", ten / one, "×", at_most=MONTHS)
        results.add("  the server's peak memory", memory.peak_mb, "MB", at_most=500)
        clock = partial(cpu_seconds, server.process.pid)
        apart = best_of(lambda: [averages() for _ in range(MONTHS)], clock=clock) / MONTHS
        together = best_of(lambda: averages(MONTHS), clock=clock)
        results.add("The server's CPU time for a month", apart, "s")
        results.add("  for ten times the data", together / apart, "×", at_most=MONTHS)

        results.add("A month's performance by day", best_of(lambda: get("performance", by="day")), "s")
        results.add("A month's completeness", best_of(lambda: get("completeness")), "s")
        results.add("A month's quality report", best_of(lambda: get("quality")), "s")
        checks = {"stuck": {"duration": "PT30M"}, "step": {"max_change": 500}}
        for channel in CHANNELS:
            ok(api.post(f"/v1/sites/{site}/quality-rules", json={"channel": channel, "checks": checks}))
        results.add("The month's averages with stuck and step rules", best_of(averages), "s", at_most=1.5)


if __name__ == "__main__":
    main()
