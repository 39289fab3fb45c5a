"""Computations and file formats for solar plant performance, with no database and no HTTP.

The public names are those in ``__all__`` of this package and its modules.
"""

from pvassay.errors import InputError, InsufficientDataError, LimitError, PvassayError

__all__ = ["InputError", "InsufficientDataError", "LimitError", "PvassayError"]
