"""Storing and loading models."""

import math
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Row, insert, select

from pvassay.formats.pvsyst import Model
from pvassay_capacity.schemas import CapacityModel
from pvassay_platform.frames import unpack_frame
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller
from pvassay_platform.sites import find
from pvassay_platform.tables.capacity import capacity_models

DESCRIPTIONS = select(*(column for column in capacity_models.c if column.name != "data"))

_OWN_COLUMNS = {"id", "site", "name", "created_at", "sha256"}


def describe_new(model: Model, site_id: str, name: str, sha256: str) -> CapacityModel:
    sums = model.frame.sum()
    return CapacityModel(
        id=new_id("model"),
        site=site_id,
        name=name,
        created_at=now(),
        sha256=sha256,
        rows=len(model.frame),
        columns=[column.name for column in model.columns],
        units={column.name: column.unit for column in model.columns},
        sums={name: total if math.isfinite(total) else None for name, total in sums.items()},
        first=model.frame.index[0].isoformat(),
        last=model.frame.index[-1].isoformat(),
        interval=model.interval,
        origin=model.origin,
        warnings=model.warnings,
    )


def store(connection: Connection, model: CapacityModel, data: bytes) -> CapacityModel:
    connection.execute(
        insert(capacity_models).values(
            **model.model_dump(include=_OWN_COLUMNS - {"site"}),
            site_id=model.site,
            description=model.model_dump(mode="json", exclude=_OWN_COLUMNS),
            data=data,
        )
    )
    return model


def describe_stored(row: Row[Any]) -> CapacityModel:
    return CapacityModel(
        id=row.id,
        site=row.site_id,
        name=row.name,
        created_at=row.created_at,
        sha256=row.sha256,
        **row.description,
    )


def find_model(connection: Connection, model_id: str, scope: Caller | str) -> CapacityModel:
    """Return a model's description, or refuse with 404 if it is outside `scope`."""
    return describe_stored(find(connection, capacity_models, model_id, scope, "model", DESCRIPTIONS))


def load_rows(connection: Connection, model_id: str, scope: Caller | str) -> pd.DataFrame:
    return unpack_frame(find(connection, capacity_models, model_id, scope, "model").data)
