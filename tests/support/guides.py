"""Run the examples of a page under docs/."""

import os
import re
import subprocess
import sys
from pathlib import Path


def blocks(page, language):
    """Return the page's fenced blocks of one language."""
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert found, f"{page} has no {language} block"
    return found


def run_shell(page, api, folder):
    """Run the page's shell blocks as one script against this server, and return what they print."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-eu"],
        input="".join(blocks(page, "sh")),
        env={"PATH": path, "PVASSAY_URL": api.url, "PVASSAY_KEY": api.key},
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout[-1000:] + done.stderr
    return done.stdout


def run_python(page):
    """Run the page's Python blocks as one program, and return its variables."""
    variables = {}
    exec(compile("".join(blocks(page, "python")), page, "exec"), variables)
    return variables
