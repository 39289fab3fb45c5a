"""What the first release stored opens with today's code.

The folder first_revision holds a synthetic data folder at migration 0001, and a backup of it. They stand for
users' files: when this test fails, the code must change, never they.
"""

import gzip
import json
from contextlib import closing
from pathlib import Path

import pytest

from pvassay_platform.backup import open_archive, restore
from pvassay_platform.database import connect
from pvassay_platform.database.schema import check_revision, current_revision
from pvassay_platform.settings import Settings
from tests.support.loggers import as_csv, assert_holds, planted
from tests.support.server import Api, ok, threaded_server

FROZEN = Path(__file__).parent / "first_revision"
FACTS = json.loads((FROZEN / "facts.json").read_text())


def assert_whole(server):
    with Api(server.api.url, FACTS["key"]) as api:
        assert_holds(api, "logger", "das", planted(range(2010)))
        read = ok(api.get("/v1/sites/logger/series", params={"source": "inverter", "raw": True}))["values"]
        assert read["inverter/state"] == ["Arrêt", "Run"] * 501 + ["Fault"]
        assert read["inverter/third"] == [number / 3 for number in range(1003)]
        assert [upload["rows"] for upload in ok(api.get("/v1/sites/logger/uploads"))["items"]] == [
            1,
            1002,
            20,
            2000,
        ]
        api.upload("logger", "das", as_csv(planted(range(2005, 4000))))
        assert_holds(api, "logger", "das", planted(range(4000)))

        path = f"/v1/capacity/tests/{FACTS['test']}"
        test = ok(api.get(path))
        assert test["result"]["capacity_ratio"] == FACTS["capacity_ratio"]
        assert FACTS["inputs_sha256"] in api.get(f"{path}/report.html").text
        assert len(api.get(f"{path}/data.csv").text.splitlines()) == 1 + FACTS["rows"]
        again = ok(api.post("/v1/capacity/tests", json=test["request"]), 201)
        assert again["result"]["capacity_ratio"] == pytest.approx(FACTS["capacity_ratio"], rel=1e-6)
        assert FACTS["capacity_ratio"] == pytest.approx(0.96, abs=0.005)  # the planted loss


def test_its_data_folder_is_migrated_and_served(tmp_path):
    (tmp_path / "pvassay.db").write_bytes(gzip.decompress((FROZEN / "pvassay.db.gz").read_bytes()))
    with closing(connect(Settings(data_dir=tmp_path))) as database, database.read() as connection:
        assert current_revision(connection) == "0001"
    with threaded_server(tmp_path) as server:
        assert_whole(server)


def test_its_backup_restores_to_either_database(tmp_path, database_url):
    with (
        (FROZEN / "pvassay.backup").open("rb") as file,
        open_archive(file) as archive,
        closing(connect(Settings(data_dir=tmp_path, database_url=database_url))) as database,
    ):
        assert archive.manifest.revision == "0001"
        restore(database, archive)
        check_revision(database)
    with threaded_server(tmp_path, database_url=database_url) as server:
        assert_whole(server)
