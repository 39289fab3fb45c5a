"""NIST's real days, through the gateway."""

import pytest

from tests.support.monitoring import Plant
from tests.support.server import ok, refused

DAY = {"start": "2017-01-01T00:00", "end": "2017-01-02T00:00"}
METER = {"power": "nist/PwrMtrP_kW_Avg", "dc_w": 271_000, **DAY}


def nist(api, shared, file, preset=None):
    plant = Plant(api, timezone="-05:00")
    api.upload(plant.id, "nist", (shared / "ingestion" / "nist" / file).read_bytes())
    if preset:
        ok(plant.send("POST", f"presets/{preset}/apply", {"source": "nist"}))
    return plant


@pytest.fixture(scope="module")
def ground(api, shared):
    return nist(api, shared, "onemin-Ground-2017-01-01.csv", "nist_ground")


def test_grounds_energy_and_ratios_need_only_the_meters_unit(each_api, shared):
    plant = nist(each_api, shared, "onemin-Ground-2017-01-01.csv")
    plant.describe("nist", PwrMtrP_kW_Avg={"unit": None})
    detail = refused(plant.send("GET", "performance", poa="nist/RefCell1_Wm2_Avg", **METER), 422)
    assert "'nist/PwrMtrP_kW_Avg' has no unit" in detail

    plant.describe("nist", PwrMtrP_kW_Avg={"unit": "kW"})
    for sensor, ratio in (("RefCell1", 0.929), ("Pyra2", 0.905)):
        found = plant.get("performance", poa=f"nist/{sensor}_Wm2_Avg", **METER)
        assert (round(found["performance_ratio"], 3), round(found["energy_kwh"], 1)) == (ratio, 791.3)
        assert found["warnings"] == []

    plant.describe("nist", PwrMtrP_kW_Avg={"unit": "MW"})
    detail = refused(plant.send("GET", "performance", poa="nist/Pyra2_Wm2_Avg", **METER), 422)
    assert "'nist/PwrMtrP_kW_Avg' was read in its stated unit, MW" in detail


def test_grounds_power_integrates_to_what_its_counter_rises(ground):
    for kind, channel, kwh in (("integral", "PwrMtrP_kW_Avg", 791.3), ("counter", "PwrMtrErec_kWh_Max", 791)):
        made = ground.post("derived-channels", name=kind, formula={"kind": kind, "signal": f"nist/{channel}"})
        assert made["unit"] == "Wh"
        assert (ground.series(made["channel"], interval="P1D") / 1000).round(1).tolist() == [kwh]


def test_the_preset_gives_every_default(ground):
    found = ground.get("performance", **DAY)
    assert (found["dc_w"], found["power"]) == (270_720, "nist/PwrMtrP_kW_Avg")
    assert 0.905 < found["performance_ratio"] < 0.93
    assert found["corrected_performance_ratio"] < found["performance_ratio"]  # the modules were under 25 °C
    combiners = ground.get("combiners")["combiners"]
    assert [box["ratio"] for box in combiners] == pytest.approx([1] * 7, abs=0.04)
    assert not any(box["weak"] for box in combiners)


def test_grounds_night_is_not_flagged(ground):
    assert (ground.series("nist/Pyra1_Wm2_Avg") < -6).sum() == 831
    channels = ground.get("quality")["channels"]
    assert len(channels) > 25
    flagged = {c["channel"]: set(c["flags"]) - {"gap", "sentinel"} for c in channels}
    assert {name: flags for name, flags in flagged.items() if flags} == {}


def test_canopys_failed_rtd_is_flagged_and_left_out_of_the_mean(api, shared):
    canopy = nist(api, shared, "onemin-Canopy-2016-06-08.excerpt.csv", "nist_canopy")
    flags = {
        c["channel"]: c["flags"]["range"] for c in canopy.get("quality")["channels"] if "range" in c["flags"]
    }
    assert flags == {"nist/RTD_C_Avg_7": 8}
    assert canopy.series("nist/RTD_C_Avg_7").isna().all()
    assert (canopy.series("nist/RTD_C_Avg_7", raw=True) < -100).all()
    sound = [f"nist/RTD_C_Avg_{n}" for n in (1, 2, 3, 4, 5, 6, 8, 9)]
    assert canopy.get("performance")["corrected_performance_ratio"] == pytest.approx(
        canopy.get("performance", temp_module=sound)["corrected_performance_ratio"], rel=1e-12
    )
    assert "'nist/RTD_C_Avg_7'" in refused(
        canopy.send("GET", "performance", temp_module="nist/RTD_C_Avg_7"), 422
    )


@pytest.mark.parametrize(("zone", "offset_min"), [("-05:00", 0), ("-04:00", -60), ("-11:00", 360)])
def test_the_clock_check_finds_a_wrong_zone(ground, shared, zone, offset_min):
    text = (shared / "ingestion" / "nist" / "onemin-Ground-2017-01-01.csv").read_text()
    lines = [",".join(line.split(",")[:3]).replace("-05:00", zone) for line in text.splitlines()]
    source = f"clock{offset_min}"
    ground.api.upload(ground.id, source, "\n".join(lines).encode())
    for sensor in ("Pyra1", "Pyra2"):
        [clock] = ground.get("clock", channel=f"{source}/{sensor}_Wm2_Avg")["sources"]
        assert (clock["offset_min"], clock["ok"]) == (pytest.approx(offset_min, abs=10), not offset_min)


def test_suggestions_can_be_sent_back_as_they_are(api, shared):
    plant = nist(api, shared, "onemin-Canopy-2016-06-08.excerpt.csv")
    changed = ok(plant.send("PATCH", "channels", plant.get("suggestions", limit=1000)["items"]))["items"]
    roles = {c["name"]: (c["quantity"], c["unit"], c["aggregation"]) for c in changed}
    assert roles["PwrMtrP_kW_Avg"] == ("ac_power", "kW", "mean")
    assert roles["WindDirAve_deg"] == ("wind_direction", "deg", "direction")
    assert roles["WindSpeed_ms_Max"] == (None, "m/s", "max")
