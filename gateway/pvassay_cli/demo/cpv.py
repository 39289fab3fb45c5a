"""The demonstration's concentrator: a synthetic module, scanned yesterday along the planner's raster."""

import numpy as np
import pandas as pd

from pvassay_cli.demo import plant
from pvassay_client import Client

# What is planted for the characterization to find, at 90 %.
SEMI_MAJOR_DEG, SEMI_MINOR_DEG, ROTATION_DEG, CENTER_DEG = 0.8, 0.55, 30, 0.15 - 0.1j
_PEAK_W, _GAMMA_PER_K = 120, -0.0015


def scan_file(positions: pd.DataFrame) -> bytes:
    """Return what a logger would record at these positions, with noise, dropouts and a passing cloud."""
    random, count = np.random.default_rng(7), len(positions)
    offset = (positions["x_deg"] + 1j * positions["y_deg"]).to_numpy() - CENTER_DEG
    offset *= np.exp(-1j * np.radians(ROTATION_DEG))
    radius = np.hypot(offset.real / SEMI_MAJOR_DEG, offset.imag / SEMI_MINOR_DEG)
    dni, temp = np.linspace(905, 880, count), np.linspace(54, 61, count)
    dni[200:212] *= 0.45
    power = _PEAK_W * 0.9 ** (radius**4) * dni / 900 * (1 + _GAMMA_PER_K * (temp - 60))
    power[random.choice(count, 15)] *= 0.4
    readings = {"dni_w_m2": dni, "module_temp_c": temp, "power_w": power * random.normal(1, 0.005, count)}
    table = positions[["time", "tracker_azimuth_deg", "tracker_elevation_deg"]].assign(**readings)
    return str(table.round(3).to_csv(index=False)).encode()


def load(client: Client) -> str:
    """Plan a scan, upload it and characterize the module for a tracker that points within 0.4°."""
    start = plant.period().end.normalize() - pd.Timedelta(hours=12)
    query = {"site": plant.SITE, "start": start.isoformat(), "step_deg": 0.08, "half_width_deg": 1.6}
    positions = pd.DataFrame(client.get("/v1/cpv/plan", query)["positions"])
    scan = client.post(
        "/v1/cpv/scans",
        content=scan_file(positions),
        params={"site": plant.SITE, "name": "Concentrator module (synthetic)"},
    )
    request = {"scan": scan["id"], "gamma_per_k": _GAMMA_PER_K, "pointing": {"p95_deg": 0.4}}
    return f"CPV:      {client.analyze('/v1/cpv/characterizations', request)['summary']}"
