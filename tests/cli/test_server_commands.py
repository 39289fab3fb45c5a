"""`keys`, `upload` and `export`, against a real server."""

import json
import sys

import pandas as pd
import pytest

from tests.support.commands import toa5_header, toa5_lines
from tests.support.loggers import as_csv, assert_holds, planted, stored
from tests.support.series import items

NASTY = "[bold]x[/] \x1b[2J"


@pytest.fixture
def site(api):
    return api.new_site(timezone="UTC")


@pytest.fixture
def upload(remote, site):
    return lambda *arguments: remote("upload", *arguments, "--site", site, "--source", "das")


def test_a_key_is_issued_listed_and_revoked(remote, api, site):
    secret = remote("keys", "create", NASTY, "--role", "viewer", "--site", site).printed.strip()
    own = api.get("/v1/keys/me", headers=(as_holder := {"Authorization": f"Bearer {secret}"})).json()
    assert (own["role"], own["sites"]) == ("viewer", [site])
    assert own in remote("keys", "list", "--json").json
    assert "not its name or secret" in remote("keys", "revoke", secret).failure
    assert own["id"] in remote("keys", "revoke", own["id"]).printed
    assert api.get("/v1/keys/me", headers=as_holder).status_code == 401
    (line,) = (
        line for line in remote("keys", "list", "--site", site).printed.splitlines() if own["id"] in line
    )
    assert "revoked" in line
    assert line.endswith("[bold]x[/] \\x1b[2J")


def test_a_folder_goes_in_order_and_a_bad_file_stops_no_other(upload, api, site, tmp_path):
    (tmp_path / "day2.csv").write_bytes(as_csv(planted(range(4)) + 1))
    (tmp_path / "day3.csv").write_text("Time,P\n03/04/24 12:00,1\n")
    (tmp_path / "day10.csv").write_bytes(as_csv(planted(range(6))) + b"broken,row\n")
    (tmp_path / ".hidden").write_text("x")
    done = upload(".")
    assert done.failure.startswith("Refused 1 of 3 files, first day3.csv")
    assert "--date-order" in done.failure
    assert "day10.csv: 6 rows of 3 channels" in done.out
    assert "Rejected, line 8" in done.out
    assert_holds(api, site, "das", planted(range(6)))
    lines = upload("day3.csv", "day10.csv", "--date-order", "dmy", "--strict", "--json").out.splitlines()
    first, second = map(json.loads, lines)
    assert (first["receipt"]["first"], second["receipt"]) == ("2024-04-03T12:00:00Z", None)


def test_a_dry_run_shows_the_columns_and_stores_nothing(upload, api, site, tmp_path):
    (tmp_path / "a.csv").write_text("Time,Power [kW]\n2024-06-01 12:00,1\n")
    assert "das/Power [kW] (kW): 1 value" in upload("a.csv", "--dry-run").printed
    assert stored(api, site, "das") is None


def test_the_progress_bar_shows_a_name_as_text(upload, tmp_path, monkeypatch):
    (tmp_path / "[bold]x\a.csv").write_bytes(as_csv(planted([0])))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    done = upload(".")
    assert "1/1 [bold]x\\x07.csv" in done.err
    assert "\a" not in done.printed + done.err


def test_two_logger_tables_never_go_into_one_source(upload, api, site, tmp_path):
    for table in ("OneMin", "Hourly"):
        (tmp_path / f"{table}.dat").write_bytes(toa5_header("P", table=table) + toa5_lines([0]))
    assert "several logger tables" in upload(".").failure
    assert not items(api, f"/v1/sites/{site}/sources")
    assert "1 value stored" in upload(".", "--pattern", "One*").printed


def test_a_wrong_site_is_said_once(remote, tmp_path):
    for name in "ab":
        (tmp_path / name).write_bytes(as_csv(planted([0])))
    done = remote("upload", ".", "--site", "nowhere", "--source", "das")
    assert ("nowhere" in done.failure, done.out) == (True, "")


def test_an_export_has_every_digit(remote, api, site):
    api.upload(site, "das", as_csv(table := planted(range(5)) / 3))
    wanted = ("--site", site, "--channel", "das/c1", "--start", table.index[1].isoformat())
    assert "Wrote out.parquet" in remote("export", "out.parquet", *wanted).printed
    assert pd.read_parquet("out.parquet")["das/c1"].tolist() == table.c1.tolist()[1:]
    lines = remote("export", "-", *wanted).printed.splitlines()
    assert [float(line.split(",")[1]) for line in lines[1:]] == table.c1.tolist()[1:]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["out.csv"], "--channel or --source"),
        (["out.xls", "--source", "das"], ".csv, .parquet or .json"),
        (["out.csv", "--source", "absent"], "absent"),
        (["no/out.csv", "--source", "das"], "no/out.csv: No such file"),
        (["days", "--source", "das", "--daily", "csv"], "--start and --end"),
    ],
)
def test_a_failed_export_leaves_no_file(remote, site, tmp_path, arguments, cause):
    assert cause in remote("export", *arguments, "--site", site).failure
    assert not list(tmp_path.iterdir())
