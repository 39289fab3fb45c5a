"""Merge the services' OpenAPI documents into one."""

import re
from collections.abc import Mapping
from typing import Any

import orjson

from pvassay_platform.errors import Problem
from pvassay_platform.web.context import PROBLEM_TYPE
from pvassay_platform.web.guard import KEYLESS_PATHS

Document = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_REFERENCE = re.compile(rf'"{_SCHEMAS}([^"]+)"')
_FRAMEWORK_ERRORS = ("HTTPValidationError", "ValidationError")
_LOCAL_TIME = r"^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?)?$"
_ANY_TIME = ({"type": "string", "format": "date-time"}, {"type": "string", "pattern": _LOCAL_TIME})

_DESCRIPTION = """Send `Authorization: Bearer KEY`.
Times are RFC 3339; one without an offset is on the site's clock.
`start` is inclusive and `end` exclusive. A quantity's name ends in its unit, and ratios are fractions.
Errors are RFC 9457 problem documents. Later releases may add fields to any answer."""


def merge(gateway: Document, services: Mapping[str, Document]) -> Document:
    """Return one document with every route, the key that it needs and the errors that it can give."""
    problem = Problem.model_json_schema(ref_template=_SCHEMAS + "{model}")
    paths: Document = {}
    schemas: Document = {}
    for name, document in {**services, "gateway": gateway}.items():
        own = _without_clashes(document, name, schemas)
        paths |= own["paths"]
        schemas |= own["components"]["schemas"]
    schemas = {name: schema for name, schema in schemas.items() if name not in _FRAMEWORK_ERRORS}
    schemas = problem.pop("$defs") | {"Problem": problem} | schemas
    _describe_inputs_and_outputs(paths, schemas)
    for path, operations in paths.items():
        for operation in operations.values():
            _complete(path, operation)
    return {
        "openapi": gateway["openapi"],
        "info": {"title": "pvassay", "version": gateway["info"]["version"], "description": _DESCRIPTION},
        "paths": paths,
        "components": {
            "schemas": dict(sorted(schemas.items())),
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
    }


def _without_clashes(document: Document, service: str, taken: Document) -> Document:
    """Copy a document, prefixing the service's name to each schema whose name already means another."""
    while True:
        own = document["components"]["schemas"]
        renamed = {name: service.title() + name for name in own if taken.get(name, own[name]) != own[name]}
        document = _rename(document, renamed)
        if not renamed:  # renaming changes the schemas that refer to these, so they are compared again
            return document


def _rename(document: Document, names: Mapping[str, str]) -> Document:
    text = _REFERENCE.sub(lambda m: f'"{_SCHEMAS}{names.get(m[1], m[1])}"', orjson.dumps(document).decode())
    copy: Document = orjson.loads(text)
    schemas = copy["components"]["schemas"]
    copy["components"]["schemas"] = {names.get(name, name): schema for name, schema in schemas.items()}
    return copy


def _describe_inputs_and_outputs(paths: Document, schemas: Document) -> None:
    """State two conventions that the models cannot: a request's time may be local, and an answer may gain."""
    operations = [operation for methods in paths.values() for operation in methods.values()]
    waiting: list[Any] = [[each.get("parameters"), each.get("requestBody")] for each in operations]
    sent: set[str] = set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, list):
            waiting += node
        elif isinstance(node, dict):
            waiting += node.values()
            if node.get("format") == "date-time":
                del node["format"], node["type"]
                node["anyOf"] = _ANY_TIME
        elif isinstance(node, str) and node.startswith(_SCHEMAS) and node not in sent:
            sent.add(node)
            waiting.append(schemas[node.removeprefix(_SCHEMAS)])
    for name, schema in schemas.items():
        if _SCHEMAS + name not in sent and schema.get("additionalProperties") is False:
            del schema["additionalProperties"]


def _complete(path: str, operation: Document) -> None:
    content = {PROBLEM_TYPE: {"schema": {"$ref": f"{_SCHEMAS}Problem"}}}
    responses = operation["responses"]
    responses.pop("422", None)
    responses["4XX"] = {
        "description": "Refused; `detail` names the cause and the remedy.",
        "content": content,
    }
    responses["5XX"] = {"description": "A 503 comes with `Retry-After`.", "content": content}
    if path.startswith("/v1/") and path not in KEYLESS_PATHS:
        operation["security"] = [{"key": []}]
