"""Receive and serve camera images."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from sqlalchemy import Connection, Row, delete, exists, func, select

from pvassay import LimitError
from pvassay.timing import to_utc
from pvassay_ingestion.images.decode import MAX_BYTES, decode_image
from pvassay_ingestion.images.schemas import Camera, Image
from pvassay_ingestion.parameters import LocalTime
from pvassay_ingestion.records import from_row
from pvassay_platform.database import Database, upsert
from pvassay_platform.ids import new_id, now
from pvassay_platform.sites import find
from pvassay_platform.tables.monitoring import cameras, images
from pvassay_platform.web.access import Db, EngineerSite, IngestSite, ReaderSite
from pvassay_platform.web.idempotency import Once
from pvassay_platform.web.paging import Page, Paging
from pvassay_platform.web.uploads import FILE_BODY, ReceivedFile, receiving

router = APIRouter(prefix="/v1/sites/{site}", tags=["images"])

MAX_CAMERAS = 200

_c = images.c
_DESCRIBED = select(*(_c[name] for name in Image.model_fields))
_BYTES: dict[int | str, dict[str, Any]] = {
    200: {"content": {"image/*": {"schema": {"type": "string", "format": "binary"}}}}
}


@router.post("/images", status_code=201, openapi_extra=FILE_BODY)
def upload_image(
    site: IngestSite,
    upload: Annotated[ReceivedFile, Depends(receiving(MAX_BYTES))],
    once: Once,
    camera: Annotated[str, Query(min_length=1, max_length=100, description="The camera's name.")] = "camera",
    time: Annotated[LocalTime | None, Query(description="When it was taken; now by default.")] = None,
) -> Image:
    """Store a JPEG, PNG or WebP image of up to 10 MiB. The same file for the same time is stored once."""
    received = now()
    taken = to_utc(time, site.zone) if time else received
    row = decode_image(upload.file.read()) | {"site_id": site.id, "camera": camera, "time": taken}

    def store(connection: Connection) -> Image:
        others = select(func.count()).where(cameras.c.site_id == site.id, cameras.c.name != camera)
        if connection.execute(others).scalar_one() >= MAX_CAMERAS:
            raise LimitError(f"A site can have {MAX_CAMERAS} cameras. Keep to one name for each.")
        heard = upsert(connection, cameras).values(site_id=site.id, name=camera, received_at=received)
        connection.execute(
            heard.on_conflict_do_update(index_elements=["site_id", "name"], set_={"received_at": received})
        )
        added = upsert(connection, images).values(id=new_id("img"), received_at=received, **row)
        connection.execute(added.on_conflict_do_nothing())
        same = (_c[name] == row[name] for name in ("site_id", "camera", "time", "sha256"))
        return from_row(Image, connection.execute(_DESCRIBED.where(*same)).one())

    return once.commit(Image, store)


@router.get("/images")
def list_images(
    site: ReaderSite,
    paging: Paging,
    database: Db,
    camera: Annotated[str | None, Query(description="List only this camera's.")] = None,
    start: Annotated[LocalTime | None, Query(description="Inclusive.")] = None,
    end: Annotated[LocalTime | None, Query(description="Exclusive.")] = None,
) -> Page[Image]:
    """List images, the latest first."""
    start, end = site.period(start, end)
    query = _DESCRIBED.where(_c.site_id == site.id)
    if camera is not None:
        query = query.where(_c.camera == camera)
    if start:
        query = query.where(_c.time >= start)
    if end:
        query = query.where(_c.time < end)
    with database.read() as connection:
        return paging.fetch(connection, query, partial(from_row, Image), _c.time, _c.id, descending=True)


@router.get("/cameras")
def list_cameras(site: ReaderSite, paging: Paging, database: Db) -> Page[Camera]:
    """List cameras by name, each with its latest image."""
    with database.read() as connection:

        def show(row: Row[Any]) -> Camera:
            own = _DESCRIBED.where(_c.site_id == site.id, _c.camera == row.name)
            latest = connection.execute(own.order_by(_c.time.desc()).limit(1)).one()
            return from_row(Camera, row, latest=from_row(Image, latest))

        pictured = exists().where(_c.site_id == site.id, _c.camera == cameras.c.name)
        query = select(cameras).where(cameras.c.site_id == site.id, pictured)
        return paging.fetch(connection, query, show, cameras.c.name)


@router.get("/images/{id}")
def get_image(site: ReaderSite, id: str, database: Db) -> Image:
    """Describe an image."""
    with database.read() as connection:
        return from_row(Image, find(connection, images, id, site.id, "image", _DESCRIBED))


@router.get("/images/{id}/file", response_class=Response, responses=_BYTES)
def get_image_file(site: ReaderSite, id: str, database: Db) -> Response:
    """Return an image as it was sent."""
    return _serve(database, site.id, id, "data")


@router.get("/images/{id}/thumbnail", response_class=Response, responses=_BYTES)
def get_image_thumbnail(site: ReaderSite, id: str, database: Db) -> Response:
    """Return a JPEG of at most 480 pixels a side."""
    return _serve(database, site.id, id, "thumbnail")


@router.delete("/images/{id}", status_code=204)
def delete_image(site: EngineerSite, id: str, database: Db) -> None:
    """Delete an image. A camera goes with its last one."""

    def store(connection: Connection) -> None:
        name = find(connection, images, id, site.id, "image", select(_c.camera)).camera
        connection.execute(delete(images).where(_c.id == id))
        pictured = exists().where(_c.site_id == site.id, _c.camera == name)
        connection.execute(
            delete(cameras).where(cameras.c.site_id == site.id, cameras.c.name == name, ~pictured)
        )

    database.write(store)


def _serve(database: Database, site_id: str, id: str, column: str) -> Response:
    with database.read() as connection:
        row = find(connection, images, id, site_id, "image", select(_c[column], _c.media_type))
    headers = {
        "Cache-Control": "private, max-age=86400",
        "Vary": "Authorization",
        "Content-Security-Policy": "sandbox",
    }
    return Response(row[0], 200, headers, row.media_type if column == "data" else "image/jpeg")
