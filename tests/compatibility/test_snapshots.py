"""The HTTP API, the public names and the flags only ever gain.

After an addition, PVASSAY_TEST_RECORD=1 records it. A break is never recorded.
"""

import copy
import json
import os
from pathlib import Path

import pytest

from tests.compatibility.http_contract import http_breaks
from tests.compatibility.python_contract import public_names, python_breaks
from tests.support.server import ok

SNAPSHOTS = Path(__file__).parent / "snapshots"


def snapshot(name):
    return json.loads((SNAPSHOTS / name).read_text(encoding="utf-8"))


def check(name, current, breaks):
    recorded = snapshot(name)
    assert breaks(recorded, current) == []
    if os.environ.get("PVASSAY_TEST_RECORD"):
        (SNAPSHOTS / name).write_text(
            json.dumps(current, indent=1, ensure_ascii=False) + "\n", encoding="utf-8"
        )
    else:
        assert breaks(current, recorded) == [], "something was added: record it with PVASSAY_TEST_RECORD=1"


def test_the_http_api_keeps_its_promises(api):
    check("openapi.json", ok(api.get("/openapi.json")), http_breaks)


def test_the_library_the_client_and_the_commands_keep_their_promises():
    check("names.json", public_names(), python_breaks)


def schema(document, name):
    return document["components"]["schemas"][name]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda d: d["paths"].pop("/v1/keys/me"), "GET /v1/keys/me is gone"),
        (lambda d: d["paths"]["/v1/keys"]["get"]["parameters"].pop(0), "query:site is gone"),
        (lambda d: schema(d, "IssuedKey")["properties"].pop("key"), "key is gone"),
        (lambda d: schema(d, "IssuedKey")["properties"]["id"].update(type="integer"), "id changed its type"),
        (lambda d: schema(d, "NewKey")["required"].append("sites"), "sites became required"),
        (lambda d: schema(d, "NewKey")["properties"]["role"]["enum"].pop(), "role takes fewer values"),
        (lambda d: schema(d, "NewKey")["properties"]["name"].update(maxLength=9), "stricter maxLength"),
        (lambda d: schema(d, "NewKey")["properties"].update(note={"type": "string"}), None),
        (lambda d: schema(d, "NewKey")["properties"]["name"].update(maxLength=999), None),
    ],
)
def test_a_planted_change_of_the_api_is_judged(change, expected):
    old = snapshot("openapi.json")
    old["paths"] = {path: methods for path, methods in old["paths"].items() if path.startswith("/v1/keys")}
    new = copy.deepcopy(old)
    change(new)
    assert [expected in found for found in http_breaks(old, new)] == ([True] if expected else [])


@pytest.mark.parametrize(
    ("after", "breaks"),
    [
        ("a b= d= *c= *e=", 0),
        ("a b= c=", 0),
        ("b= a *c=", 1),
        ("a b *c=", 1),
        ("a b=", 1),
        ("a b= *c= *d", 1),
    ],
)
def test_a_planted_change_of_a_signature_is_judged(after, breaks):
    assert len(python_breaks({"f": "a b= *c="}, {"f": after})) == breaks
