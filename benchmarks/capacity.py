"""A capacity test on a synthetic year of minutes, beside captest with the same filters.

captest needs an older statsmodels, so it gets a virtual environment of its own in the user's cache folder.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks._harness import PeakMemory, Results, best_of, peer_python
from tests.support.capacity import as_export, east_west_measured, east_west_model
from tests.support.server import ServerProcess, ok

PEER = ["captest==0.17.0", "statsmodels<0.15"]
REPEATS = 3
POWER_LIMIT_W = 3_500_000
GROUPS = {name: [f"{name}_1", f"{name}_2"] for name in ("poa", "temp_air", "wind_speed")}
QUANTITIES = [
    {"id": f"das/{name}", "quantity": quantity}
    for quantity, names in {"ac_power": ["meter_power"], **GROUPS}.items()
    for name in names
]
"""With these, the quality checks run on every read."""

PEER_RUN = """
import json, sys, time, warnings
warnings.simplefilter("ignore")
import captest

# A group that is named like a regression variable would be taken for that variable.
groups = {f"all_{name}": columns for name, columns in json.loads(sys.argv[3]).items()}
limit = float(sys.argv[4])
start = time.perf_counter()
plant = captest.load_data(sys.argv[1], group_columns=lambda _: groups | {"meter": ["meter_power"]})
plant.agg_sensors(dict.fromkeys(groups, "mean"))
plant.set_regression_cols("meter_power", *(f"{group}_mean_agg" for group in groups))
plant.filter_missing()
plant.filter_irr(400, 1400)
plant.filter_sensors({"all_poa": 0.05})
plant.filter_power(limit)
plant.fit_regression(filter=True, summary=False)
plant.rep_cond({"poa": captest.util.perc_wrap(60), "t_amb": "mean", "w_vel": "mean"})
plant.filter_irr(0.8, 1.2, ref_val="rep_irr")
plant.fit_regression(summary=False)
model = captest.load_pvsyst(sys.argv[2])
model.filter_irr(400, 1400)
model.filter_irr(0.8, 1.2, ref_val=plant.rep_irr)
model.fit_regression(summary=False)
measured, modeled = (side.regression_results.predict(plant.rc).iloc[0] for side in (plant, model))
seconds, points = time.perf_counter() - start, len(plant.data_filtered)
print(json.dumps({"seconds": seconds, "ratio": measured / modeled, "points": points}))
"""


def year_of_minutes() -> pd.DataFrame:
    """Return the 23 columns of a small plant's export; the test reads the first seven."""
    plant = east_west_measured(start="2023-01-01", days=365, step="10min")
    plant = plant.resample("min").interpolate().rename(columns={"poa_east": "poa"})
    random = np.random.default_rng(0)
    sources = {"meter_power": "power_east"} | {
        name: group for group, names in GROUPS.items() for name in names
    }
    sources |= {f"inverter_{n}": "power_west" for n in range(8)}
    sources |= {
        f"{name}_{n}": like for name, like in (("ghi", "ghi"), ("module", "temp_air")) for n in range(4)
    }
    table = {name: plant[like] * random.normal(1, 0.01, len(plant)) for name, like in sources.items()}
    return pd.DataFrame(table).round(2).tz_convert("Etc/GMT+6").tz_localize(None)


def run_peer(python: Path, measured: Path, model: Path) -> tuple[dict[str, float], float]:
    command = [python, "-c", PEER_RUN, measured, model, json.dumps(GROUPS), str(POWER_LIMIT_W)]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process,
        PeakMemory(process.pid) as memory,
    ):
        output = process.communicate()[0]
    if process.returncode:
        sys.exit("captest failed")
    return json.loads(output.splitlines()[-1]), memory.peak_mb


