"""The syntax of InfluxDB line protocol, and its exact parser for one point after another."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pvassay._base import Floats, Ints
from pvassay.formats.caching import remembered
from pvassay.formats.cells import PLAIN_NUMBER
from pvassay.formats.notes import Notes, quoted
from pvassay.formats.results import Texts
from pvassay.formats.stamps import EARLIEST_US, LATEST_US

_KEY = r"(?:\\[, =]|[^, =\n])++"
_SERIES = re.compile(rf"((?:\\[, ]|[^, \n])++)((?:,{_KEY}={_KEY})*+)")
_TAG = re.compile(rf",({_KEY})=({_KEY})")
_STRING = r'"(?:\\.|[^"\\])*+"'
_FIELD = re.compile(rf'({_KEY})=({_STRING}|[^, \n"]*+)', re.DOTALL)
_END = re.compile(r"(?:[ \t]+([^ \t\n]+))?[ \t]*\n")
_SPACE = re.compile(r"[ \t\n]*")
_IS_STRING = re.compile(_STRING, re.DOTALL).fullmatch
_IS_FLOAT = re.compile(PLAIN_NUMBER).fullmatch
_IS_INTEGER = re.compile(r"-?[0-9]+i|[0-9]+u").fullmatch
_WORDS = {
    **dict.fromkeys(("t", "T", "true", "True", "TRUE"), 1.0),
    **dict.fromkeys(("f", "F", "false", "False", "FALSE"), 0.0),
}
_NOT_FINITE = re.compile(r"(?i)[+-]?(?:nan|inf|infinity)").fullmatch


class Points(NamedTuple):
    """Parsed lines. The first three arrays have one entry a point, the others one a field."""

    line: Ints
    source: Ints
    time: Ints
    point: Ints
    key: Ints
    number: Floats
    text: Texts | None


@dataclass
class Context:
    """What both parsers share: the unit of time, and a number for each source and field name."""

    tick_ns: int
    now_us: int
    notes: Notes
    sources: dict[str, int] = field(default_factory=dict)
    keys: dict[str, int] = field(default_factory=dict)
    _series: dict[str, int | None] = field(default_factory=dict)

    def source_of(self, series: str) -> int | None:
        """Return the number of a measurement with its tags, or None if they are malformed."""
        if series not in self._series:
            name = source_name(series)
            self._series[series] = None if name is None else self.sources.setdefault(name, len(self.sources))
        return self._series[series]

    def key_of(self, key: str) -> int:
        if "\\" in key:
            key = re.sub(r"\\([, =])", r"\1", key)
        return self.keys.setdefault(key, len(self.keys))


@remembered
def source_name(series: str) -> str | None:
    """Return the measurement followed by its sorted tags.

    Escaped commas and equals signs keep their backslash, so that different series never share a name.
    """
    if not (match := _SERIES.fullmatch(series)):
        return None
    tags = sorted(_TAG.findall(match[2]))
    if len({key for key, _ in tags}) < len(tags):
        return None
    return ",".join([match[1], *map("=".join, tags)]).replace("\\ ", " ")


def parse_value(text: str) -> float | str | None:
    """Return a field's number or string, or None if it is malformed. NaN and infinity are missing."""
    if _IS_FLOAT(text) or _IS_INTEGER(text):
        number = float(text.rstrip("iu"))
        return number if math.isfinite(number) else math.nan
    if _IS_STRING(text):
        return re.sub(r'\\(["\\])', r"\1", text[1:-1]) or math.nan
    return math.nan if _NOT_FINITE(text) else _WORDS.get(text)


class _MalformedError(Exception):
    pass


def parse_exactly(pieces: Iterator[tuple[int, str]], context: Context) -> Points:
    """Parse pieces of text, each given with its first line's number and ending in a newline."""
    points: list[tuple[int, int, int]] = []
    fields: list[tuple[int, int]] = []
    values: list[float | str] = []
    for line, text in pieces:
        previous = end = 0
        while (start := _skip_space(text, end)) < len(text):
            line += text.count("\n", previous, start)
            previous, end = start, text.index("\n", start) + 1
            if text[start] == "#":
                continue
            try:
                source, pairs, time, end = _parse_point(text, start, context)
            except _MalformedError as error:
                context.notes.reject(line, text[start : end - 1], str(error))
                continue
            fields += [(len(points), context.key_of(key)) for key, _ in pairs]
            values += [value for _, value in pairs]
            points.append((line, source, time))
    words = None
    if str in set(map(type, values)):
        words = np.array([value if isinstance(value, str) else None for value in values], object)
        values = [math.nan if isinstance(value, str) else value for value in values]
    lines, sources, times = np.array(points, np.int64).reshape(-1, 3).T
    owners, keys = np.array(fields, np.int64).reshape(-1, 2).T
    return Points(lines, sources, times, owners, keys, np.array(values, np.float64), words)


def _skip_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _parse_point(
    text: str, start: int, context: Context
) -> tuple[int, list[tuple[str, float | str]], int, int]:
    series = _SERIES.match(text, start)
    if series and text[series.end()] == "\n":
        raise _MalformedError("The line has no fields. Write measurement[,tag=value] field=value [time].")
    if not series or text[series.end()] != " " or (source := context.source_of(series[0])) is None:
        raise _MalformedError("The measurement or its tags are malformed. Write each tag once, as tag=value.")
    position = series.end()
    while text[position + 1] == " ":
        position += 1
    pairs = []
    while True:
        if not (pair := _FIELD.match(text, position + 1)):
            raise _MalformedError("A field is not written as name=value.")
        if (value := parse_value(pair[2])) is None:
            raise _MalformedError(
                f"The value {quoted(pair[2])} of field {quoted(pair[1])} is not a number, a boolean or a "
                "string in double quotes."
            )
        pairs.append((pair[1], value))
        position = pair.end()
        if text[position] != ",":
            break
    if not (end := _END.match(text, position)):
        raise _MalformedError("The fields are followed by more than a time. Escape spaces with a backslash.")
    return source, pairs, _parse_time(end[1], context), end.end()


def _parse_time(text: str | None, context: Context) -> int:
    if text is None:
        return context.now_us
    if not re.fullmatch(r"-?[0-9]{1,19}", text):
        raise _MalformedError(f"The time {quoted(text)} is not a whole number.")
    time = int(text) * context.tick_ns // 1000
    if not EARLIEST_US <= time < LATEST_US:
        raise _MalformedError(f"The time {text} is outside the years 1900 to 2200. Check the precision.")
    return time
