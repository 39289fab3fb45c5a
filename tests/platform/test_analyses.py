"""The analysis mechanism, through a small kind of analysis that the tests can hold up or break."""

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest
from sqlalchemy import update

from pvassay import InsufficientDataError
from pvassay._base import Caveat, Frozen
from pvassay_cli.server import listen, serving
from pvassay_platform.analyses import AnalysisKind, Outcome, store
from pvassay_platform.ids import now
from pvassay_platform.keys import Caller, Permission
from pvassay_platform.reports import Paragraph, Report
from pvassay_platform.tables.core import analyses, links
from pvassay_platform.web.app import create_service
from tests.support.daemons import wait_until
from tests.support.server import Api, ok, refused

PATH = "/v1/toy/sums"
GATES = {}


class Request(Frozen):
    site: str
    terms: list[float]
    scale: float | None = None
    gate: str | None = None


class Result(Frozen):
    total: float


def run(context, request):
    if request.gate:
        assert GATES[request.gate].wait(60)
    if not request.terms:
        raise InsufficientDataError("There is nothing to add.")
    scale = 1.0 if request.scale is None else request.scale
    total = sum(request.terms) / scale
    return Outcome(
        request=request.model_copy(update={"scale": scale}),
        result=Result(total=total),
        data=pd.DataFrame({"term": request.terms, "note": "=1+1"}),
        summary=f"Total {total}",
        warnings=[Caveat(code="toy", message="Only a sum.")],
    )


SUM = AnalysisKind(
    name="sum",
    path=PATH,
    noun="sum",
    description="Add.",
    permission=Permission.ENGINEER,
    request=Request,
    result=Result,
    locate=lambda connection, caller, request: request.site,
    run=run,
    report=lambda done: Report("Sum", done.provenance.site.name, [Paragraph(f"Total {done.result.total}")]),
)


@contextmanager
def service(platform, kind=SUM, **settings):
    platform = replace(platform, settings=platform.settings.model_copy(update=settings))
    app = create_service("toy", platform, analyses=[kind])
    with listen("127.0.0.1", 0) as listener, serving(app, listener) as url, Api(url) as api:
        yield api


@pytest.fixture(scope="module")
def toy(each_server):
    with service(each_server.platform) as api:
        yield api


@pytest.fixture
def site(each_api):
    return each_api.new_site()


@pytest.fixture
def gate():
    name = uuid.uuid4().hex
    GATES[name] = threading.Event()
    yield name
    GATES[name].set()


def finished(api, analysis_id):
    return wait_until(
        lambda: (a := ok(api.get(f"{PATH}/{analysis_id}")))["finished_at"] and a, "the analysis"
    )


def listed(api, site):
    return ok(api.get(PATH, params={"site": site}))["items"]


def test_a_result_keeps_its_completed_request_rows_and_provenance(toy, site):
    response = toy.post(PATH, json={"site": site, "terms": [1, 2.5]})
    made = ok(response, 201)
    assert (made["status"], made["result"], made["request"]["scale"]) == ("succeeded", {"total": 3.5}, 1.0)
    assert made["warnings"] == [{"code": "toy", "message": "Only a sum."}]
    assert made["provenance"]["versions"]["pandas"] == pd.__version__
    assert toy.get(response.headers["location"]).content == response.content
    rows = toy.get(f"{PATH}/{made['id']}/data.csv").text.replace('"', "").splitlines()
    assert [row.split(",")[1] for row in rows] == ["note", "'=1+1", "'=1+1"]
    assert made["provenance"]["inputs_sha256"] in toy.get(f"{PATH}/{made['id']}/report.html").text
    assert toy.get(f"{PATH}/{made['id']}/report.pdf").content.startswith(b"%PDF")


def test_the_digest_follows_the_inputs(toy, site):
    def digest(terms):
        return ok(toy.post(PATH, json={"site": site, "terms": terms}))["provenance"]["inputs_sha256"]

    assert digest([1, 2]) == digest([1, 2]) != digest([2, 1])


def test_a_report_shows_the_site_as_it_was(toy, each_api, site):
    made = ok(toy.post(PATH, json={"site": site, "terms": [1]}))
    before = toy.get(f"{PATH}/{made['id']}/report.html").text
    ok(each_api.patch(f"/v1/sites/{site}", json={"name": "Renamed"}))
    assert toy.get(f"{PATH}/{made['id']}/report.html").text == before


def test_a_refusal_gives_its_reason_and_stores_nothing(toy, site):
    headers = {"Idempotency-Key": site}
    assert (
        refused(toy.post(PATH, json={"site": site, "terms": []}, headers=headers), 422)
        == "There is nothing to add."
    )
    assert listed(toy, site) == []
    ok(toy.post(PATH, json={"site": site, "terms": [1]}, headers=headers), 201)


def test_a_fault_ends_the_analysis_without_showing_internals(toy, site):
    assert "division" not in refused(toy.post(PATH, json={"site": site, "terms": [1], "scale": 0}), 500)
    assert [item["status"] for item in listed(toy, site)] == ["failed"]


