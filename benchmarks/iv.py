"""Procedure 1 on synthetic curves beside ivcorrection, and `auto` over HTTP.

ivcorrection gets a virtual environment of its own. It finds no maxima, so its curves are timed twice: with
the highest sample, which is the least that a user can do, and with pvlib's ASTM E1036 fit, which is our job.
"""

import json
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks._harness import Results, best_of, peer_python
from pvassay.iv import Module, translate_arrays
from tests.support.iv import datasheet, traced, typical
from tests.support.server import ServerProcess, ok

PEER = ["ivcorrection==0.1.1", "matplotlib", "pvlib"]
CURVES, OVER_HTTP, POINTS, REPEATS = 10_000, 1000, 100, 5
FITTED = 500
RS_OHM, KAPPA_OHM_PER_K = 0.32, 0.0015

PEER_RUN = """
import json, sys, time, warnings
warnings.simplefilter("ignore")
import ivcorrection, numpy as np
from pvlib.ivtools.utils import astm_e1036

data, coefficients, repeats = np.load(sys.argv[1]), json.loads(sys.argv[2]), int(sys.argv[3])
curves = {"v": dict(enumerate(data["v"])), "i": dict(enumerate(data["i"])), "G": data["G"], "T": data["T"]}

def job(maximum):
    start = time.process_time()
    moved = ivcorrection.get_corrected_IV_P1(curves, *coefficients)
    powers = [maximum(moved["v"][n], moved["i"][n]) for n in moved["v"]]
    return time.process_time() - start, powers

highest = min(job(lambda v, i: np.max(v * i))[0] for _ in range(repeats))
curves |= {"G": data["G"][: int(sys.argv[4])]}  # the fit takes milliseconds a curve, so only some are timed
fitted, powers = job(lambda v, i: float(astm_e1036(v, i)["pmp"]))
print(json.dumps({"highest": highest, "fitted": fitted * len(data["G"]) / len(powers), "powers": powers}))
"""


def synthetic_curves() -> list[dict]:
    conditions = np.random.default_rng(0).uniform((600, 25), (1100, 60), (OVER_HTTP, 2)).tolist()
    make = typical()
    return [traced(make, *each, 1, points=POINTS, noise=0.0003, seed=n) for n, each in enumerate(conditions)]


def beside_peer(curves: list[dict], folder: Path) -> None:
    names = {"v": "voltage_v", "i": "current_a", "G": "irradiance_w_m2", "T": "cell_temp_c"}
    many = curves * (CURVES // len(curves))
    arrays = {short: np.array([curve[name] for curve in many]) for short, name in names.items()}
    module = Module(**datasheet(typical()), rs_ohm=RS_OHM, kappa_ohm_per_k=KAPPA_OHM_PER_K)
    np.savez(folder / "curves.npz", **arrays)
    coefficients = [module.alpha_isc_a_per_k, module.beta_voc_v_per_k, RS_OHM, KAPPA_OHM_PER_K]
    arguments = [folder / "curves.npz", json.dumps(coefficients), str(REPEATS), str(FITTED)]
    command = [peer_python("ivcorrection", PEER), "-c", PEER_RUN, *arguments]
    peer = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    ours = best_of(lambda: translate_arrays(*arrays.values(), module), REPEATS, clock=time.process_time)
    difference = translate_arrays(*arrays.values(), module).pmp_w[:FITTED] / peer["powers"] - 1
    with Results(f"Procedure 1 and maxima of {CURVES:,} curves of {POINTS} points") as results:
        results.add("pvassay, with fitted Isc and maxima", 1000 * ours, "ms")
        results.add("ivcorrection, with the highest sample", 1000 * peer["highest"], "ms")
        results.add(f"ivcorrection, with pvlib's fit, scaled from {FITTED}", 1000 * peer["fitted"], "ms")
        results.add("Speed against the highest sample", peer["highest"] / ours, "×", at_least=5)
        results.add("Speed against fitted maxima", peer["fitted"] / ours, "×", at_least=5)
        results.add("Largest difference in power", 100 * np.abs(difference).max(), "%", at_most=0.5)


def over_http(curves: list[dict], folder: Path) -> None:
    with ServerProcess(folder / "data") as server:
        body = json.dumps({"site": server.api.new_site(), "module": datasheet(typical()), "curves": curves})
        start = time.perf_counter()
        result = ok(server.api.post("/v1/iv/translations", content=body), 201)["result"]
        seconds = time.perf_counter() - start
    with Results(f"auto on {len(curves):,} curves over HTTP") as results:
        results.add("First request, with budgets, diagnosis and points", seconds, "s", at_most=10)
        results.add("Curves with a power", result["translated"], at_least=len(curves))


def main() -> None:
    curves = synthetic_curves()
    with TemporaryDirectory() as name:
        beside_peer(curves, Path(name))
        over_http(curves, Path(name))


if __name__ == "__main__":
    main()
