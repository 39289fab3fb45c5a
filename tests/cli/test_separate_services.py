"""The reference capacity test with each service in a process of its own."""

from contextlib import ExitStack

from tests.support.capacity import assert_matches_reference, reference_case, reference_request
from tests.support.server import ServerProcess, ok, pvassay, refused


def test_the_gateway_reaches_services_over_http(tmp_path, database_url, shared):
    assert pvassay("migrate", "--data-dir", tmp_path, database_url=database_url).returncode == 0
    services = {
        name: ServerProcess(tmp_path, name, database_url=database_url) for name in ("ingestion", "capacity")
    }
    urls = {f"{name}_url": service.url for name, service in services.items()}
    gateway = ServerProcess(tmp_path, "gateway", database_url=database_url, **urls)
    with ExitStack() as stack:
        for process in [part.launch() for part in (gateway, *services.values())]:
            stack.enter_context(process)
        api, case = gateway.api, reference_case(shared, "fixed_rc")
        site = api.new_site()
        measured, model = (
            shared / "capacity" / case["inputs"][side]["file"] for side in ("measured", "modelled")
        )
        api.upload(site, "das", measured.read_bytes())
        stored = ok(
            api.post("/v1/capacity/models", params={"site": site}, files={"file": model.read_bytes()}), 201
        )
        request = reference_request(case, "das/{}".format) | {"site": site, "model": stored["id"]}
        test = ok(api.post("/v1/capacity/tests", json=request), 201)
        assert_matches_reference(test["result"], case)
        assert "96.79" in api.get(f"/v1/capacity/tests/{test['id']}/report.html").text
        assert {"/v1/keys", "/v1/sites", "/v1/capacity/tests"} <= ok(api.get("/openapi.json"))["paths"].keys()

        refused(services["capacity"].api.get("/v1/capacity/tests", headers={"Authorization": ""}), 401)
        assert "PVASSAY_IV_URL" in refused(api.get("/v1/iv/curves"), 503)
        services["capacity"].kill()
        down = api.get("/v1/capacity/tests")
        assert "capacity service does not answer" in refused(down, 503)
        assert down.headers["retry-after"]
        ok(api.get(f"/v1/sites/{site}"))
