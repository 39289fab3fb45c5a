"""The JSON of Open-Meteo's forecast and archive APIs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson
import pandas as pd

from pvassay.errors import InputError

_BLOCKS = ("hourly", "minutely_15")
_MARKS = (b'"generationtime_ms"', b'"utc_offset_seconds"', b'"hourly"', b'"minutely_15"')
_DOCUMENTED_UNITS = {"cloud": "%", "shortwave": "W/m²", "temperature": "°C"}


@dataclass(frozen=True, eq=False)
class Block:
    """One time series of an answer, indexed in UTC."""

    frame: pd.DataFrame
    units: dict[str, str | None]
    place: tuple[float, float] | None


def is_open_meteo(head: bytes) -> bool:
    is_refusal = b'"error"' in head and b'"reason"' in head
    return head.lstrip().startswith((b"{", b"[")) and (is_refusal or any(mark in head for mark in _MARKS))


def _refuse(reason: str) -> InputError:
    return InputError(f"This Open-Meteo file {reason}", code="invalid_weather")


def read_open_meteo(text: bytes) -> Block:
    """Read the `hourly` block, or else `minutely_15`."""
    try:
        answer = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise _refuse(f"is not valid JSON ({error}). Download it again.") from None
    if isinstance(answer, list):
        if len(answer) != 1:
            raise _refuse(f"holds {len(answer)} locations. Ask for the plant's alone.")
        answer = answer[0]
    if not isinstance(answer, dict):
        raise _refuse("holds no object. Send the answer as it was received.")
    if answer.get("error"):
        raise _refuse(f"is an error message: {str(answer.get('reason'))[:300]!r}. Correct the query.")
    name = next((name for name in _BLOCKS if isinstance(answer.get(name), dict)), None)
    if name is None or not isinstance(times := answer[name].get("time"), list):
        raise _refuse("has no hourly values. Ask for hourly=cloud_cover,shortwave_radiation,temperature_2m.")
    stated = answer.get(f"{name}_units")
    stated = stated if isinstance(stated, dict) else {}
    columns, units = {}, {}
    for key, values in answer[name].items():
        if default := next((unit for stem, unit in _DOCUMENTED_UNITS.items() if key.startswith(stem)), None):
            columns[key], units[key] = _numbers(key, values, len(times)), str(stated.get(key) or default)
    place = (answer.get("latitude"), answer.get("longitude"))
    located = all(type(angle) in (int, float) for angle in place)
    index = _times(times, answer.get("utc_offset_seconds"))
    return Block(pd.DataFrame(columns, index), dict(units), place if located else None)  # type: ignore[arg-type]


def _numbers(name: str, values: Any, count: int) -> Any:
    if not isinstance(values, list) or len(values) != count:
        raise _refuse(f"does not have one {name[:60]} for each of its {count} times. Download it again.")
    if not all(value is None or type(value) in (int, float) for value in values):
        raise _refuse(f"has something other than numbers and null in {name[:60]}. Download it again.")
    return np.array(values, dtype=np.float64)


def _times(times: list[Any], offset: Any) -> pd.DatetimeIndex:
    """Unix times are UTC. Written times all have the one stated offset, even across daylight saving."""
    try:
        if all(type(time) in (int, float) for time in times):
            return pd.to_datetime(times, unit="s", utc=True)
        if not all(isinstance(time, str) for time in times):
            raise ValueError
        written = pd.to_datetime(times, format="ISO8601")
        if written.tz is not None:
            return written.tz_convert("UTC")
    except (ValueError, OverflowError):
        raise _refuse("has times that are neither like 2025-06-01T13:00 nor Unix seconds.") from None
    if type(offset) not in (int, float) or abs(offset) > 15 * 3600:
        raise _refuse("lacks a valid utc_offset_seconds, which places its times. Send the whole answer.")
    return written.tz_localize("UTC") - pd.Timedelta(seconds=offset)
