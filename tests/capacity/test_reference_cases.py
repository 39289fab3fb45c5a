"""The reference cases through the gateway."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.support.capacity import CASES, assert_matches_reference, reference_case, reference_request
from tests.support.server import ok, refused


def prepare(api, shared, name):
    case, site = reference_case(shared, name), api.new_site()
    folder, inputs = shared / "capacity", case["inputs"]
    channels = api.upload(site, "das", (folder / inputs["measured"]["file"]).read_bytes())["channels"]
    request = reference_request(
        case, lambda column: channels[column - 2]["id"] if isinstance(column, int) else f"das/{column}"
    )
    if name == "bifacial_total":  # its header says KW, and its values are W
        ok(api.patch(f"/v1/sites/{site}/channels", json=[{"id": request["measured"]["power"], "unit": "W"}]))
    if "modelled" in inputs:
        model = (folder / inputs["modelled"]["file"]).read_bytes()
        request["model"] = ok(api.post("/v1/capacity/models", params={"site": site}, content=model), 201)[
            "id"
        ]
    return case, request | {"site": site}


def test_fixed_conditions_give_the_reference_ratio_on_each_database(each_api, shared):
    case, request = prepare(each_api, shared, "fixed_rc")
    del request["uncertainty"]
    request["measured"] |= {"start": "1990-10-09T00:00", "end": "1990-10-14T00:00"}
    test = ok(each_api.post("/v1/capacity/tests", json=request), 201)
    result = test["result"]
    assert (
        round(result["capacity_ratio"], 6),
        result["measured"]["points"],
        result["modeled"]["points"],
    ) == (0.967882, 203, 67)
    assert_matches_reference(result, case)

    rows = pd.read_csv(io.BytesIO(each_api.get(f"/v1/capacity/tests/{test['id']}/data.csv").content))
    assert rows.side.value_counts().to_dict() == {"measured": 1440, "modeled": 720}
    for side, kept in rows[rows.removed_by.isna()].groupby("side"):
        terms = (
            kept.poa_w_m2.to_numpy()[:, None]
            * np.c_[np.ones(len(kept)), kept[["poa_w_m2", "temp_air_c", "wind_speed_m_s"]]]
        )
        assert np.linalg.lstsq(terms, kept.power_w)[0] == pytest.approx(
            result[side]["coefficients"], rel=1e-6
        )


@pytest.mark.parametrize("name", CASES[1:])
def test_other_cases_match_and_repeat_from_the_stored_request(api, shared, name):
    case, request = prepare(api, shared, name)
    test = ok(api.post("/v1/capacity/tests", json=request), 201)
    assert_matches_reference(test["result"], case)
    again = ok(api.post("/v1/capacity/tests", json=test["request"]), 201)
    assert (again["request"], again["result"]) == (test["request"], test["result"])
    assert again["provenance"]["inputs_sha256"] == test["provenance"]["inputs_sha256"]


def test_a_model_without_power_loads_and_is_refused_by_that_columns_name(api, shared):
    _, request = prepare(api, shared, "fixed_rc")
    seattle = (shared / "capacity" / "pvsyst_seattle.csv.gz").read_bytes()
    model = ok(api.post("/v1/capacity/models", params={"site": request["site"]}, content=seattle), 201)
    assert model["rows"] == 8760
    for modeled in (request["modeled"], None):
        assert "E_Grid" in refused(
            api.post("/v1/capacity/tests", json=request | {"model": model["id"], "modeled": modeled}), 422
        )
