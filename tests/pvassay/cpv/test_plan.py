"""The scan planner."""

import numpy as np
import pandas as pd
import pytest

from pvassay import InputError
from pvassay.cpv import PlanOptions, plan_scan
from pvassay.site import Site
from tests.support.cpv import seen_from_module

ATACAMA = {"latitude": -23.6, "longitude": -70.4, "altitude_m": 2400}
SITE = Site(**ATACAMA, timezone="-04:00")


@pytest.mark.parametrize("start", ["2024-06-21T12:30", "2024-12-21T11:00", "2024-03-01T08:00"])
def test_the_positions_give_the_planned_offsets(start):
    plan = plan_scan(SITE, PlanOptions(start=start, semi_minor_deg=0.4))
    table = pd.DataFrame([position.model_dump() for position in plan.positions])
    angles = table[["tracker_azimuth_deg", "tracker_elevation_deg"]].to_numpy().T
    planned = table[["x_deg", "y_deg"]].to_numpy()
    assert seen_from_module(pd.DatetimeIndex(table["time"]), *angles, ATACAMA) == pytest.approx(
        planned, abs=0.002
    )
    assert np.linalg.norm(np.diff(planned, axis=0), axis=1) == pytest.approx(0.1)
    assert (len(table), plan.duration_s, table["time"][0]) == (
        33**2,
        2 * 33**2,
        pd.Timestamp(f"{start}-04:00"),
    )


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"start": "2024-06-21T17:30"}, "sun_too_low"),
        ({"start": "2024-12-21T12:25"}, "sun_too_high"),
        ({"step_deg": 0.2}, "sparse_scan"),
        ({"half_width_deg": 0.3}, "scan_too_narrow"),
        ({"step_deg": 0.001, "half_width_deg": 40}, "plan_too_large"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(options, code):
    with pytest.raises(InputError) as caught:
        plan_scan(SITE, PlanOptions(**options))
    assert caught.value.code == code
