"""The database's tables, one module for each subject. A module names the service that writes it."""

import importlib
import pkgutil

from sqlalchemy import MetaData

from pvassay_platform.tables.columns import metadata


def all_tables() -> MetaData:
    """Return the metadata with every module of this package loaded."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return metadata
