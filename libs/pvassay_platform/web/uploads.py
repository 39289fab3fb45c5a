"""Receive a file, sent as the raw body or as the multipart field ``file``."""

import hashlib
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from functools import cached_property
from tempfile import SpooledTemporaryFile
from typing import Annotated, Any, BinaryIO, cast

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from pvassay import InputError
from pvassay_platform.settings import MIB

_BINARY = {"type": "string", "format": "binary"}

FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "The file, optionally gzipped. Its format is detected from its bytes.",
        "content": {
            "application/octet-stream": {"schema": _BINARY},
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
            },
        },
    }
}
"""The ``openapi_extra`` of a route that takes a file."""


@dataclass(frozen=True)
class ReceivedFile:
    """A whole file, in memory while small and on disk beyond that. It is still gzipped if sent so."""

    file: BinaryIO
    size: int
    name: str | None

    @cached_property
    def sha256(self) -> str:
        """The digest of its bytes; the first call reads them all."""
        position = self.file.tell()
        self.file.seek(0)
        digest = hashlib.sha256()
        while block := self.file.read(MIB):
            digest.update(block)
        self.file.seek(position)
        return digest.hexdigest()


def receiving(
    limit: int | None = None, *, allow_empty: bool = False
) -> Callable[[Request], AsyncIterator[ReceivedFile]]:
    """Make a dependency that receives a file of at most ``limit`` bytes, and never past the setting.

    List it after the access dependency, so that a refused caller's file is not read.
    """

    async def receive(request: Request) -> AsyncIterator[ReceivedFile]:
        most = request.app.state.platform.settings.max_upload_bytes
        request.scope["pvassay.body_limit"] = min(limit or most, most)
        async with AsyncExitStack() as stack:
            if request.headers["content-type"].lower().startswith("multipart/"):
                form = await stack.enter_async_context(request.form(max_files=1))
                if not isinstance(part := form.get("file"), UploadFile):
                    raise InputError(
                        "The form has no file. Send it in the field `file`.", code="missing_file"
                    )
                received = ReceivedFile(part.file, part.size or 0, part.filename)
            else:
                spool = stack.enter_context(SpooledTemporaryFile(8 * MIB))  # noqa: SIM115
                async for block in request.stream():
                    spool.write(block)
                received = ReceivedFile(cast(BinaryIO, spool), spool.tell(), None)
            if not (received.size or allow_empty):
                raise InputError(
                    "The file is empty. With curl, send it with --data-binary @FILE.", code="empty_file"
                )
            received.file.seek(0)
            request.scope["pvassay.file"] = received
            yield received

    return receive


Upload = Annotated[ReceivedFile, Depends(receiving())]
