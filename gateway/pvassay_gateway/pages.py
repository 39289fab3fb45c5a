"""Serve the web pages. They are plain files that call the public API, so none of them needs a key."""

import gzip
import hashlib
import json
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from pvassay_platform.errors import NotFound

_STATIC = Path(__file__).parent / "static"
# Not from `mimetypes`: on Windows it asks the registry, which can call a script plain text.
_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".webmanifest": "application/manifest+json",
}
_POLICY = (
    "default-src 'self'; img-src 'self' blob:; object-src 'none'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types field-worker"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}

router = APIRouter(include_in_schema=False)


class _File:
    """One file, ready to be sent."""

    def __init__(self, content: bytes, suffix: str) -> None:
        self.content, self.media_type = content, _TYPES[suffix]
        self.compressed = gzip.compress(content, mtime=0)
        self.digest = hashlib.sha256(content).hexdigest()[:24]

    def answer(self, request: Request) -> Response:
        headers = _HEADERS | {"ETag": f'W/"{self.digest}"'}
        if self.digest in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            return Response(self.compressed, 200, headers | {"Content-Encoding": "gzip"}, self.media_type)
        return Response(self.content, 200, headers, self.media_type)


@cache
def _files() -> dict[str, _File]:
    paths = sorted(path for path in _STATIC.rglob("*") if path.suffix in _TYPES)
    return {path.relative_to(_STATIC).as_posix(): _File(path.read_bytes(), path.suffix) for path in paths}


@cache
def _worker() -> _File:
    """Put the field page's files before its worker, whose bytes then change whenever one of them does."""
    kept = {name: file.digest for name, file in _files().items() if not name.startswith("app/")}
    version = hashlib.sha256(json.dumps(kept).encode()).hexdigest()[:24]
    release = {"version": version, "files": ["/field", *(f"/static/{name}" for name in kept)]}
    head = f"const RELEASE = {json.dumps(release)};\n".encode()
    return _File(head + _files()["field/worker.js"].content, ".js")


@router.api_route("/", methods=["GET", "HEAD"])
async def main_page(request: Request) -> Response:
    return _files()["app/index.html"].answer(request)


@router.api_route("/field", methods=["GET", "HEAD"])
async def field_page(request: Request) -> Response:
    return _files()["field/index.html"].answer(request)


@router.get("/field-worker.js")
async def field_worker(request: Request) -> Response:
    return _worker().answer(request)


@router.get("/static/{name:path}")
async def page_file(request: Request, name: str) -> Response:
    if name not in _files():
        raise NotFound("The web pages have no such file.")
    return _files()[name].answer(request)
