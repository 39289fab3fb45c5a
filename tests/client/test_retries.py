"""The client behind a proxy that loses requests and answers."""

import io
import json
import os
import pickle
import socket
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import pytest

from pvassay_client import ApiError, Client, ClientError, UnreachableError, _transport
from tests.support.flaky import CUT_ANSWER, DROP, LOSE_ANSWER, FlakyProxy, Page
from tests.support.loggers import as_csv, assert_holds, planted
from tests.support.series import items
from tests.support.server import ok


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(_transport, "time", SimpleNamespace(sleep=taken.append))
    return taken


@pytest.fixture
def proxy(api):
    with FlakyProxy(api.url) as proxy:
        yield proxy


@pytest.fixture
def client(api, proxy):
    with Client(proxy.url, api.key) as client:
        yield client


def test_an_answer_lost_after_the_commit_creates_one_thing(api, proxy, client):
    site = api.new_site()
    proxy.faults += [DROP, LOSE_ANSWER, Page(502), CUT_ANSWER]
    issued = client.post("/v1/keys", {"name": site, "role": "viewer"})
    assert [key["id"] for key in client.items("/v1/keys") if key["name"] == site] == [issued["id"]]
    assert len({seen.key for seen in proxy.seen[:5]}) == 1
    assert ok(api.get("/v1/keys/me", headers={"Authorization": f"Bearer {issued['key']}"}))["name"] == site
    assert client.post("/v1/keys", {"name": site, "role": "viewer"})["id"] != issued["id"]


def test_a_given_idempotency_key_holds_across_calls(api, client):
    body = {"name": api.new_site(), "role": "viewer"}
    first, second = (client.post("/v1/keys", body, idempotency_key=body["name"]) for _ in range(2))
    assert first == second


@pytest.mark.parametrize("form", ["path", "open file", "pipe"])
def test_a_file_is_sent_whole_again_and_gets_its_first_receipt(api, proxy, client, tmp_path, form):
    site, content, steps = api.new_site(), as_csv(planted(range(50))), []
    (tmp_path / "day.csv").write_bytes(content)
    reader, writer = os.pipe()
    os.write(writer, content)
    os.close(writer)
    opened = io.BytesIO(b"skipped" + content)
    opened.seek(7)
    proxy.faults.append(LOSE_ANSWER)
    with os.fdopen(reader, "rb") as pipe:
        data = {"path": tmp_path / "day.csv", "open file": opened, "pipe": pipe}[form]
        receipt = client.upload(site, "das", data, progress=lambda *step: steps.append(step))
    assert [seen.body for seen in proxy.seen] == [content, content]
    assert steps == [(len(content), len(content))] * 2
    assert (receipt["stored_values"], len(items(api, f"/v1/sites/{site}/uploads"))) == (150, 1)
    assert_holds(api, site, "das", planted(range(50)))


def test_a_file_that_grows_meanwhile_is_sent_as_it_was(api, proxy, client, tmp_path):
    path = tmp_path / "day.csv"
    path.write_bytes(content := as_csv(planted(range(5))))
    proxy.faults.append(LOSE_ANSWER)
    client.upload(api.new_site(), "das", path, progress=lambda *_: path.write_bytes(content + b"2024-0"))
    assert [seen.body for seen in proxy.seen] == [content, content]


@pytest.mark.parametrize("fault", [LOSE_ANSWER, Page(502), Page(503)])
def test_what_could_happen_twice_is_not_sent_again(api, proxy, client, fault):
    site = api.new_site()
    for request in (
        lambda: client.post("/v1/influx/write", content=b"meter power=1", params={"db": site}),
        lambda: client.patch(f"/v1/sites/{site}", {"name": "New"}),
        lambda: client.delete(f"/v1/sites/{site}"),
    ):
        proxy.faults.append(fault)
        with pytest.raises(
            ClientError, match="may have been carried out" if fault == LOSE_ANSWER else "proxy"
        ):
            request()
    assert len(proxy.seen) == 3


def test_no_post_that_ignores_the_idempotency_key_counts_as_repeatable(api):
    posts = {
        path: each["post"] for path, each in ok(api.get("/openapi.json"))["paths"].items() if "post" in each
    }
    keyed = {
        path: any(each["name"].lower() == "idempotency-key" for each in post.get("parameters", []))
        for path, post in posts.items()
    }
    assert {path: _transport.is_repeatable("POST", path) for path in posts} == keyed


