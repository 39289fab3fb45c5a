import shutil
import tomllib

import pytest

from tests.support.guides import blocks, run_shell
from tests.support.series import items

GUIDE = "ingestion.md"


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_guides_commands_run_and_print_what_it_shows(api, tmp_path):
    (shown,) = blocks(GUIDE, "json")
    assert shown.strip() in run_shell(GUIDE, api, tmp_path)
    deleted = [
        (entry["kind"], entry["deleted_values"]) for entry in items(api, "/v1/deletions", site="rooftop")
    ]
    assert deleted == [("site", 2), ("source", 4), ("range", 2)]


def test_the_telegraf_configuration_names_a_served_address(api):
    (output,) = tomllib.loads(*blocks(GUIDE, "toml"))["outputs"]["influxdb_v2"]
    path = output["urls"][0].removeprefix("https://pvassay.example.com")
    assert (
        api.post(
            f"{path}/api/v2/write", params={"bucket": api.new_site()}, content="meter power=1"
        ).status_code
        == 204
    )
