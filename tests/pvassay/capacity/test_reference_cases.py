"""Five cases computed with captest 0.17."""

import pandas as pd
import pytest

from pvassay.capacity import CapacityTest, run_capacity_test
from pvassay.formats.pvsyst import read_model
from tests.support.capacity import CASES, assert_matches_reference, reference_case, reference_request


@pytest.mark.parametrize("name", CASES)
def test_matches_the_reference_and_repeats_from_its_own_defaults(shared, name):
    case = reference_case(shared, name)
    inputs, folder = case["inputs"], shared / "capacity"
    measured = pd.read_csv(
        folder / inputs["measured"]["file"], index_col=0, header=inputs["measured"]["header_rows"] - 1
    )
    measured.index = pd.to_datetime(measured.index, format="mixed")
    measured.index -= pd.DateOffset(years=100 * (measured.index[0].year > 2050))
    model = read_model(folder / inputs["modelled"]["file"]).frame if "modelled" in inputs else None
    request = reference_request(
        case, lambda column: measured.columns[column - 2] if isinstance(column, int) else column
    )

    outcome = run_capacity_test(measured, model, CapacityTest.model_validate(request))

    assert_matches_reference(outcome.result.model_dump(mode="json"), case)
    assert outcome.result.measured.first.replace(tzinfo=None) == pd.Timestamp(
        case["expected"]["measured"]["first_point"]
    )
    again = run_capacity_test(
        measured, model, CapacityTest.model_validate_json(outcome.test.model_dump_json())
    )
    assert (again.test, again.result) == (outcome.test, outcome.result)