def test_retry_after_is_obeyed_for_any_method(api, proxy, client, pauses):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    proxy.faults += [Page(429, {"Retry-After": value}) for value in ("7", later, "soon")]
    assert client.delete(f"/v1/sites/{api.new_site()}")["kind"] == "site"
    assert pauses == [7, pytest.approx(85, abs=15), pytest.approx(1.5, abs=0.5)]


def test_a_long_retry_after_is_raised_at_once(proxy, client, pauses):
    proxy.faults.append(Page(503, {"Retry-After": "3600"}))
    with pytest.raises(ApiError):
        client.get("/v1/sites")
    assert not pauses


def test_pauses_double_until_it_gives_up(pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        with Client(url, "key") as client, pytest.raises(UnreachableError, match=url) as raised:
            client.delete("/v1/sites/x")
    assert "carried out" not in str(raised.value)
    assert [most / 2 <= pause <= most for pause, most in zip(pauses, (0.5, 1, 2, 4), strict=True)] == [
        True
    ] * 4


@pytest.mark.parametrize(
    ("page", "said"),
    [
        (Page(502), "502 Bad Gateway"),
        (Page(413, body=b"\xff\xfe\xfd"), "413"),
        (Page(403, body=b'["no"]'), "403 Forbidden"),
        (Page(404, body=b'{"detail": "Not Found"}'), "Check the address"),
        (Page(308, {"Location": "/elsewhere"}), "pointing to /elsewhere"),
    ],
)
def test_a_proxys_own_page_becomes_a_plain_error(proxy, client, page, said):
    proxy.usual = page
    with pytest.raises(ApiError, match=said) as raised:
        client.get("/v1/sites")
    assert (raised.value.status, raised.value.code, "<" in str(raised.value)) == (page.status, "", False)


def test_a_sign_in_page_is_not_a_success(proxy, client):
    proxy.usual = Page(200)
    for request in (lambda: client.upload("a", "b", b"1"), lambda: client.series("a", "b/c")):
        with pytest.raises(UnreachableError):
            request()


def test_a_refusal_is_the_servers_own_and_final(api):
    with api.client() as client, pytest.raises(ApiError, match="latitude") as raised:
        client.post("/v1/sites", {"id": "x", "latitude": 91, "longitude": 0, "timezone": "UTC"})
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.status, error.code, error.errors[0]["field"]) == (422, "invalid_request", "latitude")
    assert error.request_id


def test_a_saved_file_is_whole_or_untouched(api, proxy, client, tmp_path):
    path, file = f"/v1/sites/{api.new_site()}", tmp_path / "site.json"
    proxy.faults.append(CUT_ANSWER)
    client.save(path, file)
    proxy.usual = CUT_ANSWER
    with pytest.raises(UnreachableError):
        client.save("/v1/sites", file)
    assert (json.loads(file.read_text()), list(tmp_path.iterdir())) == (ok(api.get(path)), [file])


def test_pages_are_fetched_only_when_reached(api, proxy, client):
    site = api.new_site()
    api.upload(site, "das", as_csv(planted([0], channels=5)))
    channels = client.items(f"/v1/sites/{site}/channels", {"limit": 2})
    assert (next(channels)["name"], next(channels)["name"], len(proxy.seen)) == ("c0", "c1", 1)
    assert ([each["name"] for each in channels], len(proxy.seen)) == (["c2", "c3", "c4"], 3)


def test_a_later_servers_fields_pass_through(proxy, client):
    proxy.usual = Page(200, body=b'{"items": [{"id": "a", "owner": "b"}], "next": null, "total": 1}')
    assert list(client.sites()) == [{"id": "a", "owner": "b"}]


def test_a_local_server_is_not_reached_through_the_environments_proxy(api, proxy, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", proxy.url)
    proxy.usual = Page(500)
    with api.client() as client:
        assert client.get("/v1/keys/me")["role"] == "admin"


def test_the_key_goes_to_no_other_address(api, proxy):
    with api.client() as client, pytest.raises(ClientError, match="Give a path"):
        client.get(f"{proxy.url}/v1/sites")
    assert not proxy.seen


def test_a_refusal_in_the_middle_of_a_large_file_is_still_read(api, pauses):
    with Client(api.url, "wrong") as client, pytest.raises(ApiError) as raised:
        client.upload("site", "das", bytes(40 * 2**20))
    assert (raised.value.status, pauses) == (401, [])
