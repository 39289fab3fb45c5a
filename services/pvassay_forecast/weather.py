"""Weather that is posted as values, or uploaded as a file and stored."""

from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Row, insert, select

from pvassay import InputError
from pvassay._base import Caveat
from pvassay.forecast import Samples, Weather
from pvassay.forecast.weather import MOST_COVER, check_cloud_cover
from pvassay.formats.weather import WeatherFile
from pvassay.timing import sampling_interval, to_utc
from pvassay_forecast.schemas import PostedWeather, StoredWeather
from pvassay_platform.frames import unpack_frame
from pvassay_platform.ids import new_id, now
from pvassay_platform.keys import Caller
from pvassay_platform.sites import StoredSite, find
from pvassay_platform.tables.forecast import forecast_weather

DESCRIPTIONS = select(forecast_weather.c.id, forecast_weather.c.description)

_FAR_KM = 50
_EARTH_RADIUS_KM = 6371


def posted(values: PostedWeather, zone: tzinfo) -> tuple[PostedWeather, Weather]:
    """Return the values with their times in UTC, and as weather."""
    times = _utc_times(values.time, zone)
    index = pd.DatetimeIndex(times, dtype="datetime64[us, UTC]")

    def samples(column: list[float | None] | None) -> Samples | None:
        if column is None:
            return None
        return Samples(pd.Series(column, index, dtype=float), values.interval_label, values.interval)

    weather = Weather(samples(values.cloud_cover), samples(values.ghi_w_m2), samples(values.temp_air_c))
    if weather.cloud_cover:
        _check_every_cover(weather.cloud_cover.values)
    if not (weather.cloud_cover or weather.ghi or weather.temp_air):
        weather = Weather(temp_air=samples([None] * len(times)))
    return values.model_copy(update={"time": times}), weather


def _check_every_cover(cover: pd.Series) -> None:
    """A sensor's history may hold a stray value, but a request should not."""
    if (wrong := cover[(cover < -0.01) | (cover > MOST_COVER)]).size:
        raise InputError(
            f"cloud_cover must be a fraction from 0 to 1, but is {wrong.iloc[0]:g} at "
            f"{wrong.index[0].isoformat()}. Divide percent by 100, and give null for a missing value.",
            code="cloud_cover_not_fraction",
        )


def _utc_times(times: list[datetime], zone: tzinfo) -> list[datetime]:
    """Convert times; one on the site's clock that comes again is the second pass of the autumn hour."""
    seen: set[datetime] = set()
    converted = []
    for moment in times:
        if moment.tzinfo is None:
            moment = moment.replace(fold=int(moment in seen))
            seen.add(moment)
        converted.append(to_utc(moment, zone))
    return converted


def _as_weather(frame: pd.DataFrame, columns: dict[Any, Any]) -> Weather:
    return Weather(**{name: Samples(frame[name], column.interval_label) for name, column in columns.items()})


def describe_new(file: WeatherFile, site: StoredSite, name: str, sha256: str) -> StoredWeather:
    """Check a file that has been read, and give it an id."""
    weather, times = _as_weather(file.frame, file.columns), file.frame.index
    if weather.predictor() is None:
        raise InputError("The file's cloud cover or GHI has no value. Check its source.", code="no_weather")
    if weather.cloud_cover:
        check_cloud_cover(repr(file.columns["cloud_cover"].name), weather.cloud_cover.ordered.to_numpy())
    warnings = list(file.warnings)
    if file.place and (distance := _distance_km(site, *file.place)) > _FAR_KM:
        message = (
            f"The weather is for {file.place[0]:g}°, {file.place[1]:g}°, {distance:,.0f} km from the site."
        )
        warnings.append(Caveat(code="distant_weather", message=message))
    return StoredWeather(
        id=new_id("wx"),
        site=site.id,
        name=name,
        created_at=now(),
        sha256=sha256,
        format=file.format,
        rows=len(times),
        first=times.min().floor("us").to_pydatetime().astimezone(UTC),
        last=times.max().floor("us").to_pydatetime().astimezone(UTC),
        interval=sampling_interval(times),
        columns=file.columns,
        warnings=warnings,
    )


def _distance_km(site: StoredSite, latitude: float, longitude: float) -> float:
    here, there, east = np.radians([site.latitude, latitude, longitude - site.longitude])
    cosine = np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(east)
    return float(_EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1)))


def store(connection: Connection, described: StoredWeather, data: bytes) -> StoredWeather:
    row = {"id": described.id, "site_id": described.site, "description": described.model_dump(mode="json")}
    connection.execute(insert(forecast_weather).values(**row, data=data))
    return described


def describe_stored(row: Row[Any]) -> StoredWeather:
    return StoredWeather.model_validate(row.description)


def find_weather(connection: Connection, weather_id: str, scope: Caller | str) -> StoredWeather:
    return describe_stored(
        find(connection, forecast_weather, weather_id, scope, "weather file", DESCRIPTIONS)
    )


def load_weather(connection: Connection, weather_id: str, site_id: str) -> tuple[StoredWeather, Weather]:
    row = find(connection, forecast_weather, weather_id, site_id, "weather file")
    described = describe_stored(row)
    return described, _as_weather(unpack_frame(row.data), described.columns)
