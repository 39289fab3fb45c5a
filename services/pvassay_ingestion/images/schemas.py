"""Camera images, as the API shows them."""

from datetime import datetime

from pydantic import Field

from pvassay._base import Frozen


class Image(Frozen):
    """What is known of an image. Its bytes are at `…/{id}/file`, and a small JPEG at `…/{id}/thumbnail`."""

    id: str
    camera: str = Field(examples=["south"])
    time: datetime
    """When it was taken."""
    received_at: datetime
    media_type: str = Field(examples=["image/jpeg"])
    width_px: int = Field(examples=[704])
    height_px: int = Field(examples=[480])
    size_bytes: int = Field(examples=[48211])
    sha256: str


class Camera(Frozen):
    """A camera, which appears with its first image."""

    name: str = Field(examples=["south"])
    received_at: datetime
    """When it last sent anything."""
    latest: Image
    """The image that was taken last."""
