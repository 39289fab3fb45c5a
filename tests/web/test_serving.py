import re
from pathlib import Path

import httpx
import pytest

from pvassay_gateway import pages
from tests.support.server import refused

STATIC = Path(pages.__file__).parent / "static"


@pytest.fixture(scope="module")
def keyless(api):
    with httpx.Client(base_url=api.url, trust_env=False) as client:
        yield client


@pytest.mark.parametrize("path", ["/", "/field", "/field-worker.js", "/static/app/index.html"])
def test_pages_need_no_key_and_have_a_strict_policy(keyless, path):
    answer = keyless.get(path)
    assert answer.status_code == 200
    policy = answer.headers["content-security-policy"]
    assert policy.startswith("default-src 'self';")
    assert "require-trusted-types-for 'script'" in policy
    assert not re.search(r"unsafe|\*|https?:|data:", policy)


def test_files_are_compressed_and_sent_once(keyless):
    first = keyless.get("/static/lib/chart.js")
    assert first.content == (STATIC / "lib/chart.js").read_bytes()
    assert first.headers["content-type"].startswith("text/javascript")
    assert first.num_bytes_downloaded < len(first.content) / 2
    known = {"If-None-Match": first.headers["etag"]}
    assert keyless.get("/static/lib/chart.js", headers=known).status_code == 304
    assert keyless.get("/static/lib/dom.js", headers=known).status_code == 200
    plain = keyless.get("/static/lib/chart.js", headers={"Accept-Encoding": "identity"})
    assert plain.num_bytes_downloaded == len(first.content)


@pytest.mark.parametrize("name", ["absent.js", "lib", "..%2Fpages.py", "%00"])
def test_only_the_pages_files_are_served(keyless, name):
    assert "no such file" in refused(keyless.get(f"/static/{name}"), 404)


def test_no_script_writes_markup():
    scripts = list(STATIC.rglob("*.js"))
    assert scripts
    writers = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser")
    assert [script.name for script in scripts if writers.search(script.read_text("utf-8"))] == []
