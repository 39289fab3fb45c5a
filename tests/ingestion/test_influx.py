import gzip
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from influxdb_client import InfluxDBClient, Point, WritePrecision
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from pvassay_ingestion.influx import write
from pvassay_platform.series import layout
from tests.support.series import T0, items, stamp, stored
from tests.support.server import ok

S0 = int(T0.timestamp())


def send(api, site, body, **params):
    return api.post("/v1/influx/write", params={"db": site, "precision": "s", **params}, content=body)


@pytest.mark.parametrize("compressed", [False, True])
def test_the_official_client_writes_unchanged(each_api, compressed):
    site = each_api.new_site()
    key = each_api.as_role("ingest", [site])["Authorization"].split()[1]
    point = Point("inverter").tag("unit", "A 1").tag("block", "2").time(T0, WritePrecision.MS)
    point.field("power", 812.5).field("faults", 3).field("online", True).field("state", 'on, "MPP"')
    with InfluxDBClient(f"{each_api.url}/v1/influx", token=key, org="any", enable_gzip=compressed) as client:
        assert client.ping()
        writer = client.write_api(SYNCHRONOUS)
        writer.write(site, record=point)
        with pytest.raises(ApiException) as refusal:
            writer.write("elsewhere", record=point)
    assert "no site 'elsewhere'" in refusal.value.message
    (source,) = items(each_api, f"/v1/sites/{site}/sources")
    assert (source["name"], source["interval_label"]) == (r"inverter,block=2,unit=A 1", "instant")
    values = {"power": 812.5, "faults": 3, "online": 1, "state": 'on, "MPP"'}
    assert stored(each_api, site, source["name"]) == {
        (name, stamp(0)): value for name, value in values.items()
    }


def test_a_version_1_client_pings_creates_and_writes(api):
    site = api.new_site()
    with httpx.Client(base_url=f"{api.url}/v1/influx", trust_env=False) as client:
        assert (client.get("/ping").status_code, client.head("/ping").status_code) == (204, 204)
        assert "no key" in client.post("/write", params={"db": site}, content="m a=1").json()["error"]
        client.auth = ("telegraf", api.key)
        assert ok(client.post("/query", data={"q": f'CREATE DATABASE "{site}"'})) == {
            "results": [{"statement_id": 0}]
        }
        assert "only takes writes" in ok(client.get("/query", params={"q": "SELECT * FROM m"}), 422)["error"]
        body = iter([gzip.compress(f"m a=1 {S0}000000000\n".encode())])
        ok(
            client.post(
                "/write", params={"db": site, "rp": ""}, content=body, headers={"Content-Encoding": "gzip"}
            ),
            204,
        )
    ok(send(api, site, ""), 204)
    assert stored(api, site, "m") == {("a", stamp(0)): 1}


def test_a_bad_line_is_reported_and_kept_and_loses_no_other(each_api):
    site = each_api.new_site()
    problem = ok(send(each_api, site, f"m a=1 {S0}\nm a= {S0 + 1}\nn b=2 {S0}\nm c=3 {S0}"), 400)
    assert problem["error"] == problem["message"]
    assert problem["error"].startswith("partial write: Line 2")
    assert stored(each_api, site, "m") == {("a", stamp(0)): 1, ("c", stamp(0)): 3}
    assert stored(each_api, site, "n") == {("b", stamp(0)): 2}
    (entry,) = items(each_api, f"/v1/sites/{site}/uploads", routine=False)
    assert [row["text"] for row in items(each_api, f"/v1/sites/{site}/uploads/{entry['id']}/rejected")] == [
        f"m a= {S0 + 1}"
    ]


def test_the_sources_of_one_write_are_stored_together(each_api, monkeypatch):
    site = each_api.new_site()
    monkeypatch.setattr(layout, "MAX_SOURCES_PER_SITE", 2)
    assert "2 sources" in ok(send(each_api, site, "a v=1\nb v=1\nc v=1"), 413)["message"]
    assert items(each_api, f"/v1/sites/{site}/sources") == []


def test_a_write_in_several_commits_is_completed_by_a_repeat(each_api, monkeypatch):
    site, body = each_api.new_site(), "\n".join(f"m,n={number} v={number} {S0}" for number in range(30))
    monkeypatch.setattr(write, "SOURCES_PER_COMMIT", 8)
    with monkeypatch.context() as patch:
        patch.setattr(layout, "MAX_SOURCES_PER_SITE", 20)
        ok(send(each_api, site, body), 413)
    ok(send(each_api, site, body), 204)
    assert [latest["value"] for latest in items(each_api, f"/v1/sites/{site}/latest")] == list(range(30))
    assert sum(entry["stored_values"] for entry in items(each_api, f"/v1/sites/{site}/uploads")) == 30


def test_a_line_without_a_time_is_stamped_on_arrival(api):
    site = api.new_site()
    ok(send(api, site, "m a=1"), 204)
    (latest,) = items(api, f"/v1/sites/{site}/latest")
    assert abs(datetime.fromisoformat(latest["time"]) - datetime.now(UTC)) < timedelta(minutes=1)


def test_a_source_named_after_a_topic_can_be_managed_and_its_ids_stay_unique(api):
    site = api.new_site()
    ok(send(api, site, f"mqtt,topic=plant/inv1 p=1 {S0}"), 204)
    assert (
        "id 'mqtt,topic=plant/inv1/p'" in ok(send(api, site, f"mqtt,topic=plant inv1/p=2 {S0}"), 400)["error"]
    )
    path = f"/v1/sites/{site}/sources/mqtt,topic=plant/inv1"
    assert ok(api.get(path))["last"] == stamp(0)
    assert (
        ok(api.delete(f"{path}/measurements", params={"start": stamp(0), "end": stamp(1)}))["deleted_values"]
        == 1
    )
    assert ok(api.delete(path))["kind"] == "source"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_source_with_an_overlong_name_does_not_take_the_others_with_it(api, pack):
    site, overlong = api.new_site(), f"log,message={'x' * 1000} n=1 {S0}"
    problem = ok(send(api, site, pack(f"m a=1 {S0}\n{overlong}\nm a=2 {S0 + 1}".encode())), 400)
    assert "Line 2" in problem["error"]
    assert stored(api, site, "m") == {("a", stamp(0)): 1, ("a", stamp(1)): 2}
    (entry,) = items(api, f"/v1/sites/{site}/uploads", routine=False)
    assert items(api, f"/v1/sites/{site}/uploads/{entry['id']}/rejected")[0]["text"] == overlong
