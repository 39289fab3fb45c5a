import json

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

from pvassay import InputError
from pvassay.signals import Signal, channel_quantities, describe, evaluate, parse_signal, signal_channels
from pvassay.site import Site

NAN = np.nan
SACRAMENTO = Site(latitude=38.667, longitude=-121.4, altitude_m=20, timezone="-08:00")
FRAME = pd.DataFrame(
    {"das/a": [800, 600, NAN], "das/b": [400, NAN, np.inf], "state": ["Ok", "Ok", None]},
    index=pd.date_range("2024-06-01 10:00", periods=3, freq="h", tz=SACRAMENTO.zone),
)
A, B = "das/a", "das/b"
SOUTH = {"tilt_deg": 30, "azimuth_deg": 180}
ROWS = {"height_m": 2, "pitch_m": 6}


def weighted(first, second):
    return {"weighted": [{"signal": A, "modules": 3, **first}, {"signal": B, "modules": 1, **second}]}


def nested(depth):
    signal = A
    for _ in range(depth):
        signal = {"mean": [signal]}
    return signal


@pytest.mark.parametrize(
    ("signal", "expected", "text"),
    [
        (A, [800, 600, NAN], "das/a"),
        (nested(8), [800, 600, NAN], "das/a"),
        ({"mean": [A, B]}, [600, 600, NAN], "mean of das/a and das/b"),
        (
            {"sum": [A, {"mean": [A, B]}, B]},
            [1800, NAN, NAN],
            "sum of das/a, (mean of das/a and das/b) and das/b",
        ),
        ({"product": [A, B, -2]}, [-640_000, NAN, NAN], "das/a × das/b × -2"),
        (weighted({}, {}), [700, NAN, NAN], "das/a at 75.0 % and das/b at 25.0 %, weighted by module count"),
        (
            weighted({"stc_w": 200}, {"stc_w": 600}),
            [600, NAN, NAN],
            "das/a at 50.0 % and das/b at 50.0 %, weighted by DC rating",
        ),
        (
            {"bifacial": {"front": A, "rear": B, "bifaciality": 0.7, "rear_shade": 0.05}},
            [1066, NAN, NAN],
            "das/a + das/b × bifaciality 0.7 × (1 − rear shade 0.05)",
        ),
        (
            {"transposed": {"ghi": A, "dhi": B, "tilt_deg": 0, "azimuth_deg": 90}},
            [800, NAN, NAN],
            "das/a transposed (Perez) to tilt 0°, azimuth 90°, with diffuse from das/b and albedo 0.2",
        ),
    ],
)
def test_each_rule_gives_its_value_and_says_so(signal, expected, text):
    parsed = parse_signal(signal)
    np.testing.assert_allclose(evaluate(parsed, FRAME, site=SACRAMENTO), expected)
    assert describe(parsed) == text
    assert parse_signal(json.loads(TypeAdapter(Signal).dump_json(parsed))) == parsed
    assert evaluate(parsed, FRAME[:0], site=SACRAMENTO).empty


@pytest.mark.parametrize(
    ("signal", "field", "cause"),
    [
        ({"avg": [A]}, "signal", "one of: mean, sum"),
        ({"mean": [A, 3]}, "mean.1", "channel id"),
        ({"mean": []}, "mean", "at least 1"),
        ({"mean": [A], "sum": [B]}, "sum", "Extra"),
        ({"product": [2, 3]}, "signal", "at least one channel"),
        ({"product": [A, NAN]}, "product.1", "finite|equal"),
        (weighted({"stc_w": 400}, {}), "signal", "every part"),
        ({"sum": [A, weighted({}, {"modules": 0})]}, "sum.1.weighted.1.modules", "greater"),
        ({"transposed": {"ghi": A, "tilt_deg": 5}}, "transposed", "azimuth_deg"),
        ({"transposed": {"ghi": A, "albedo": 20, **SOUTH}}, "transposed.albedo", "less"),
        ({"modeled_rear": {"ghi": A, **SOUTH, **ROWS}}, "modeled_rear", "gcr"),
        ({"modeled_rear": {"ghi": A, "tracker": {}, **ROWS, "height_m": 0.5}}, "modeled_rear", "ground"),
        (nested(9), "signal", "8 deep"),
        (nested(400), "signal", "8 deep"),
        ({"sum": [{"sum": [A] * 3000}] * 2}, "signal", "5000 channels"),
    ],
)
def test_a_malformed_signal_gets_one_error_at_its_field(signal, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_signal(signal)
    assert [error["field"] for error in caught.value.errors] == [field]


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ("das/aa", "'das/aa'. Did you mean 'das/a'"),
        ("state", "'state' holds text, such as 'Ok'"),
        ({"transposed": {"ghi": A, **SOUTH}}, "latitude"),
    ],
)
def test_what_cannot_be_evaluated_is_named(signal, message):
    with pytest.raises(InputError, match=message):
        evaluate(parse_signal(signal), FRAME)


def test_channels_are_listed_once_with_what_they_measure():
    rear = {"modeled_rear": {"ghi": "g", "albedo": "r", "tracker": {}, **ROWS}}
    front = {"mean": ["p", {"product": ["mv", 100]}, "p"]}
    signal = parse_signal({"bifacial": {"front": front, "rear": rear, "bifaciality": 0.7}})
    assert signal_channels(signal) == ["p", "mv", "g", "r"]
    assert channel_quantities(signal, "poa") == [("p", "poa"), ("g", "ghi"), ("r", "albedo")]


def test_the_sun_is_taken_at_the_middle_of_the_interval():
    signal = parse_signal({"transposed": {"ghi": A, "tilt_deg": 40, "azimuth_deg": 90}})
    start = evaluate(signal, FRAME, site=SACRAMENTO)
    for label, shift in (("end", "60min"), ("instant", "30min")):
        moved = FRAME.shift(freq=shift)
        np.testing.assert_allclose(evaluate(signal, moved, site=SACRAMENTO, interval_label=label), start)


def test_the_json_schema_names_the_signal_once():
    definitions = TypeAdapter(Signal).json_schema()["$defs"]
    assert definitions["Mean"]["properties"]["mean"]["items"] == {"$ref": "#/$defs/Signal"}
    assert len(definitions["Signal"]["oneOf"]) == 8


def test_transposition_matches_pvsyst(shared):
    path = shared / "capacity/pvsyst7_fixed_bifacial_VC1.csv.gz"
    model = pd.read_csv(path, skiprows=[*range(10), 11, 12], encoding="latin-1")
    model.index = pd.date_range("1990-01-01", periods=8760, freq="h", tz=SACRAMENTO.zone)
    signal = parse_signal({"transposed": {"ghi": "GlobHor", "dhi": "DiffHor", **SOUTH}})
    bright = model.GlobInc > 400

    def rmse(label):
        error = evaluate(signal, model, site=SACRAMENTO, interval_label=label) - model.GlobInc
        return np.sqrt((error[bright] ** 2).mean()) / model.GlobInc[bright].mean()

    assert rmse("start") < 0.002
    assert rmse("instant") > 0.01
