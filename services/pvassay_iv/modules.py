"""Saved modules, and those of the CEC list."""

import base64
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Row, or_, select

from pvassay import InputError
from pvassay.iv import Module, cec_module, search_cec
from pvassay.iv.module import module_caveats
from pvassay_iv.schemas import CEC_PREFIX, NamedModule
from pvassay_platform.database import upsert
from pvassay_platform.errors import Conflict, NotFound
from pvassay_platform.ids import new_id, now
from pvassay_platform.tables.iv import iv_modules
from pvassay_platform.web.paging import Page, PageRequest

_c = iv_modules.c


def describe(row: Row[Any]) -> NamedModule:
    module = Module.model_validate(row.module)
    return NamedModule(
        id=row.id,
        site=row.site_id,
        name=row.name,
        created_at=row.created_at,
        module=module,
        warnings=module_caveats(module),
    )


def save(connection: Connection, site_id: str, name: str, module: Module) -> NamedModule:
    """Save a module. The same values under the same name again change nothing."""
    if name.startswith(CEC_PREFIX):
        raise InputError(f"Names that start with {CEC_PREFIX} are the CEC list's. Choose another.")
    row = {"id": new_id("module"), "site_id": site_id, "name": name, "module": module.model_dump()}
    connection.execute(
        upsert(connection, iv_modules).values(**row, created_at=now()).on_conflict_do_nothing()
    )
    stored = describe(
        connection.execute(select(iv_modules).where(_c.site_id == site_id, _c.name == name)).one()
    )
    if stored.module != module:
        raise Conflict(f"The site has other values saved as {name!r}. Choose another name, or delete those.")
    return stored


def resolve(connection: Connection, site_id: str, choice: str | Module) -> tuple[Module, str | None]:
    """Return the values and the name of a module, however a request gives it."""
    if isinstance(choice, Module):
        return choice, None
    if choice.startswith(CEC_PREFIX):
        name = choice.removeprefix(CEC_PREFIX).strip()
        return cec_module(name), name
    query = select(iv_modules).where(_c.site_id == site_id, or_(_c.name == choice, _c.id == choice))
    row = connection.execute(query.order_by(_c.id)).first()
    if row is None:
        raise NotFound(
            f"There is no saved module {choice!r} at site {site_id!r}. Save it first, or write {CEC_PREFIX} "
            "before a name from the CEC list."
        )
    return Module.model_validate(row.module), row.name


def cec_page(search: str, paging: PageRequest) -> Page[NamedModule]:
    try:
        after = base64.urlsafe_b64decode(paging.cursor or "").decode()
    except ValueError:
        raise InputError("The cursor is not from this list. Pass the `next` of the previous page.") from None
    items = [
        NamedModule(
            id=CEC_PREFIX + name,
            site=None,
            name=name,
            created_at=None,
            module=module,
            warnings=module_caveats(module),
        )
        for name, module in islice(search_cec(search, after), paging.limit + 1)
    ]
    more = len(items) > paging.limit
    cursor = base64.urlsafe_b64encode(items[-2].name.encode()).decode() if more else None
    return Page(items=items[: paging.limit], next=cursor)
