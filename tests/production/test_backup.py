"""Backup and restore, within and between the two databases."""

import io
import json
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import closing

import numpy as np
import pytest
from sqlalchemy import func, insert, inspect, select

from pvassay_cli.demo.load import load_demo
from pvassay_platform.backup import archive, back_up, open_archive, replacing, restore
from pvassay_platform.database import connect
from pvassay_platform.database.schema import check_revision, migrate
from pvassay_platform.errors import SetupError
from pvassay_platform.ids import now
from pvassay_platform.settings import Settings
from pvassay_platform.tables import all_tables
from pvassay_platform.tables.capacity import capacity_models
from pvassay_platform.tables.core import sites
from tests.support.loggers import Loggers, as_csv, assert_holds, planted, stored
from tests.support.server import environment, ok, pvassay, refused, threaded_server

SITE = {
    "id": "a",
    "name": "Å",
    "latitude": 1,
    "longitude": 2,
    "altitude_m": 3,
    "timezone": "UTC",
    "arrays": [],
}


def opened(folder, url=None):
    return closing(connect(Settings(data_dir=folder, database_url=url)))


def backup_of(database):
    back_up(database, file := io.BytesIO())
    return file.getvalue()


def restore_from(content, database):
    with open_archive(io.BytesIO(content)) as verified:
        restore(database, verified)


def rows(database):
    """Every row of every table, read without the backup's code."""
    with database.read() as connection:
        return {
            table.name: sorted((tuple(row) for row in connection.execute(select(table))), key=repr)
            for table in all_tables().sorted_tables
        }


def table_names(database):
    with database.read() as connection:
        return inspect(connection).get_table_names()


