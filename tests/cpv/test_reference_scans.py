"""The three synthetic reference scans against their generator's truth, through the gateway."""

import json

import pytest

from tests.support.cpv import assert_close
from tests.support.server import ok


@pytest.mark.parametrize("name", ["raster", "spiral", "random_dropouts"])
def test_every_threshold_matches_the_truth(api, shared, name):
    facts, file = json.loads((shared / "cpv/truth.json").read_text()), f"synthetic_{name}.csv"
    site, truth = api.new_site(**facts["site"]), facts["scans"][file]["truth"]
    scan = ok(
        api.post("/v1/cpv/scans", params={"site": site}, content=(shared / "cpv" / file).read_bytes()), 201
    )
    body = {"scan": scan["id"], "gamma_per_k": -0.0015, "thresholds": [float(level) for level in truth]}
    optimal, nominal = (
        ok(api.post("/v1/cpv/characterizations", json=body | {"reference": reference}), 201)["result"]
        for reference in ("optimal", "nominal")
    )
    for expected, level, from_zero in zip(
        truth.values(), optimal["thresholds"], nominal["thresholds"], strict=True
    ):
        assert_close(level["free"], expected["free"])
        assert_close(level["centered"], expected["centred"])
        assert_close(from_zero["centered"], expected["centred_nominal_ref"])
        assert max(level[kind]["optimality_gap"] for kind in ("free", "centered")) <= 1e-4
    assert optimal["reference_power_w"] == pytest.approx(100, rel=0.005)
