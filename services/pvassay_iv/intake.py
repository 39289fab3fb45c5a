"""Read a post of curves, as JSON or as a tracer's file."""

from contextlib import closing
from datetime import datetime
from typing import Annotated, Any, BinaryIO, cast, get_args

from fastapi.exceptions import RequestValidationError
from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import from_json

from pvassay import InputError
from pvassay._base import Caveat, Frozen
from pvassay.formats import DateOrder, ReadOptions
from pvassay.formats.json_rows import is_json
from pvassay.formats.notes import Notes
from pvassay.formats.options import DecimalMark
from pvassay.formats.source import Source
from pvassay.formats.text import Text
from pvassay.formats.tracer import LIMITS, read_tracer
from pvassay.formats.tracer_keys import Role
from pvassay.formats.workbook import WORKBOOK_MAGIC
from pvassay.iv.curve import MAX_CURVES, Count, Label, Sweep
from pvassay_iv.schemas import CURVE_ID, NewCurve
from pvassay_platform.sites import StoredSite
from pvassay_platform.web.uploads import FILE_BODY

_CURVES = TypeAdapter(Annotated[list[NewCurve], Field(min_length=1, max_length=MAX_CURVES)])
_OF_ONE_CURVE = ("time", "irradiance_w_m2", "irradiance_after_w_m2", "cell_temp_c", "twin")
_OF_EVERY_CURVE = ("string", "region", "modules_in_series")


class IntakeQuery(Frozen):
    """What a post may add to its curves, or say in their place."""

    site: str
    id: str | None = Field(default=None, pattern=CURVE_ID, max_length=90)
    """Makes a repeat harmless. Several curves get it with `-1`, `-2` and so on."""
    string: Label | None = None
    region: Label | None = None
    time: datetime | None = None
    irradiance_w_m2: float | None = Field(default=None, ge=-50, le=2000)
    irradiance_after_w_m2: float | None = Field(default=None, ge=-50, le=2000)
    cell_temp_c: float | None = Field(default=None, ge=-50, le=110)
    modules_in_series: Count | None = None
    twin: str | None = Field(default=None, pattern=CURVE_ID)
    """The id of a stored curve of the reference module, traced at the same moment."""
    mapping: list[Annotated[str, Field(max_length=200)]] = Field(default_factory=list, max_length=20)
    """The file's own name for a key or column, such as `irradiance:Instraling`."""
    timezone: str | None = Field(default=None, max_length=64)
    """Of the file's times, if it is not the site's."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = Field(default=None, max_length=40)
    sheet: str | None = Field(default=None, max_length=100)


def curve_body() -> dict[str, Any]:
    """Describe a body that is a file or JSON, which FastAPI cannot declare."""
    curve = NewCurve.model_json_schema()
    curve["properties"]["twin"] = curve.pop("$defs")["Sweep"]
    example = {
        name: field["examples"][0] for name, field in curve["properties"].items() if "examples" in field
    }
    several = {"type": "array", "items": curve, "minItems": 1, "maxItems": MAX_CURVES}
    body = FILE_BODY["requestBody"]
    as_json = {"application/json": {"schema": {"anyOf": [curve, several], "examples": [example]}}}
    return {"requestBody": body | {"content": as_json | body["content"]}}


def read_curves(
    file: BinaryIO, query: IntakeQuery, site: StoredSite, twin: Sweep | None
) -> tuple[list[NewCurve], list[Caveat]]:
    """Return the post's curves with the query's values in place."""
    warnings: list[Caveat] = []
    if (document := _json_text(file, query.encoding)) is not None:
        curves = _from_json(document, site)
    else:
        options = ReadOptions(**query.model_dump(include=set(ReadOptions.model_fields)))
        read = read_tracer(
            file, options, site_timezone=site.timezone, mapping=_mapping(query), time=query.time
        )
        curves, warnings = [NewCurve.model_construct(**dict(curve)) for curve in read.curves], read.warnings
    given = query.model_dump(include={*_OF_ONE_CURVE, *_OF_EVERY_CURVE}, exclude_none=True)
    if len(curves) > 1 and (single := [name for name in _OF_ONE_CURVE if name in given]):
        raise InputError(f"{single[0]} describes one curve, and the post has {len(curves):,}. Leave it out.")
    if twin:
        given["twin"] = twin
    for position, curve in enumerate(curves):
        for sweep in filter(None, (curve, curve.twin)):
            if len(sweep.voltage_v) != len(sweep.current_a):
                raise InputError(
                    f"Curve {position + 1} has a sweep of {len(sweep.voltage_v)} voltages and "
                    f"{len(sweep.current_a)} currents. Send one current per voltage, or null."
                )
        if query.id:
            given["id"] = query.id if len(curves) == 1 else f"{query.id}-{position + 1}"
        curves[position] = curve.model_copy(update=given)
    return curves, warnings


def _json_text(file: BinaryIO, encoding: str | None) -> bytes | None:
    with closing(Source(file, LIMITS)) as source:
        if source.head.startswith(WORKBOOK_MAGIC):
            return None
        text = Text(source, encoding, LIMITS, Notes(LIMITS))
        return b"".join(text.blocks(LIMITS.max_bytes)) if is_json(text.head) else None


def _from_json(text: bytes, site: StoredSite) -> list[NewCurve]:
    try:
        document = from_json(text)
    except ValueError as error:
        raise InputError(f"The body is not valid JSON: {error}.", code="invalid_json") from None
    if isinstance(document, dict):
        if document.pop("site", site.id) != site.id:
            raise InputError("The body names another site than the query. Give site in the query only.")
        document = document["curves"] if document.keys() == {"curves"} else document
    try:
        return (
            [NewCurve.model_validate(document)]
            if isinstance(document, dict)
            else _CURVES.validate_python(document)
        )
    except ValidationError as error:
        faults = [
            fault | {"loc": ("body", *fault["loc"])} for fault in error.errors(include_input=False)[:100]
        ]
        raise RequestValidationError(faults) from None


def _mapping(query: IntakeQuery) -> dict[Role, str]:
    mapping = {}
    for entry in query.mapping:
        role, _, name = entry.partition(":")
        if role not in get_args(Role) or not name.strip():
            raise InputError(f"A mapping is ROLE:NAME, where ROLE is one of {', '.join(get_args(Role))}.")
        mapping[cast(Role, role)] = name
    return mapping
