import gzip
import json

import pytest

from pvassay_ingestion.history.store import prune
from pvassay_platform.series import layout
from pvassay_platform.tables.series import chunks, tails
from tests.support.daemons import wait_until
from tests.support.series import items, post, rows_of, series, stamp, stored, table, toa5
from tests.support.server import ok, refused, threaded_server

CLEAN = table("a,b", (0, 1, 10), (60, 2, 20))
CLEAN_VALUES = {("a", stamp(0)): 1, ("b", stamp(0)): 10, ("a", stamp(60)): 2, ("b", stamp(60)): 20}
MET = toa5(
    "AirT,Gust",
    "Deg C,m/s",
    "Avg,Max",
    ("2024-07-01 12:01:00", 25.5, 7999),
    ("2024-07-01 12:02:00", '"NAN"', 4),
)


@pytest.fixture
def site(api):
    return api.new_site()


def history(api, site, receipt, part):
    return items(api, f"/v1/sites/{site}/uploads/{receipt['id']}/{part}", limit=2)


def test_a_receipt_describes_a_loggers_file(api, site):
    receipt = api.upload(site, "met", MET)
    assert receipt["channels"] == [
        {"id": "met/AirT", "name": "AirT", "unit": "Deg C", "count": 1},
        {"id": "met/Gust", "name": "Gust", "unit": "m/s", "count": 2},
    ]
    assert (receipt["rows"], receipt["first"], receipt["last"]) == (
        2,
        "2024-07-01T18:01:00Z",
        "2024-07-01T18:02:00Z",
    )
    assert (receipt["detected"]["format"], receipt["detected"]["interval_label"]) == ("toa5", "end")
    assert [channel["aggregation"] for channel in items(api, f"/v1/sites/{site}/channels")] == ["mean", "max"]
    assert ok(api.get(f"/v1/sites/{site}/uploads/{receipt['id']}")).items() >= receipt.items()


@pytest.mark.parametrize("suffix", ["/Met_17.dat", "17.dat", "/"])
@pytest.mark.parametrize("method", ["POST", "PUT"])
def test_a_logger_may_append_a_file_name_and_ask_for_a_short_answer(api, site, method, suffix):
    headers = api.as_role("ingest", [site]) | {"Prefer": "return=minimal"}
    answer = api.request(
        method, f"/v1/sites/{site}/sources/met/measurements{suffix}", content=MET, headers=headers
    )
    assert ok(answer, 200) == {"rows": 2, "rejected_rows": 0}
    assert [entry["file_name"] for entry in items(api, f"/v1/sites/{site}/uploads")] == [
        suffix.lstrip("/") or None
    ]


def test_multipart_gzip_chunked_and_json_bodies_give_the_same_values(api, site):
    ok(api.post(f"/v1/sites/{site}/sources/form/measurements", files={"file": ("day.csv", CLEAN)}))
    api.upload(site, "gzip", iter([gzip.compress(CLEAN.encode())]))
    api.upload(
        site, "json", json.dumps([{"time": stamp(0), "a": 1, "b": 10}, {"time": stamp(60), "a": 2, "b": 20}])
    )
    assert [stored(api, site, source) for source in ("form", "gzip", "json")] == [CLEAN_VALUES] * 3


@pytest.mark.parametrize(("on_conflict", "kept", "displaced"), [("replace", 3, 2), ("keep", 2, 3)])
def test_the_value_that_loses_a_conflict_stays_retrievable(each_api, on_conflict, kept, displaced):
    site = each_api.new_site()
    each_api.upload(site, "das", CLEAN)
    receipt = each_api.upload(
        site, "das", table("a,b", (0, 1, None), (60, 3, 20), (120, 4, None)), on_conflict=on_conflict
    )
    assert (receipt["duplicate_rows"], receipt["conflicting_values"]) == (1, 1)
    assert stored(each_api, site, "das") == CLEAN_VALUES | {("a", stamp(60)): kept, ("a", stamp(120)): 4}
    assert history(each_api, site, receipt, "displaced") == [
        {"channel": "das/a", "time": stamp(60), "value": displaced}
    ]


