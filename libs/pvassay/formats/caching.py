"""Memory of headers, which a logger repeats in every post."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import ParamSpec, TypeVar

_MAX_CHARACTERS = 8_000_000

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def remembered(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Cache a pure function. Unlike ``lru_cache`` this is bounded by size, which the sender chooses."""
    results: dict[Hashable, _Result] = {}
    characters = 0

    @wraps(function)
    def recall(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        nonlocal characters
        key = (arguments, *keywords.items())
        try:
            return results[key]
        except KeyError:
            size = len(repr(key)) + 100
        if (characters := characters + size) > _MAX_CHARACTERS:
            results.clear()
            characters = size
        result = results[key] = function(*arguments, **keywords)
        return result

    return recall
