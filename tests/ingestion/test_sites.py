import pytest

from tests.support.series import items, table
from tests.support.server import ok, refused

PLACE = {"latitude": 39.1, "longitude": -77.2, "timezone": "america/new_york"}
SOUTH = {"id": "south", "modules": 1152, "stc_w": 235, "tilt_deg": 20, "azimuth_deg": 180}


def test_a_site_is_created_read_and_changed(each_api):
    site = each_api.new_site(arrays=[SOUTH], **PLACE)
    created = ok(each_api.get(f"/v1/sites/{site}"))
    assert (created["timezone"], created["arrays"][0]["modules"]) == ("America/New_York", 1152)
    changed = ok(each_api.patch(f"/v1/sites/{site}", json={"name": "Ground", "timezone": "-05:00"}))
    assert (
        changed == created | {"name": "Ground", "timezone": "-05:00"} == ok(each_api.get(f"/v1/sites/{site}"))
    )
    assert "already" in refused(each_api.post("/v1/sites", json={"id": site, **PLACE}), 409)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"timezone": "Central"}, "time zone"),
        ({"latitude": None}, "latitude"),
        ({"arrays": [SOUTH, SOUTH]}, "used 2 times"),
        ({"name": "a\0b"}, "NUL"),
        ({"id": "other"}, "unknown field"),
    ],
)
def test_a_bad_change_names_its_cause_and_changes_nothing(api, change, cause):
    path = f"/v1/sites/{api.new_site()}"
    before = ok(api.get(path))
    assert cause in refused(api.patch(path, json={"altitude_m": 5} | change), 422)
    assert ok(api.get(path)) == before


def test_an_engineer_creates_only_the_sites_on_its_list(api):
    api.new_site()
    engineer = api.as_role("engineer", ["planned"])
    refused(api.post("/v1/sites", json={"id": "unplanned", **PLACE}, headers=engineer), 404)
    ok(api.post("/v1/sites", json={"id": "planned", **PLACE}, headers=engineer), 201)
    assert [site["name"] for site in ok(api.get("/v1/sites", headers=engineer))["items"]] == ["planned"]


def test_channels_are_changed_all_together_or_not_at_all(each_api):
    site = each_api.new_site(arrays=[SOUTH])
    each_api.upload(site, "das", table("z,a,m", (0, 1, 2, 3)))
    path, good = (
        f"/v1/sites/{site}/channels",
        {"id": "das/a", "unit": "kW", "quantity": "ac_power", "array": "south"},
    )
    before = items(each_api, path, limit=2)
    assert [channel["id"] for channel in before] == ["das/z", "das/a", "das/m"]
    assert "'das/b'" in refused(each_api.patch(path, json=[good, {"id": "das/b"}]), 422)
    assert "'south'" in refused(each_api.patch(path, json=[good, {"id": "das/m", "array": "north"}]), 422)
    assert items(each_api, path) == before

    assert ok(each_api.patch(path, json=[good]))["items"] == [before[1] | good]
    assert items(each_api, path, quantity="ac_power") == [before[1] | good]
    assert "'das/a'" in refused(each_api.patch(f"/v1/sites/{site}", json={"arrays": []}), 409)
    cleared = ok(each_api.patch(path, json=[{"id": "das/a", "array": None, "sentinels": None}]))["items"][0]
    assert (cleared["array"], cleared["sentinels"], cleared["unit"]) == (None, [], "kW")