def request(site: str, model: str) -> dict[str, object]:
    bright, band = {"type": "range", "variable": "poa", "min": 400, "max": 1400}, {"type": "irradiance_band"}
    channels = {group: [f"das/{name}" for name in names] for group, names in GROUPS.items()}
    filters = [{"type": "missing"}, bright, {"type": "sensor_agreement", "channels": channels["poa"]}]
    filters += [{"type": "range", "variable": "power", "max": POWER_LIMIT_W}, {"type": "residual"}, band]
    signals = {group: {"mean": names} for group, names in channels.items()}
    return {
        "site": site,
        "model": model,
        "measured": {"power": "das/meter_power", **signals, "filters": filters},
        "modeled": {"start": "1990-01-01", "end": "1991-01-01", "filters": [bright, band]},
    }


def compare(python: Path, measured: Path, model: Path, title: str) -> None:
    peers = [run_peer(python, measured, model) for _ in range(REPEATS)]
    peer, peer_mb = min((run for run, _ in peers), key=lambda run: run["seconds"]), min(mb for _, mb in peers)
    uploads, answers = [], []
    with ServerProcess(measured.with_suffix(".data")) as server, PeakMemory(server.process.pid) as memory:
        api, files = server.api, (measured.read_bytes(), model.read_bytes())
        for _ in range(REPEATS):
            site, start = api.new_site(timezone="-06:00"), time.perf_counter()
            api.upload(site, "das", files[0])
            ok(api.patch(f"/v1/sites/{site}/channels", json=QUANTITIES))
            body = request(
                site, ok(api.post("/v1/capacity/models", params={"site": site}, content=files[1]))["id"]
            )
            uploads.append(time.perf_counter() - start)
        test = best_of(lambda: answers.append(ok(api.post("/v1/capacity/tests", json=body), 201)), REPEATS)
        plain = body | {"uncertainty": {"bootstrap_draws": 0, "sensitivity_step": 0}}
        bare = best_of(lambda: ok(api.post("/v1/capacity/tests", json=plain), 201), REPEATS)
    with ServerProcess(measured.with_suffix(".data")) as server, PeakMemory(server.process.pid) as stored:
        ok(server.api.post("/v1/capacity/tests", json=body), 201)
    result = answers[-1]["result"]
    with Results(title) as results:
        results.add("captest: load, filter and fit", peer["seconds"], "s")
        results.add("pvassay: test of stored data, with bootstrap and sensitivity", test, "s")
        results.add("pvassay: upload of both files", min(uploads), "s")
        results.add("Speed from stored data", peer["seconds"] / test, "×", at_least=8)
        results.add(
            "The same without bootstrap and sensitivity, which captest lacks", peer["seconds"] / bare, "×"
        )
        results.add("Speed with the upload", peer["seconds"] / (test + min(uploads)), "×", at_least=2)
        results.add("captest: peak memory", peer_mb, "MB")
        results.add(
            "Whole server's memory against that, from stored data", stored.peak_mb / peer_mb, "×", at_most=1
        )
        results.add("The same, over all uploads and tests", memory.peak_mb / peer_mb, "×", at_most=1)
        results.add(
            "Difference in points kept", abs(result["measured"]["points"] - peer["points"]), at_most=0
        )
        results.add("Difference in the ratio", abs(result["capacity_ratio"] - peer["ratio"]), at_most=1e-6)


def main() -> None:
    python, year = peer_python("captest", PEER), year_of_minutes()
    hourly = east_west_model().assign(GlobInc=lambda t: t.poa_east, E_Grid=lambda t: t.power_east)
    with TemporaryDirectory() as name:
        model = Path(name) / "model.csv"
        model.write_bytes(as_export(hourly[["GlobInc", "T_Amb", "WindVel", "E_Grid"]]))
        for columns in (23, 7):
            measured = Path(name) / f"measured_{columns}.csv"
            year.iloc[:, :columns].to_csv(measured, index_label="time")
            compare(python, measured, model, f"{len(year):,} rows of {columns} columns")


if __name__ == "__main__":
    main()