def test_the_server_answers_while_an_analysis_runs(toy, site, gate):
    body = {"site": site, "terms": [4], "gate": gate}
    response = toy.post(PATH, json=body, headers={"Prefer": "respond-async"})
    accepted, location = ok(response, 202), response.headers["location"]
    wait_until(lambda: ok(toy.get(location))["status"] == "running", "the start")
    assert "still running" in refused(toy.get(f"{location}/report.html"), 409)
    GATES[gate].set()
    assert finished(toy, accepted["id"])["result"] == {"total": 4}


def test_a_slow_refusal_is_kept_for_the_caller_who_left(each_server, site, gate):
    with service(each_server.platform, replace(SUM, name="slow"), analysis_wait_s=0.05) as api:
        accepted = ok(api.post(PATH, json={"site": site, "terms": [], "gate": gate}), 202)
        GATES[gate].set()
        ended = finished(api, accepted["id"])
    assert (ended["status"], ended["error"]["status"], ended["result"]) == ("failed", 422, None)


def test_simultaneous_repeats_make_one_analysis(toy, site):
    def post(terms):
        return toy.post(PATH, json={"site": site, "terms": terms}, headers={"Idempotency-Key": site})

    with ThreadPoolExecutor(6) as pool:
        assert {r.status_code for r in pool.map(post, [[]] * 6)} == {422}
        assert len({ok(r, 201)["id"] for r in pool.map(post, [[7]] * 6)}) == 1
    assert len(listed(toy, site)) == 1
    assert "different request" in refused(post([8]), 422)


def abandon(database, kind, site, attempts):
    """Leave the row of an analysis whose process died."""

    def write(connection):
        request = Request(site=site, terms=[5]).model_dump_json()
        made = store.enqueue(connection, kind, site, request, Caller("k", "k", "admin", None), timedelta(0))
        connection.execute(
            update(analyses).where(analyses.c.id == made).values(status="running", attempts=attempts)
        )
        return made

    return database.write(write)


def test_an_abandoned_analysis_runs_again_but_three_times_at_most(each_server, site):
    again, spent = (abandon(each_server.platform.database, "lost", site, attempts) for attempts in (2, 3))
    with service(each_server.platform, replace(SUM, name="lost"), analysis_lease_s=1) as api:
        assert finished(api, again)["result"] == {"total": 5}
        assert finished(api, spent)["error"]["code"] == "worker_lost"


def test_a_late_worker_cannot_change_a_finished_analysis(each_server, site):
    database, lease = each_server.platform.database, timedelta(0)
    made = abandon(database, "late", site, 0)
    claims = []
    for _ in range(2):
        database.write(lambda c: store.requeue(c, ["late"], lease, everything=True))
        claims.append(database.write(lambda c: store.claim(c, made, lease)))
    assert database.write(lambda c: store.claim(c, made, lease)) is None
    endings = [database.write(lambda c, i=i: store.change(c, claims[i], **store.ending())) for i in (0, 1, 1)]
    assert endings == [False, True, False]


def test_a_full_queue_asks_for_patience(each_server, site, gate):
    with service(
        each_server.platform, replace(SUM, name="busy"), max_queued_analyses=1, analysis_wait_s=0
    ) as api:
        api.post(PATH, json={"site": site, "terms": [1], "gate": gate})
        response = api.post(PATH, json={"site": site, "terms": [1]})
        GATES[gate].set()
    assert "Too many" in refused(response, 503)
    assert response.headers["retry-after"]


def test_a_link_opens_one_report_until_it_expires_or_is_revoked(toy, each_server, site):
    one, two = (f"{PATH}/{ok(toy.post(PATH, json={'site': site, 'terms': [n]}))['id']}" for n in (1, 2))
    link, lapsing = (ok(toy.post(f"{one}/links", json={"name": "Lender"}), 201) for _ in range(2))
    query, keyless = link["url"].partition("?")[2], {"Authorization": ""}
    assert "Total 1.0" in toy.get(link["url"], headers=keyless).text
    assert toy.get(link["pdf_url"], headers=keyless).content.startswith(b"%PDF")
    for other in (one, f"{one}/data.csv", f"{two}/report.html", f"{one}/links", PATH):
        refused(toy.get(f"{other}?{query}", headers=keyless), 401)
    refused(toy.get(one, headers={"Authorization": f"Bearer {query.removeprefix('link=')}"}), 401)
    assert "url" not in ok(toy.get(f"{one}/links"))["items"][0]

    ok(toy.delete(f"{one}/links/{link['id']}"), 204)
    expire = update(links).where(links.c.id == lapsing["id"]).values(expires_at=now())
    each_server.platform.database.write(lambda connection: connection.execute(expire))
    for ended in (link, lapsing):
        assert "expired" in refused(toy.get(ended["url"], headers=keyless), 401)
    assert "a year" in refused(toy.post(f"{one}/links", json={"expires_at": "2199-01-01T00:00"}), 422)
