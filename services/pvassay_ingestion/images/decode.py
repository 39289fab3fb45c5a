"""Make sure that a file is a whole image, and make its thumbnail."""

import hashlib
import io
import threading
import zlib
from typing import Any

from pvassay import InputError, LimitError
from pvassay_platform.settings import MIB

MAX_BYTES = 10 * MIB
MAX_PIXELS = 50_000_000

_MEDIA_TYPES = {"JPEG": "image/jpeg", "MPO": "image/jpeg", "PNG": "image/png", "WEBP": "image/webp"}
_THUMBNAIL_PX = (480, 480)
_DECODING = threading.Semaphore(2)  # the largest image takes 200 MB


def decode_image(data: bytes) -> dict[str, Any]:
    """Return the columns of the table ``images`` that follow from the file."""
    from PIL import Image, ImageOps

    too_large = LimitError(f"The image has more than {MAX_PIXELS:,} pixels. Send a smaller one.")
    try:
        data = _unpacked(data)
        with _DECODING, Image.open(io.BytesIO(data), formats=("JPEG", "PNG", "WEBP")) as image:
            (width, height), media_type = image.size, _MEDIA_TYPES[image.format or ""]
            if width * height > MAX_PIXELS:
                raise too_large
            image.draft("RGB", _THUMBNAIL_PX)
            small = image.convert("RGB")
            small.thumbnail(_THUMBNAIL_PX)
            ImageOps.exif_transpose(small).save(thumbnail := io.BytesIO(), "JPEG", quality=80)
    except LimitError:
        raise
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise too_large from None
    except Exception as error:  # Pillow's decoders raise nearly any type for a damaged file
        message = (
            "The file is not a whole JPEG, PNG or WebP image. With curl, send it with --data-binary @FILE."
        )
        raise InputError(message, code="not_an_image") from error
    return {
        "media_type": media_type,
        "width_px": width,
        "height_px": height,
        "size_bytes": len(data),
        "sha256": hashlib.sha256(data).hexdigest(),
        "thumbnail": thumbnail.getvalue(),
        "data": data,
    }


def _unpacked(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        data = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(data, MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise LimitError(f"The image is larger than {MAX_BYTES // MIB} MiB. Send a smaller one.")
    return data
