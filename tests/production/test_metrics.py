"""Who may read /metrics, and what it tells."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.compose import metric
from tests.support.daemons import Postgres
from tests.support.loggers import as_csv, planted
from tests.support.server import Api, ok, refused, threaded_server

TOKEN = "token-for-tests-only"


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with threaded_server(tmp_path_factory.mktemp("metrics"), metrics_token=TOKEN) as server:
        yield server.api


def test_only_the_token_and_an_admin_of_every_site_may_read_them(own):
    token = {"Authorization": f"Bearer {TOKEN}"}
    assert own.get("/metrics", headers=token).is_success
    assert own.get("/metrics").headers["content-type"].startswith("text/plain")
    refused(own.get("/v1/sites", headers=token), 401)
    for value in ("", "Bearer", "Bearer wrong"):
        refused(own.get("/metrics", headers={"Authorization": value}), 401)
    for key in (own.as_role("engineer"), own.as_role("admin", [own.new_site()])):
        refused(own.get("/metrics", headers=key), 403)


def test_labels_hold_templates_and_nothing_that_a_caller_chose(own):
    links = {"service": "capacity", "route": "/v1/capacity/tests/{id}/links", "status": "404"}
    before = metric(own, "pvassay_requests_total", **links)
    for number in range(3):
        own.get(f"/v1/capacity/tests/chosen{number}/links")
        own.get(f"/v1/sites/chosen{number}")
        own.get(f"/v1/chosen{number}", headers={"Authorization": "Bearer chosen"})
        own.request("PROPFIND", f"/chosen{number}")
    assert metric(own, "pvassay_requests_total", **links) == before + 3
    assert metric(own, "pvassay_request_duration_seconds_count", route="/v1/sites/{site}") >= 3
    families = text_string_to_metric_families(own.get("/metrics").text)
    labels = {value for family in families for sample in family.samples for value in sample.labels.values()}
    assert not [label for label in labels if "chosen" in label or label == "PROPFIND"]


def test_the_backlog_of_tails_is_told(own):
    site = own.new_site()
    for first in (0, 10):
        own.upload(site, "das", as_csv(planted(range(first, first + 10))))
    assert [metric(own, f"pvassay_tail_{what}") for what in ("posts", "values")] == [2, 60]
    assert metric(own, "pvassay_tail_age_seconds") > 0
    ok(own.delete(f"/v1/sites/{site}"))
    assert metric(own, "pvassay_tail_posts") == 0


@pytest.mark.usefixtures("postgres")
def test_the_token_works_while_the_database_is_down(tmp_path):
    with (
        Postgres() as cluster,
        threaded_server(tmp_path, database_url=cluster.new_database(), metrics_token=TOKEN) as server,
        Api(server.api.url, TOKEN) as prometheus,
    ):
        assert metric(prometheus, "pvassay_database_up") == 1
        cluster.stop()
        assert "pvassay_database_up 0.0" in prometheus.get("/metrics").text
