"""A synthetic east-west plant with unequal arrays and a planted loss of 4 %."""

import pandas as pd
import pytest

from pvassay import InputError
from pvassay.capacity import Sensor, combine_models
from pvassay.signals import Bifacial, Transposed
from pvassay.site import Site
from tests.support.capacity import EAST_WEST, PLACES, east_west_measured, east_west_model, run_test

COMMON = [Sensor(id=name, quantity=name) for name in ("temp_air", "wind_speed")] + [
    Sensor(id="power", quantity="ac_power")
]
IN_PLANE = [Sensor(id=f"poa_{array}", quantity="poa", array=array) for array in ("east", "west")]
HORIZONTAL = [Sensor(id=name, quantity=name) for name in ("ghi", "dhi")]
WEATHER = ["T_Amb", "WindVel"]
TRANSPOSABLE = ["GlobHor", "DiffHor", *WEATHER, "E_Grid"]
EAST_SHARE = 7200 * 545 / (7200 * 545 + 3000 * 400)


def run(measured, model, sensors, place="austin", label="start", arrays=EAST_WEST, **options):
    site = Site(**PLACES[place], arrays=arrays)
    context = {"site": site, "sensors": COMMON + sensors, "interval_label": label}
    return run_test(measured, model, signals={}, context=context, **options)


def codes(outcome):
    return {warning.code for warning in outcome.warnings}


@pytest.mark.parametrize("sensors", [IN_PLANE, HORIZONTAL], ids=["poa", "ghi"])
@pytest.mark.parametrize(
    ("place", "start", "label", "step"),
    [
        ("austin", "2024-06-03", "start", "5min"),
        ("dubbo", "2024-03-01", "start", "5min"),
        ("dubbo", "2023-12-27", "start", "5min"),
        ("austin", "2023-12-27", "end", "5min"),
        ("austin", "2024-02-25", "end", "15min"),
    ],
)
def test_the_planted_loss_is_found(sensors, place, start, label, step):
    measured = east_west_measured(place, start, label=label, step=step)
    result = run(measured, east_west_model(place)[TRANSPOSABLE], sensors, place, label).result
    assert result.capacity_ratio == pytest.approx(0.96, abs=0.003)
    assert (result.valid, result.passed) == (True, False)


def test_arrays_count_by_their_dc_rating_on_both_sides():
    measured, model = east_west_measured(), east_west_model()
    own = model.rename(columns={"poa_east": "GlobInc_east", "poa_west": "GlobInc West"})
    rows = run(measured, own, IN_PLANE).rows
    for side, table in (("measured", measured), ("modeled", model.tz_localize("Etc/GMT+6"))):
        found = rows[rows.side == side].set_index("time").poa_w_m2
        truth = EAST_SHARE * table.poa_east + (1 - EAST_SHARE) * table.poa_west
        assert found.to_numpy() == pytest.approx(truth[found.index].to_numpy())


def exports():
    model = east_west_model()
    return {
        array: model[WEATHER].assign(GlobInc=model[f"poa_{array}"], E_Grid=model[f"power_{array}"])
        for array in ("east", "west")
    }


def test_one_export_per_orientation_is_summed_and_weighted():
    result = run(east_west_measured(), combine_models(exports()), IN_PLANE).result
    assert result.capacity_ratio == pytest.approx(0.96, abs=0.003)


def test_exports_that_do_not_make_up_the_plant_are_refused():
    east, west = exports().values()
    for parts, cause in [
        ({"east": east, "west": west.drop(columns="E_Grid")}, "E_Grid"),
        ({"east": east}, "west"),
        ({"a": east, "b": west}, "not named for"),
        ({"east": east, "west": west[24:]}, "other times"),
    ]:
        with pytest.raises(InputError, match=cause):
            run(east_west_measured(), combine_models(parts), IN_PLANE)


def test_one_combined_irradiance_is_used_and_said_so():
    model = east_west_model()
    combined = model[[*WEATHER, "E_Grid", "GlobHor"]].assign(
        GlobInc=EAST_SHARE * model.poa_east + (1 - EAST_SHARE) * model.poa_west
    )
    outcome = run(east_west_measured(), combined, IN_PLANE)
    assert outcome.test.modeled.poa == "GlobInc"
    assert "combined_model_irradiance" in codes(outcome)
    assert outcome.result.capacity_ratio == pytest.approx(0.96, abs=0.003)