def altered(content, change):
    """Rewrite an archive with `change(manifest, files)` applied, as a valid ZIP."""
    with zipfile.ZipFile(io.BytesIO(content)) as zipped:
        files = {name: zipped.read(name) for name in zipped.namelist()}
    change(manifest := json.loads(files["manifest.json"]), files)
    with zipfile.ZipFile(result := io.BytesIO(), "w") as zipped:
        for name, data in (files | {"manifest.json": json.dumps(manifest)}).items():
            zipped.writestr(name, data)
    return result.getvalue()


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A backup with one site."""
    with opened(tmp_path_factory.mktemp("small")) as database:
        migrate(database)
        database.write(lambda connection: connection.execute(insert(sites).values(**SITE, created_at=now())))
        return backup_of(database)


def test_an_installation_moves_to_postgresql_and_back_unchanged(tmp_path, postgres):
    first, url, file = tmp_path / "first", postgres.new_database(), tmp_path / "all.backup"
    with threaded_server(first) as server, server.api.client() as client:
        api, site = server.api, server.api.new_site()
        list(load_demo(client))
        api.upload(site, "das", as_csv(planted(range(3000))))
        api.upload(site, "das", "time,c0,état\n2024-06-02T00:00Z,-0.1,Arrêt\n".encode())
        viewer, revoked = api.as_role("viewer"), api.as_role("viewer")
        ok(api.delete(f"/v1/keys/{ok(api.get('/v1/keys/me', headers=revoked))['id']}"))
        test = f"/v1/capacity/tests/{ok(api.get('/v1/capacity/tests'))['items'][0]['id']}"
        paths = [test, f"{test}/data.csv", f"{test}/report.html", "/v1/sites"]
        paths += [f"/v1/sites/{name}/series?source=das&raw=true" for name in ("demo", site)]
        answers = [api.get(path, headers=viewer).raise_for_status().content for path in paths]
    with opened(first) as database:
        original = rows(database)
    assert "2 sites" in pvassay("backup", file, "--data-dir", first).stdout
    assert file.stat().st_mode & 0o077 == 0

    with opened(tmp_path, url) as database:
        migrate(database)  # as the migration step leaves it
        assert "Restored 2 sites" in pvassay("restore", file, database_url=url).stdout
        assert rows(database) == original
    command = [sys.executable, "-m", "pvassay_cli"]
    piped = subprocess.run(
        [*command, "backup", "-"], env=environment(database_url=url), capture_output=True, check=True
    )
    subprocess.run(
        [*command, "restore", "-"],
        env=environment(data_dir=tmp_path / "back"),
        input=piped.stdout,
        check=True,
    )
    with opened(tmp_path / "back") as database:
        assert rows(database) == original

    for database_url in (url, None):
        with threaded_server(tmp_path / "back", database_url=database_url) as server:
            assert [server.api.get(path, headers=viewer).content for path in paths] == answers
            assert "revoked" in refused(server.api.get("/v1/sites", headers=revoked), 401)
            for part in (range(3000), range(3000, 3010)):  # every counter goes on from where it was
                server.api.upload(site, "later", as_csv(planted(part)))
            assert_holds(server.api, site, "later", planted(range(3010)))


def test_a_backup_under_write_load_is_one_moment(tmp_path, database_url, monkeypatch):
    write_table = archive.write_table

    def slowly(zipped, name, *rest):
        if name in ("sources", "tails"):
            loggers.carry_on(2)
        return write_table(zipped, name, *rest)

    monkeypatch.setattr(archive, "write_table", slowly)
    with (
        threaded_server(tmp_path / "live", database_url=database_url) as server,
        Loggers(server.api, 1) as loggers,
    ):
        before = len(loggers.acknowledged["logger0"])
        with opened(tmp_path / "live", database_url) as database:
            content = backup_of(database)
        after = len(loggers.acknowledged["logger0"])
    with opened(tmp_path / "copy") as database:
        restore_from(content, database)
    with threaded_server(tmp_path / "copy") as server:
        posts = len(stored(server.api, loggers.site, "logger0")) // 3
        assert before <= posts < after
        assert_holds(server.api, loggers.site, "logger0", planted(range(3 * posts)))
        tables = all_tables().tables
        with server.platform.database.read() as connection:
            assert connection.scalar(select(tables["sources"].c.tail_posts)) == posts
            assert connection.scalar(select(func.count()).select_from(tables["uploads"])) == posts


def test_memory_does_not_grow_with_the_database(tmp_path, database_url, small, monkeypatch):
    monkeypatch.setattr("pvassay_platform.backup.dump._BATCH_BYTES", 2_000_000)
    model = {"site_id": "a", "name": "", "created_at": now(), "sha256": "", "description": {}}
    with opened(tmp_path / "large", database_url) as source, opened(tmp_path / "copy") as target:
        restore_from(small, source)
        for number in range(40):
            row = insert(capacity_models).values(id=str(number), data=bytes([number]) * 1_000_000, **model)
            source.write(lambda connection, row=row: connection.execute(row))
        tracemalloc.start()
        try:
            restore_from(backup_of(source), target)
            assert tracemalloc.get_traced_memory()[1] < 20e6
        finally:
            tracemalloc.stop()
        with target.read() as connection:
            assert connection.scalar(select(func.sum(func.length(capacity_models.c.data)))) == 40e6


def test_a_database_with_any_row_is_left_alone(tmp_path, database_url, small):
    with opened(tmp_path, database_url) as database:
        restore_from(small, database)
        before = rows(database)
        with pytest.raises(SetupError, match="not empty: it holds sites"):
            restore_from(small, database)
        assert rows(database) == before


def test_a_restore_that_fails_at_the_end_leaves_nothing(tmp_path, database_url, small):
    wrong = altered(small, lambda manifest, _: manifest["tables"]["uploads"].update(rows=1))
    with opened(tmp_path, database_url) as database:
        with pytest.raises(SetupError, match="uploads does not agree"):
            restore_from(wrong, database)
        assert table_names(database) == []
        restore_from(small, database)
        check_revision(database)


def test_tables_of_others_are_neither_copied_nor_dropped(tmp_path, database_url, small):
    with opened(tmp_path, database_url) as database:
        migrate(database)
        database.write(lambda connection: connection.exec_driver_sql("CREATE TABLE theirs (n INTEGER)"))
        restore_from(small, database)
        assert "theirs" in table_names(database)
        assert b"theirs" not in backup_of(database)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda manifest, _: manifest.update(format_version=2), "later release"),
        (lambda manifest, _: manifest.update(revision="9999"), "later release"),
        (lambda manifest, _: manifest.update(format="other"), "not a pvassay backup"),
        (lambda manifest, _: manifest["tables"].pop("sites"), "sites does not agree"),
        (lambda _, files: files.pop("tables/sites.arrows"), "damaged"),
        (lambda _, files: files.update({"tables/sites.arrows": files["tables/keys.arrows"]}), "checksum"),
    ],
)
def test_an_altered_or_later_archive_is_refused(tmp_path, small, change, reason):
    with opened(tmp_path) as database:
        with pytest.raises(SetupError, match=reason):
            restore_from(altered(small, change), database)
        assert table_names(database) == []


def test_damage_anywhere_is_refused_or_harmless(small):
    def contents(content):
        with open_archive(io.BytesIO(content)) as verified:
            return verified.manifest, list(verified.batches("sites"))

    whole, random, refusals = contents(small), np.random.default_rng(1), 0
    for place in random.integers(len(small), size=150):
        flipped = bytearray(small)
        flipped[place] ^= 1 << random.integers(8)
        with pytest.raises(SetupError):
            contents(small[:place])
        try:
            assert contents(flipped) == whole
        except SetupError:
            refusals += 1
    assert refusals > 100


def test_a_failed_backup_keeps_the_earlier_one_and_no_other_file_is_replaced(tmp_path, small):
    def fail_halfway():
        with replacing(earlier) as file:
            file.write(b"half")
            raise OSError("No space left on device")

    earlier, other = tmp_path / "nightly", tmp_path / "pvassay.db"
    earlier.write_bytes(small)
    other.write_bytes(b"precious")
    with pytest.raises(OSError, match="No space"):
        fail_halfway()
    with pytest.raises(SetupError, match="not a pvassay backup"), replacing(other):
        pass
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {
        "nightly": small,
        "pvassay.db": b"precious",
    }
    with replacing(earlier) as file:
        file.write(b"newer")
    assert earlier.read_bytes() == b"newer"


def test_a_mistyped_folder_is_not_backed_up_as_an_empty_one(tmp_path):
    done = pvassay("backup", "out", "--data-dir", "mistyped", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "There is no database" in done.stderr
