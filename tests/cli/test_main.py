"""What holds for every command."""

import subprocess
import sys

import pytest

from pvassay_cli.failures import flags_for, with_flags
from pvassay_cli.terminal import printable

HEAVY = {"numpy", "pandas", "pyarrow", "sqlalchemy", "fastapi", "httpx", "rich", "uvicorn"}


def test_help_imports_nothing_heavy():
    code = """
import sys
from pvassay_cli.main import app, run
for name in [[], ["keys"], *([each.callback.__name__] for each in app.registered_commands)]:
    assert run([*name, "--help"]) == 0
print(*sys.modules, file=sys.stderr)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Usage: pvassay forecast" in done.stdout
    assert not (HEAVY | {"pvassay_platform", "pvassay_client"}) & set(done.stderr.split())


def test_no_command_shows_the_help(command):
    assert "upload" in command().printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["uplod"], "uplod"),
        (["keys"], "See `pvassay keys --help`"),
        (["keys", "create", "x"], "--role"),
        (["keys", "create", "x", "--role", "boss"], "viewer"),
        (["cpv", "absent.csv"], "absent.csv"),
        (["serve", "--port", "many"], "--port"),
        (["export", "--sight", "a\x1b[2J\nb"], "--sight"),
    ],
)
def test_wrong_usage_is_one_line(command, arguments, cause):
    done = command(*arguments)
    assert cause in done.failure
    assert (done.status, done.out) == (2, "")


def test_no_address_or_key_is_assumed(command, api):
    assert "PVASSAY_URL" in command("keys", "list").failure
    assert "PVASSAY_KEY" in command("keys", "list", "--url", api.url).failure


def test_control_characters_are_spelled_out():
    assert printable("[b]é\x1b[2J\r\n\x9b\u202e\udcff") == "[b]é\\x1b[2J  \\x9b\\u202e\\udcff"


def test_the_apis_options_become_flags_but_the_users_words_stay():
    flags = flags_for("date_order", "sheet")
    said = "The file's sheet 'date_order' is unclear. Give date_order=dmy or `sheet`."
    assert (
        with_flags(said, flags)
        == "The file's sheet 'date_order' is unclear. Give --date-order dmy or --sheet."
    )
