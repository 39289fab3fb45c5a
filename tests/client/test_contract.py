"""The client's types, held to the server's own description."""

import subprocess
import sys
from importlib import import_module
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pytest

import pvassay_client
from pvassay_client._client import COLLECTIONS
from pvassay_platform.settings import SERVICES
from tests.support.server import ok

KINDS = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}
KINDS |= {list: "array", dict: "object"}


@pytest.fixture(scope="module")
def document(api):
    return ok(api.get("/openapi.json"))


def ours(hint):
    """Return the JSON types that a hint allows, and its literal values."""
    if get_origin(hint) in (Union, UnionType):
        return set().union(*map(ours, get_args(hint)))
    if get_origin(hint) is Literal:
        return {"string", *map(repr, get_args(hint))}
    return {"object" if is_typeddict(hint) else KINDS[get_origin(hint) or hint]}


def theirs(schema, literal):
    if "anyOf" in schema:
        return set().union(*(theirs(each, literal) for each in schema["anyOf"]))
    return {schema.get("type", "object"), *map(repr, schema.get("enum", ()) if literal else ())}


def assert_same(hints, schemas):
    assert hints.keys() == schemas.keys()
    for name, hint in hints.items():
        if hint is not Any:
            assert ours(hint) == theirs(schemas[name], "Literal" in str(hint)), name


@pytest.mark.parametrize(
    "name", [n for n in pvassay_client.__all__ if is_typeddict(getattr(pvassay_client, n))]
)
def test_a_type_has_the_servers_fields(document, name):
    if name == "UploadOptions":
        post = document["paths"]["/v1/sites/{site}/sources/{source}/measurements"]["post"]
        query = [each for each in post["parameters"] if each["in"] == "query"]
        fields = {each["name"]: {"anyOf": [each["schema"], {"type": "null"}]} for each in query}
    else:
        schema = {"Site": "StoredSite", "Analysis": "CapacityTest"}.get(name, name)
        fields = document["components"]["schemas"][schema]["properties"]
    assert_same(get_type_hints(getattr(pvassay_client, name)), fields)


def test_every_kind_of_analysis_is_known():
    apps = [import_module(f"pvassay_{name}.app") for name in SERVICES]
    assert {kind.name: kind.path for app in apps for kind in getattr(app, "ANALYSES", ())} == COLLECTIONS


def test_importing_it_loads_nothing_else_of_ours_and_no_pandas():
    code = "import sys, pvassay_client; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert [name for name in loaded.split() if name.startswith(("pvassay", "pandas"))] == ["pvassay_client"]
