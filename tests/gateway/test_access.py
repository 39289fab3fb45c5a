"""Walk every route of the OpenAPI document with no key, each wrong role, and another site's key.

Ids and bodies come from the demonstration plant, so a new route is covered once the demonstration
holds one of the things that it serves. Until then this test fails and says so.
"""

import json
import re
from dataclasses import dataclass

import pytest

from tests.support.routes import SITE_PARAMETERS, fill_path, stored_request
from tests.support.server import ok

ROLES = {"ingest", "viewer", "field", "engineer", "admin"}
ENGINEERS = {"engineer", "admin"}

# Written from the documented roles, not from the code. The first match counts.
POLICY = [
    (r"GET /v1/keys/me", ROLES),
    (r"\w+ /v1/keys.*", {"admin"}),
    (r"\w+ /v1/sites/\{site\}/webhooks.*", {"admin"}),
    (r"\w+ .*/links.*", ENGINEERS),
    (r"(POST|PUT) /v1/sites/.*/(measurements|images).*|\w+ /v1/influx/.*", ENGINEERS | {"ingest"}),
    (r"GET .*", ROLES - {"ingest"}),
    (r"POST /v1/(iv|cpv)/.*|POST /v1/sites/\{site\}/log", ENGINEERS | {"field"}),
    (r".*", ENGINEERS),
]
KEYLESS = {"/health/live", "/health/ready", "/v1/influx/ping"}
NO_SITE = {"GET /v1/keys/me", "POST /v1/influx/query", "GET /v1/influx/query"}
ID = re.compile(r"[a-z]+_[0-9a-f]{26}")


@dataclass
class Call:
    route: str
    url: str
    params: dict
    body: object
    allowed: set

    def send(self, api, headers, body=None):
        method = self.route.split()[0]
        return api.request(method, self.url, params=self.params, json=body or self.body, headers=headers)


def example(schema, schemas):
    """Build a body from the examples of a schema, or of its fields."""
    schema = schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    if schema.get("examples"):
        return schema["examples"][0]
    fields = {name: example(field, schemas) for name, field in schema.get("properties", {}).items()}
    return {name: value for name, value in fields.items() if value is not None} or schema.get("enum", [None])[
        0
    ]


@pytest.fixture(scope="module")
def calls(demo):
    document = ok(demo.get("/openapi.json"))
    paths, schemas, found = document["paths"], document["components"]["schemas"], []
    for template in sorted(paths.keys() - KEYLESS):
        url = fill_path(demo, template, paths)
        for method, operation in paths[template].items():
            route = f"{method.upper()} {template}"
            names = {p["name"] for p in operation.get("parameters", []) if p["in"] == "query"}
            body = (
                operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")
            )
            if method == "post" and (stored := stored_request(demo, template, paths)):
                body = stored
            elif route == "POST /v1/sites":
                body = {"id": "demo", "name": "Taken", "latitude": 0, "longitude": 0, "timezone": "UTC"}
            elif body:
                body = example(body, schemas)
            allowed = next(roles for pattern, roles in POLICY if re.fullmatch(pattern, route))
            found.append(Call(route, url, dict.fromkeys(names & SITE_PARAMETERS, "demo"), body, allowed))
    assert len(found) > 20
    return found


@pytest.fixture(scope="module")
def outsider(demo):
    """An admin, so that nothing but the site list can refuse it, and the id of its one site."""
    site = demo.new_site()
    return demo.as_role("admin", [site]), site


@pytest.mark.parametrize("authorization", ["", "Bearer pva_unknown", "Basic !"])
def test_every_route_refuses_a_request_without_a_valid_key(demo, calls, authorization):
    answers = {call.route: call.send(demo, {"Authorization": authorization}).status_code for call in calls}
    assert {route: status for route, status in answers.items() if status != 401} == {}


@pytest.mark.parametrize("role", sorted(ROLES - {"admin"}))
def test_every_route_refuses_a_wrong_role(demo, calls, role):
    headers = demo.as_role(role, ["demo"])
    answers = {call.route: call.send(demo, headers).status_code for call in calls if role not in call.allowed}
    assert answers
    assert {route: status for route, status in answers.items() if status != 403} == {}


def test_a_viewer_reaches_what_the_outsider_is_refused(demo, calls):
    headers = demo.as_role("viewer", ["demo"])
    reads = [call for call in calls if "viewer" in call.allowed and ".pdf" not in call.route]
    answers = {call.route: call.send(demo, headers).status_code for call in reads}
    assert {route: status for route, status in answers.items() if status not in (200, 422)} == {}


def test_every_route_hides_another_site(demo, calls, outsider):
    headers, _ = outsider
    leaks = {}
    for call in calls:
        if call.route in NO_SITE or call.route == "GET /v1/sites":
            continue
        response = call.send(demo, headers)
        hidden = response.status_code == 404 and "No route" not in response.text
        if not hidden and (call.route, response.status_code) != ("POST /v1/sites", 403):
            leaks[call.route] = response.status_code
    assert leaks == {}


def test_lists_leave_out_other_sites(demo, calls, outsider):
    headers, _ = outsider
    lists = [c.url for c in calls if c.route == f"GET {c.url}" and "items" in demo.get(c.url).json()]
    assert "/v1/capacity/tests" in lists
    assert [url for url in lists if '"demo"' in demo.get(url, headers=headers).text] == []


def test_ids_inside_bodies_do_not_reach_another_site(demo, calls, outsider):
    headers, own_site = outsider
    answers = {}
    for call in calls:
        if ID.search(json.dumps(call.body)) and not call.params and call.route.endswith(call.url):
            body = call.body | {"site": own_site} if "site" in call.body else call.body
            answers[call.route] = call.send(demo, headers, body).status_code
    assert "POST /v1/capacity/tests" in answers
    assert {route: status for route, status in answers.items() if status != 404} == {}