def test_a_clock_step_inside_a_file_is_counted_once_however_often_it_is_sent(each_api):
    site = each_api.new_site()
    stepped = table("a", *((60 * at, at) for at in range(20)), *((60 * at, at + 100) for at in range(17, 40)))
    first, again = (each_api.upload(site, "das", stepped) for _ in range(2))
    assert [entry["value"] for entry in history(each_api, site, first, "displaced")] == [17, 18, 19]
    assert (first["conflicting_values"], first["duplicate_rows"]) == (3, 0)
    assert (again["conflicting_values"], again["duplicate_rows"], again["stored_values"]) == (0, 43, 0)
    assert series(each_api, site, "das/a")["values"]["das/a"][16:18] == [16, 117]


def test_a_malformed_row_is_kept_as_text_and_the_rest_is_stored(each_api):
    site, cut = each_api.new_site(), CLEAN + "2024-06-01T00:0"
    problem = ok(post(each_api, site, "das", cut, strict=True), 422)
    assert [error["line"] for error in problem["errors"]] == [4]
    assert items(each_api, f"/v1/sites/{site}/sources") == []

    receipt = each_api.upload(site, "das", cut)
    assert (receipt["rows"], receipt["rejected_rows"]) == (2, 1)
    assert [(row["line"], row["text"]) for row in history(each_api, site, receipt, "rejected")] == [
        (4, "2024-06-01T00:0")
    ]
    assert stored(each_api, site, "das") == CLEAN_VALUES


def test_a_dry_run_previews_and_stores_nothing(api, site):
    receipt = api.upload(
        site, "das", table("a,b", *((at, at, "ok" if at else None) for at in range(2000))), dry_run=True
    )
    assert (receipt["id"], receipt["rows"], receipt["preview"]["time"]) == (
        None,
        2000,
        [stamp(at) for at in range(10)],
    )
    assert receipt["preview"]["values"] == {"das/a": list(range(10)), "das/b": [None] + ["ok"] * 9}
    assert [items(api, f"/v1/sites/{site}/{kind}") for kind in ("sources", "channels", "uploads")] == [[]] * 3
    api.upload(site, "das", CLEAN)
    assert api.upload(site, "das", table("a", (0, 5)), dry_run=True)["conflicting_values"] == 1
    assert stored(api, site, "das") == CLEAN_VALUES


def test_an_idempotency_key_keeps_a_late_retry_from_undoing_a_correction(each_api):
    site = each_api.new_site()
    key = {"Idempotency-Key": site}
    first = ok(post(each_api, site, "das", CLEAN, key))
    each_api.upload(site, "das", table("a", (0, 5)))
    assert ok(post(each_api, site, "das", CLEAN, key)) == first
    assert stored(each_api, site, "das")["a", stamp(0)] == 5
    assert "different request" in refused(post(each_api, site, "das", table("a", (0, 6)), key), 422)


def test_an_ingest_key_learns_no_stored_value_or_unit(api, site):
    api.upload(site, "das", table("a", (0, 31337.25)))
    ok(api.patch(f"/v1/sites/{site}/channels", json=[{"id": "das/a", "unit": "kvar"}]))
    logger = api.as_role("ingest", [site])
    for options in ({"on_conflict": "reject"}, {"dry_run": True}, {"on_conflict": "keep"}, {}):
        answer = post(api, site, "das", table("a", (0, 1)), logger, **options).text
        assert "conflicting_values" in answer
        assert "31337.25" not in answer
        assert "kvar" not in answer


def test_a_source_remembers_its_zone_date_order_and_label(api, site):
    api.upload(site, "das", "time,a\n13/04/2024 10:00,1\n", timezone="+02:00", interval_label="end")
    later = api.upload(site, "das", "time,a\n03/05/2024 10:00,2\n")
    assert (later["first"], later["detected"]["interval_label"]) == ("2024-05-03T08:00:00Z", "end")
    assert "interval_label=end" in refused(post(api, site, "das", CLEAN, interval_label="start"), 409)

    path = f"/v1/sites/{site}/sources/das"
    assert "time zone" in refused(api.patch(path, json={"timezone": "Mars"}), 422)
    source = ok(api.patch(path, json={"interval_label": "start", "timezone": None, "date_order": None}))
    assert (source["first"], source["last"]) == ("2024-04-13T08:00:00Z", later["first"])
    assert series(api, site, "das/a")["interval_label"] == "start"
    assert "date_order" in refused(post(api, site, "das", "time,a\n03/05/2024 11:00,2\n"), 422)


