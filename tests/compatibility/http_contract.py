"""Find the changes between two OpenAPI documents that would break a program written against the older."""

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def http_breaks(old, new):
    """List the breaks. A request may only become freer, and an answer may only gain."""
    schemas = _Schemas(old, new)
    found = []
    for path, methods in old["paths"].items():
        for method, before in methods.items():
            route, after = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if after is None:
                found.append(f"{route} is gone")
                continue
            found += schemas.compare(_inputs(before), _inputs(after), route, request=True)
            found += schemas.compare(_outputs(before), _outputs(after), route, request=False)
    return sorted(set(found))


def _inputs(operation):
    """Describe an operation's parameters and bodies as one object."""
    parts = {f"{p['in']}:{p['name']}": p for p in operation.get("parameters", [])}
    body = operation.get("requestBody", {})
    return {
        "properties": {name: part["schema"] for name, part in parts.items()}
        | {kind: content.get("schema", {}) for kind, content in body.get("content", {}).items()},
        "required": [name for name, part in parts.items() if part.get("required")]
        + ["body"] * body.get("required", 0),
    }


def _outputs(operation):
    return {
        "properties": {
            f"{status}:{kind}": content.get("schema", {})
            for status, response in operation["responses"].items()
            for kind, content in response.get("content", {"empty": {}}).items()
        }
    }


class _Schemas:
    def __init__(self, old, new):
        self.old, self.new = (document["components"]["schemas"] for document in (old, new))
        self.judged = {}

    def compare(self, old, new, where, *, request):
        pair = (id(old), id(new), request)
        if pair in self.judged:
            return self.judged[pair][0]
        self.judged[pair] = [], old, new  # what a schema that holds itself finds; the objects keep their ids
        before, after = _choices(old, self.old), _choices(new, self.new)
        # Whatever could be sent must still fit, and whatever can be answered must have fitted before.
        groups = (
            [[(b, a) for a in after] for b in before]
            if request
            else [[(b, a) for b in before] for a in after]
        )
        found = [fault for group in groups for fault in self._closest(group, where, request)]
        self.judged[pair] = found, old, new
        return found

    def _closest(self, pairs, where, request):
        pairs = sorted(pairs, key=lambda pair: pair[0].get("title") != pair[1].get("title"))
        tried = []
        for old, new in pairs:
            tried.append(self._plain(old, new, where, request))
            if not tried[-1]:
                return []
        return tried[0]

    def _plain(self, old, new, where, request):
        if old.get("type") != new.get("type") or old.get("const") != new.get("const"):
            return [f"{where} changed its type"]
        found = [f"{where} {fault}" for fault in _narrowings(old, new)] if request else []
        had, has = set(old.get("required", [])), set(new.get("required", []))
        changed = has - had if request else (had - has) & new.get("properties", {}).keys()
        found += [
            f"{where} {name} became {'required' if request else 'optional'}" for name in sorted(changed)
        ]
        for name, field in old.get("properties", {}).items():
            if (successor := new.get("properties", {}).get(name)) is None:
                found.append(f"{where} {name} is gone")
            elif request and field.get("default") not in (None, successor.get("default")):
                found.append(f"{where} {name} changed its default")
            else:
                found += self.compare(field, successor, f"{where} {name}", request=request)
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                found += self.compare(old[part], new[part], where, request=request)
        return found


def _choices(schema, named):
    if "$ref" in schema:
        return _choices(named[schema["$ref"].rpartition("/")[2]], named)
    options = schema.get("anyOf") or schema.get("oneOf")
    return [choice for option in options for choice in _choices(option, named)] if options else [schema]


def _narrowings(old, new):
    for names, sign in ((_FLOORS, 1), (_CEILINGS, -1)):
        for name in new.keys() & names:
            if name not in old or sign * (new[name] - old[name]) > 0:
                yield f"has a stricter {name}"
    if "enum" in new and not set(old.get("enum", [object()])) <= set(new["enum"]):
        yield "takes fewer values"
    if new.get("pattern") not in (None, old.get("pattern")):
        yield "has another pattern"
