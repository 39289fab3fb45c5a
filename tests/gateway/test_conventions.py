"""What holds for every request: problem documents, limits, request ids, CORS and the merged description."""

import json
import socket

import pytest

from pvassay_gateway.openapi import merge
from pvassay_platform.settings import SERVICES
from tests.support.server import ok, refused, threaded_server

KEY = {"name": "Portal", "role": "viewer"}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "body is empty"),
        (b'{"name": ', "not valid JSON"),
        (bytes(range(128, 256)), "binary"),
        (b"[" * 100_000, "nested too deeply"),
        (json.dumps(KEY | {"colour": 1}), "colour: unknown field"),
        (json.dumps(KEY | {"role": "king"}), "role: Input should be 'ingest'"),
        (json.dumps(KEY | {"name": "a\0b"}), "NUL"),
        (json.dumps(KEY | {"name": "\ud800"}), "name"),
        (json.dumps(KEY | {"\ud800": 1}), "unicode"),
        (json.dumps(KEY | {"expires_at": "0001-01-01T00:00+14:00"}), "outside the years"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_json_body_is_refused_with_its_cause(each_api, body, cause):
    assert cause in refused(each_api.post("/v1/keys", content=body), 422)


def test_json_works_under_curls_default_content_type(api):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert ok(api.post("/v1/keys", content=json.dumps(KEY), headers=form), 201)["name"] == "Portal"


def test_unknown_paths_methods_and_odd_ids_get_problem_documents(each_api):
    for path in ("/nothing", "/v1/nothing", "/v1/capacity/nothing", "/v1/sites/"):
        assert "No route" in refused(each_api.get(path), 404)
    refused(each_api.put("/v1/keys"), 405)
    assert "NUL" in refused(each_api.get("/v1/sites/a%00b"), 422)


def test_a_request_that_is_not_valid_http_gets_a_problem_document_too(api):
    with socket.create_connection(("127.0.0.1", api.base_url.port)) as connection:
        connection.sendall(b"GET /v1/sites HTTP/1.1\r\nContent-Length: many\r\n\r\n")
        head, _, body = b"".join(iter(lambda: connection.recv(4096), b"")).partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 400 Bad Request\r\ncontent-type: application/problem+json")
    assert "not valid HTTP" in json.loads(body)["detail"]


def test_a_request_id_is_echoed_or_made(api):
    assert api.get("/v1/sites", headers={"X-Request-ID": "trace-1"}).headers["x-request-id"] == "trace-1"
    made = {
        api.get("/v1/nothing", headers={"X-Request-ID": "no spaces"}).headers["x-request-id"] for _ in "ab"
    }
    assert len(made) == 2


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    settings = {"max_json_bytes": 1000, "max_upload_bytes": 2000, "cors_origins": "https://portal.example"}
    with threaded_server(tmp_path_factory.mktemp("strict"), **settings) as server:
        yield server.api


@pytest.mark.parametrize("send", [bytes, lambda body: iter([body])], ids=["with a length", "chunked"])
def test_a_body_past_its_limit_is_refused_and_stores_nothing(strict, send):
    site = strict.new_site()
    assert "1,000 bytes" in refused(strict.post("/v1/keys", content=send(b" " * 1001)), 413)
    table = b"time,p\n" + b"".join(b"2024-01-01 00:%02d:%02d,1\n" % divmod(n, 60) for n in range(100))
    path = f"/v1/sites/{site}/sources/das/measurements"
    assert "2,000 bytes" in refused(strict.post(path, content=send(table)), 413)
    assert "2,000 bytes" in refused(strict.post(path, files={"file": table}), 413)
    assert ok(strict.get(f"/v1/sites/{site}/channels"))["items"] == []
    assert ok(strict.post(path, content=send(table[: 7 + 22 * 80])))["rows"] == 80


def test_only_the_listed_origins_may_call_from_a_browser(strict, api):
    def allowed(client, origin):
        asking = {"Origin": origin, "Access-Control-Request-Method": "GET", "Authorization": ""}
        return client.options("/v1/sites", headers=asking).headers.get("access-control-allow-origin")

    assert allowed(strict, "https://portal.example") == "https://portal.example"
    assert allowed(strict, "https://other.example") is None
    assert allowed(api, "https://portal.example") is None


def test_one_document_describes_every_service(api):
    response = api.get("/openapi.json", headers={"Authorization": ""})
    document = ok(response)
    assert {path.split("/")[2] for path in document["paths"]} >= {"keys", "sites", *SERVICES} - {"ingestion"}
    references = {part.split('"')[0] for part in response.text.split("#/components/schemas/")[1:]}
    assert references <= set(document["components"]["schemas"])
    names = [
        operation["operationId"] for methods in document["paths"].values() for operation in methods.values()
    ]
    assert len(names) == len(set(names))


def test_the_documentation_page_loads_only_from_this_server(api):
    assert "//" not in api.get("/docs").text
    assert "SwaggerUIBundle" in api.get("/docs/swagger-ui-bundle.js").text
    refused(api.get("/docs/other.js"), 404)


def test_schemas_that_share_a_name_keep_their_meaning():
    def document(kind):
        inner = {"$ref": "#/components/schemas/Inner"}
        schemas = {"Inner": {"type": kind}, "Outer": {"items": inner}, "Same": {"type": "null"}}
        return {"openapi": "3.1.0", "info": {"version": "1"}, "paths": {}, "components": {"schemas": schemas}}

    schemas = merge(document("string"), {"iv": document("string"), "cpv": document("number")})["components"][
        "schemas"
    ]
    assert (schemas["Inner"], schemas["CpvInner"]) == ({"type": "string"}, {"type": "number"})
    assert schemas["CpvOuter"]["items"]["$ref"].endswith("/CpvInner")
    assert "CpvSame" not in schemas
