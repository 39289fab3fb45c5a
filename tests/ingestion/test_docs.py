import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.support.series import items

GUIDE = (Path(__file__).parents[2] / "docs" / "ingestion.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_guides_commands_run_and_print_what_it_shows(api, tmp_path):
    variables = {"PATH": os.environ["PATH"], "PVASSAY_URL": api.url, "PVASSAY_KEY": api.key}
    done = subprocess.run(
        ["sh", "-eu"],
        input="".join(blocks("sh")),
        env=variables,
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr
    (shown,) = blocks("json")
    assert shown.strip() in done.stdout
    deleted = [
        (entry["kind"], entry["deleted_values"]) for entry in items(api, "/v1/deletions", site="rooftop")
    ]
    assert deleted == [("site", 2), ("source", 4), ("range", 2)]


def test_the_telegraf_configuration_names_a_served_address(api):
    (output,) = tomllib.loads(*blocks("toml"))["outputs"]["influxdb_v2"]
    path = output["urls"][0].removeprefix("https://pvassay.example.com")
    assert (
        api.post(
            f"{path}/api/v2/write", params={"bucket": api.new_site()}, content="meter power=1"
        ).status_code
        == 204
    )