def test_ghi_alone_carries_its_error_into_the_budget():
    outcome = run(east_west_measured(), east_west_model()[TRANSPOSABLE], HORIZONTAL[:1])
    irradiance = outcome.result.uncertainty.variables[0]
    assert irradiance.transposition == pytest.approx(0.048 * outcome.result.reporting_conditions.poa_w_m2)
    assert "transposed_irradiance" in codes(outcome)


def test_an_orientation_without_a_sensor_is_transposed_or_refused():
    model = east_west_model()[TRANSPOSABLE]
    east, west = run(east_west_measured(), model, IN_PLANE[:1] + HORIZONTAL).test.measured.poa.weighted
    assert (east.signal, type(west.signal)) == ("poa_east", Transposed)
    with pytest.raises(InputError, match="'west' has no irradiance"):
        run(east_west_measured(), model, IN_PLANE[:1])


def test_ghi_on_the_wrong_clock_is_refused():
    with pytest.raises(InputError, match="below the horizon"):
        run(east_west_measured().shift(freq=pd.Timedelta(hours=-5)), east_west_model(), HORIZONTAL)


def test_one_clipping_array_is_removed_although_the_plant_is_under_its_limit():
    measured = east_west_measured()
    measured["power_west"] = measured.power_west.clip(upper=850e3)
    measured["power"] = measured.power_east + measured.power_west
    arrays = [EAST_WEST[0] | {"ac_limit_w": 4e6}, EAST_WEST[1] | {"ac_limit_w": 850e3}]
    meters = [Sensor(id=f"power_{array}", quantity="ac_power", array=array) for array in ("east", "west")]
    outcome = run(measured, east_west_model()[TRANSPOSABLE], IN_PLANE + meters, arrays=arrays)
    assert outcome.test.measured.power == "power"
    assert outcome.rows[outcome.rows.removed_by.isna()].power_west.max() < 850e3


@pytest.mark.parametrize("rear_shade", [0, 0.1])
def test_a_rear_sensor_is_paired_with_the_matching_model_columns(rear_shade):
    def with_rear(table, power, gain):
        rear = gain * table[["ghi", "GlobHor"][power == "E_Grid"]]
        efficiency = table.power_east / table.poa_east.where(table.poa_east > 0)
        return table.assign(**{power: efficiency * (table.poa_east + 0.7 * 0.9 * rear)}, rear=rear)

    measured, model = (
        with_rear(east_west_measured(), "power", 0.16),
        with_rear(east_west_model(), "E_Grid", 0.12),
    )
    model = model.assign(GlobInc=model.poa_east, GlobBak=0.9 * model.rear, BackShd=0.1 * model.rear)
    sensors, arrays = (
        [IN_PLANE[0], Sensor(id="rear", quantity="poa_rear")],
        [EAST_WEST[0] | {"bifaciality": 0.7}],
    )
    context = {"site": Site(**PLACES["austin"], arrays=arrays), "sensors": COMMON + sensors}
    derated = {
        "poa": {"bifacial": {"front": "poa_east", "rear": "rear", "bifaciality": 0.7, "rear_shade": 0.1}}
    }

    outcome = run_test(measured, model, signals=derated if rear_shade else {}, context=context)

    assert isinstance(outcome.test.measured.poa, Bifacial)
    rear = outcome.test.modeled.poa.model_dump(mode="json")["bifacial"]["rear"]
    assert rear == ("GlobBak" if rear_shade else {"sum": ["GlobBak", "BackShd"]})
    assert outcome.result.capacity_ratio == pytest.approx(0.96, abs=0.005)
    with pytest.raises(InputError, match="GlobBak"):
        run_test(measured, model.drop(columns="GlobBak"), signals={}, context=context)


@pytest.mark.parametrize(("sky", "transposed"), [(1, True), (1.02, False)])
def test_the_model_is_reweighted_only_if_transposition_reproduces_its_own_irradiance(sky, transposed):
    model = east_west_model()
    by_count = (7200 * model.poa_east + 3000 * model.poa_west) / 10200
    model = model[TRANSPOSABLE].assign(GlobInc=sky * by_count, E_Grid=sky * model.E_Grid)
    outcome = run(east_west_measured(), model, IN_PLANE)
    assert (outcome.test.modeled.poa != "GlobInc") == transposed
    assert ("combined_model_irradiance" in codes(outcome)) != transposed
    assert outcome.result.capacity_ratio == pytest.approx(0.96, abs=0.003 if transposed else 0.006)
