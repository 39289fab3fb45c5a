"""Keys: issuing, expiry, revocation, and the first admin."""

import base64
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import select, update

from pvassay_gateway.keys import ensure_admin_key
from pvassay_platform.database import connect
from pvassay_platform.database.schema import migrate
from pvassay_platform.errors import Unauthorized
from pvassay_platform.ids import now
from pvassay_platform.keys import authenticate
from pvassay_platform.runtime import Platform
from pvassay_platform.settings import Settings
from pvassay_platform.tables.core import idempotency, keys
from tests.support.server import ok, refused


def issue(api, headers=None, **fields):
    return api.post("/v1/keys", json={"name": "Portal", "role": "viewer"} | fields, headers=headers)


def bearer(key):
    return {"Authorization": f"Bearer {key['key']}"}


def test_a_key_works_until_it_is_revoked(each_api):
    key = ok(issue(each_api, sites=["a"]), 201)
    own = ok(each_api.get("/v1/keys/me", headers=bearer(key)))
    assert (own["id"], own["role"], own["sites"], "key" in own) == (key["id"], "viewer", ["a"], False)
    ok(each_api.delete(f"/v1/keys/{key['id']}"), 204)
    assert "revoked" in refused(each_api.get("/v1/sites", headers=bearer(key)), 401)


def test_a_key_expires(each_server):
    api = each_server.api
    key = ok(issue(api, expires_at="2100-01-01T00:00"))
    ok(api.get("/v1/sites", headers=bearer(key)))
    lapse = update(keys).where(keys.c.id == key["id"]).values(expires_at=now())
    each_server.platform.database.write(lambda connection: connection.execute(lapse))
    assert "expired" in refused(api.get("/v1/sites", headers=bearer(key)), 401)
    assert "in the past" in refused(issue(api, expires_at="2020-01-01T00:00Z"), 422)


def test_simultaneous_repeats_get_one_key_that_is_stored_nowhere(each_server):
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(lambda _: ok(issue(each_server.api, {"Idempotency-Key": "one key"})), range(6))
        (secret,) = {answer["key"] for answer in answers}
    ok(each_server.api.get("/v1/sites", headers=bearer({"key": secret})))
    with each_server.platform.database.read() as connection:
        stored = repr([connection.execute(select(table)).all() for table in (keys, idempotency)])
    assert secret.removeprefix("pva_") not in stored


def test_a_limited_admin_cannot_widen_its_reach(api):
    limited, everywhere = api.as_role("admin", ["north"]), ok(issue(api))
    refused(issue(api, limited), 403)
    refused(issue(api, limited, sites=["north", "south"]), 404)
    own = ok(issue(api, limited, sites=["north"]), 201)
    seen = {key["id"] for key in ok(api.get("/v1/keys?limit=1000", headers=limited))["items"]}
    assert own["id"] in seen
    assert everywhere["id"] not in seen
    refused(api.delete(f"/v1/keys/{everywhere['id']}", headers=limited), 404)


def test_an_empty_site_list_gives_no_site(api):
    api.new_site()
    assert ok(api.get("/v1/sites", headers=api.as_role("viewer", [])))["items"] == []


def test_pages_hold_every_item_once(each_api):
    made = [ok(issue(each_api))["id"] for _ in range(5)]
    seen, params = [], {"limit": 3}
    while (page := ok(each_api.get("/v1/keys", params=params)))["next"]:
        assert len(page["items"]) == 3
        seen += page["items"]
        params["cursor"] = page["next"]
    ids = [key["id"] for key in seen + page["items"]]
    assert ids[-5:] == made
    assert len(ids) == len(set(ids))
    for cursor in ("nonsense", base64.urlsafe_b64encode(b"[1]").decode(), "é"):
        assert "cursor" in refused(each_api.get("/v1/keys", params={"cursor": cursor}), 422)


def test_the_first_admin_key_is_generated_once_and_a_setting_replaces_its_earlier_value(
    tmp_path, database_url
):
    def start(admin_key=None):
        return ensure_admin_key(Platform(Settings(admin_key=admin_key), database))

    def role(secret):
        with database.read() as connection:
            return authenticate(connection, secret).role

    with closing(connect(Settings(data_dir=tmp_path, database_url=database_url))) as database:
        migrate(database)
        assert role(start()) == "admin"
        assert [start(), start("first value"), start("first value"), start("second value")] == [None] * 4
        assert role("second value") == "admin"
        with pytest.raises(Unauthorized, match="revoked"):
            role("first value")
