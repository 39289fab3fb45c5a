from pvassay_platform.series.compaction import compact
from pvassay_platform.tables.series import chunks, tails
from tests.support.series import items, rows_of, stamp, stored, table
from tests.support.server import ok, refused


def test_a_deleted_range_is_recorded_and_does_not_come_back_from_a_tail(each_server):
    api, database, site = each_server.api, each_server.platform.database, each_server.api.new_site()
    api.upload(site, "das", table("a,b", *((at, at, at) for at in range(5))))
    compact(database, site, "das")
    api.upload(site, "das", table("a,b", (3, 33, 3), (5, 5, 5)))
    period = {"start": stamp(2), "end": stamp(6), "channel": "das/a", "reason": "Sensor unplugged"}
    record = ok(api.delete(f"/v1/sites/{site}/sources/das/measurements", params=period))
    compact(database, site, "das")

    assert stored(api, site, "das") == {("a", stamp(at)): at for at in (0, 1)} | {
        ("b", stamp(at)): at for at in range(6)
    }
    assert (record["deleted_values"], record["channels"], record["reason"]) == (
        4,
        ["das/a"],
        "Sensor unplugged",
    )
    assert items(api, "/v1/deletions", site=site) == [record]
    assert api.upload(site, "das", table("a", (3, 33)))["stored_values"] == 1


def test_an_unclear_deletion_deletes_nothing(api):
    site = api.new_site()
    for source in ("das", "met"):
        api.upload(site, source, table("a", (0, 1)))
    path, period = f"/v1/sites/{site}/sources/das", {"start": stamp(0), "end": stamp(9)}
    assert "end" in refused(api.delete(f"{path}/measurements", params={"start": stamp(0)}), 422)
    assert "channels" in refused(
        api.delete(f"{path}/measurements", params=period | {"channels": "das/a"}), 422
    )
    assert "'met/a'" in refused(api.delete(f"{path}/measurements", params=period | {"channel": "met/a"}), 422)
    assert "start" in refused(api.delete(path, params=period), 422)
    assert stored(api, site, "das") == stored(api, site, "met") == {("a", stamp(0)): 1}


def test_a_deleted_source_starts_anew(each_server):
    api, database, site = each_server.api, each_server.platform.database, each_server.api.new_site()
    api.upload(site, "das", table("a,b", *((at, 1, 2) for at in range(1500))), interval_label="end")
    api.upload(site, "das", table("a,b", (2000, 1, 2)))
    assert ok(api.delete(f"/v1/sites/{site}/sources/das"))["deleted_values"] == 3002
    assert (rows_of(database, site, chunks), rows_of(database, site, tails)) == (0, 0)
    assert items(api, f"/v1/sites/{site}/uploads") == []
    assert "no source 'das'" in refused(api.delete(f"/v1/sites/{site}/sources/das"), 404)

    assert api.upload(site, "das", table("b", (0, 7)))["detected"]["interval_label"] == "start"
    assert stored(api, site, "das") == {("b", stamp(0)): 7}


def test_the_record_outlives_its_site(each_api):
    site = each_api.new_site()
    each_api.upload(site, "das", table("a", (0, 1)))
    engineer = each_api.as_role("engineer", [site])
    record = ok(each_api.delete(f"/v1/sites/{site}", headers=engineer))
    refused(each_api.get(f"/v1/sites/{site}"), 404)
    assert (record["kind"], record["key_name"], record["deleted_values"]) == ("site", "engineer", 1)
    assert ok(each_api.get("/v1/deletions", headers=engineer))["items"] == [record]
    each_api.new_site(id=site)
    assert items(each_api, f"/v1/sites/{site}/channels") == []
