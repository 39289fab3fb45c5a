"""Real ids and bodies for the routes of the OpenAPI document, taken from the demonstration plant."""

from tests.support.server import ok

SITE_PARAMETERS = {"site", "bucket", "db"}


def first_item(api, collection):
    items = ok(api.get(collection, params={"site": "demo", "limit": 1}))["items"]
    if not items and collection.endswith("/links"):
        return ok(api.post(collection, json={}))
    assert items, f"the demonstration needs an item in {collection}, so that its routes can be checked"
    return items[0]


def fill_path(api, template, paths):
    url = walked = ""
    for segment in template.split("/")[1:]:
        value = segment
        if segment == "{site}":
            value = "demo"
        elif segment.startswith("{"):
            listable = "get" in paths.get(walked, {})
            item = first_item(api, url) if listable else {"id": "any"}
            value = item.get("id") or item["name"]
        url, walked = f"{url}/{value}", f"{walked}/{segment}"
    return url


def stored_request(api, template, paths):
    """Return a valid body if the path is a collection of analyses, and otherwise None."""
    if f"{template}/{{id}}/report.html" not in paths:
        return None
    return ok(api.get(f"{template}/{first_item(api, template)['id']}"))["request"]