def test_a_header_that_changes_its_unit_is_warned_of_but_a_corrected_unit_is_not(api, site):
    def warnings(unit, minute):
        receipt = api.upload(site, "das", toa5("P", unit, "Avg", (f"2024-07-01 12:0{minute}:00", 1)))
        return [warning["code"] for warning in receipt["warnings"]]

    assert warnings("", 0) == warnings("kW", 1) == warnings("KW", 2) == []
    assert warnings("W", 3) == ["unit_changed"]
    ok(api.patch(f"/v1/sites/{site}/channels", json=[{"id": "das/P", "unit": "W"}]))
    assert warnings("kW", 4) == warnings("W", 5) == []
    assert series(api, site, "das/P")["units"] == {"das/P": "W"}


@pytest.mark.parametrize(
    ("content", "options", "status", "cause"),
    [
        (b"", {}, 422, "empty"),
        (bytes(range(256)) * 8, {}, 422, "binary"),
        (CLEAN, {"time_zone": "UTC"}, 422, "time_zone"),
        (CLEAN, {"on_conflict": "merge"}, 422, "on_conflict"),
        (
            table("c,a", (0, 7, 8)),
            {"on_conflict": "reject"},
            409,
            "'das/a' would have two values at 2024-06-01T00:00",
        ),
        (table("n" * 1001, (600, 1)), {}, 422, "1,000 bytes"),
        (table("c,d", (600, 1, 2)), {}, 413, "3 channels"),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_a_refused_upload_names_the_cause_and_stores_nothing(
    each_api, monkeypatch, content, options, status, cause
):
    site = each_api.new_site()
    each_api.upload(site, "das", CLEAN)
    monkeypatch.setattr(layout, "MAX_CHANNELS_PER_SITE", 3)
    assert cause in refused(post(each_api, site, "das", content, **options), status)
    assert stored(each_api, site, "das") == CLEAN_VALUES
    assert [len(items(each_api, f"/v1/sites/{site}/{kind}")) for kind in ("channels", "uploads")] == [2, 1]


def test_a_post_to_a_site_that_does_not_exist_is_404(api):
    for content in (CLEAN, "", "\0", iter([CLEAN.encode()])):
        assert "no site 'nowhere'" in refused(post(api, "nowhere", "das", content), 404)


def test_the_history_keeps_recent_routine_posts_and_every_troubled_one(each_server):
    api, site = each_server.api, each_server.api.new_site()
    troubled = [api.upload(site, "das", content)["id"] for content in (CLEAN + "2024-06", table("a", (0, 9)))]
    routine = [api.upload(site, "das", table("a", (600 + at, 1)))["id"] for at in range(40)]
    other = api.upload(site, "other", CLEAN)["id"]
    prune(each_server.platform.database, kept=35)

    def listed(**filters):
        return [entry["id"] for entry in items(api, f"/v1/sites/{site}/uploads", **filters)][::-1]

    assert listed() == [*troubled, *routine[5:], other]
    assert (listed(routine=False), listed(source="other")) == (troubled, [other])


def test_settings_limit_sizes_and_pace_compaction(tmp_path):
    with threaded_server(
        tmp_path, max_upload_bytes=200, max_read_values=3, compaction_interval_s=0.005
    ) as server:
        api, database = server.api, server.platform.database
        site = api.new_site()
        assert "200 bytes" in refused(post(api, site, "das", CLEAN * 5), 413)
        api.upload(site, "das", CLEAN)
        assert "3 values" in refused(api.get(f"/v1/sites/{site}/series?source=das&raw=true"), 413)
        wait_until(lambda: rows_of(database, site, tails) == 0, "compaction")
        assert rows_of(database, site, chunks) == 2
        assert series(api, site, "das/b")["values"] == {"das/b": [10, 20]}
