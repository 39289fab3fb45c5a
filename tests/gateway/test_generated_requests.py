"""Schemathesis, seeded, on every route: no 5xx, and every answer fits the OpenAPI document.

PVASSAY_TEST_EXAMPLES sets how many requests each route gets.
"""

import os
import socket

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from pvassay_cli.demo.load import load_demo
from tests.support.routes import SITE_PARAMETERS, fill_path, stored_request
from tests.support.server import ok, threaded_server

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
EXAMPLES = int(os.environ.get("PVASSAY_TEST_EXAMPLES", 8))


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The demonstration plant. Generated webhooks name arbitrary hosts, so no notice is ever sent."""
    resolve, looked_up = socket.getaddrinfo, []

    def loopback_only(host, *arguments, **options):
        if host != "127.0.0.1":
            looked_up.append(host)
            raise socket.gaierror(host)
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    with threaded_server(tmp_path, monitoring_interval_s=1e6) as server:
        with server.api.client() as client:
            list(load_demo(client))
        yield server.api
    assert looked_up == []


def anchor(case, real_path, real_body):
    """Give a generated request real ids, so that it gets past the 404."""
    pairs = zip(case.path.split("/"), real_path.split("/"), strict=True)
    case.path_parameters = {name.strip("{}"): value for name, value in pairs if name.startswith("{")}
    case.query = {name: "demo" if name in SITE_PARAMETERS else v for name, v in (case.query or {}).items()}
    if real_body and isinstance(case.body, dict):
        ids = {"site", "model", "scan", "calibration"} & real_body.keys()
        case.body = real_body | case.body | {name: real_body[name] for name in ids}


def exercise(url, headers, operation, real_path, real_body):
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

    @settings(max_examples=EXAMPLES, phases=[Phase.generate], report_multiple_bugs=False)
    @given(cases, st.integers(0, 3))
    def run(case, roll):
        if roll < 3 and operation.label != "DELETE /v1/sites/{site}":
            anchor(case, real_path, real_body)
        elif operation.method.upper() == "DELETE":
            case.path_parameters = {name: f"x{value}" for name, value in case.path_parameters.items()}
        case.headers = {**(case.headers or {}), **headers}
        case.call_and_validate(base_url=url, checks=CHECKS)

    run()


def test_generated_requests_meet_no_fault(server):
    document = ok(server.get("/openapi.json"))
    operations = [result.ok() for result in schemathesis.openapi.from_dict(document).get_all_operations()]
    paths = {path: fill_path(server, path, document["paths"]) for path in document["paths"]}
    bodies = {path: stored_request(server, path, document["paths"]) for path in document["paths"]}
    headers = server.as_role("admin")
    faults = {}
    # Reads come first and deletions last, so that each finds the plant still there.
    for operation in sorted(
        operations, key=lambda o: ("get", "post", "put", "patch", "delete").index(o.method)
    ):
        try:
            exercise(server.url, headers, operation, paths[operation.path], bodies[operation.path])
        except (AssertionError, BaseExceptionGroup) as fault:
            faults[operation.label] = fault
    assert len(operations) > 100
    assert not faults, "\n\n".join(f"{label}: {fault!s:.3000}" for label, fault in faults.items())
