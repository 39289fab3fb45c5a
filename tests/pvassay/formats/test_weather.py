"""Files of weather: Open-Meteo's layouts, and plain tables."""

import gzip
import json

import pandas as pd
import pytest

from pvassay import InputError
from pvassay.formats import ReadOptions
from pvassay.formats.weather import read_weather

# Berlin's clocks go forward at 02:00 that night, and Open-Meteo's times do not.
WRITTEN = ["2024-03-31T01:00", "2024-03-31T02:00", "2024-03-31T03:00"]
UTC = list(pd.date_range("2024-03-31T00:00Z", periods=3, freq="h"))
HOURLY = {"time": WRITTEN, "temperature_2m": [50, 59, None], "cloud_cover": [0, 40, 100]}
ANSWER = {
    "latitude": 52.52,
    "longitude": 13.42,
    "generationtime_ms": 0.05,
    "utc_offset_seconds": 3600,
    "timezone": "Europe/Berlin",
    "hourly_units": {"time": "iso8601", "temperature_2m": "°F", "cloud_cover": "%"},
    "hourly": HOURLY | {"cloud_cover_low": [9, 9, 9], "shortwave_radiation": [0, 5.5, 20]},
}
EXPORT = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
52.52,13.42,38.0,3600,Europe/Berlin,GMT+1

time,temperature_2m (°F),cloud_cover (%),shortwave_radiation (W/m²)
2024-03-31T01:00,50,0,0
2024-03-31T02:00,59,40,5.5
2024-03-31T03:00,NaN,100,20
"""


def encoded(answer=ANSWER, **changes):
    return json.dumps(answer | changes if changes else answer, ensure_ascii=False).encode()


@pytest.mark.parametrize(
    "content",
    [
        encoded(),
        gzip.compress(encoded()),
        encoded().decode().encode("utf-16"),
        encoded([ANSWER]),
        encoded().replace(b'"cloud_cover"', b'"cloudcover"'),
        encoded().replace(b'"hourly', b'"minutely_15'),
        encoded(hourly=ANSWER["hourly"] | {"time": [int(time.timestamp()) for time in UTC]}),
        EXPORT.encode(),
        EXPORT.replace("_", " ").title().encode(),
    ],
    ids=["plain", "gzip", "utf-16", "list", "old names", "minutely", "unix", "csv", "retitled"],
)
def test_open_meteo_is_read_in_its_units_offset_and_labels(content):
    file = read_weather(content, site_timezone="America/Chicago")
    assert list(file.frame.index) == UTC
    assert file.frame.cloud_cover.tolist() == [0, 0.4, 1]
    assert file.frame.ghi.tolist() == [0, 5.5, 20]
    assert file.frame.temp_air.tolist() == pytest.approx([10, 15, float("nan")], nan_ok=True)
    labels = {name: column.interval_label for name, column in file.columns.items()}
    assert labels == {"cloud_cover": "instant", "ghi": "end", "temp_air": "instant"}
    assert file.place == (52.52, 13.42)


def test_instantaneous_radiation_is_not_moved():
    file = read_weather(encoded(hourly=HOURLY | {"shortwave_radiation_instant": [1, 2, 3]}))
    assert file.columns["ghi"].interval_label == "instant"


def test_of_several_weather_models_one_must_be_named():
    content = encoded(
        hourly={"time": WRITTEN, "cloud_cover_gfs": [1, 2, 3], "cloud_cover_icon": [50, 50, 50]}
    )
    with pytest.raises(InputError, match="cloud_cover_icon"):
        read_weather(content)
    assert (
        read_weather(content, names={"cloud_cover": "cloud_cover_icon"}).frame.cloud_cover.tolist()
        == [0.5] * 3
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"error": true, "reason": "Latitude must be in range"}', "Latitude must be in range"),
        (encoded([ANSWER, ANSWER]), "2 locations"),
        (encoded()[:-20], "not valid JSON"),
        (encoded(hourly=None), "no hourly values"),
        (encoded(utc_offset_seconds=None), "utc_offset_seconds"),
        (encoded(hourly=HOURLY | {"cloud_cover": [1]}), "one cloud_cover for each"),
        (encoded(hourly=HOURLY | {"cloud_cover": [1, "x", {}]}), "other than numbers"),
        (encoded(hourly=HOURLY | {"time": ["noon", 1, None]}), "has times that"),
        (encoded(hourly=HOURLY | {"time": [1e30, 2, 3]}), "times"),
        (b"time,wind\n2024-06-01 12:00,3\n", "no cloud cover and no GHI"),
        (b"time,cloud_cover\n2024-06-01 12:00,overcast\n", "holds text"),
        (b"time,ghi (Wh/m2)\n2024-06-01 12:00,500\n", "energy, not power"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read_weather(content, site_timezone="UTC")


@pytest.mark.parametrize(
    ("header", "value"),
    [("cloud_cover", 0.5), ("Cloud Cover (%)", 50), ("cloud_cover_pct", 50), ("Clouds [oktas]", 4)],
)
def test_a_plain_table_is_on_the_sites_clock_and_in_its_stated_unit(header, value):
    content = f"time,{header},temp_air_c\n2024-06-01 12:00,{value},21\n".encode()
    file = read_weather(content, ReadOptions(interval_label="end"), site_timezone="America/Chicago")
    assert file.frame.to_dict("index") == {
        pd.Timestamp("2024-06-01T17:00Z"): {"cloud_cover": 0.5, "temp_air": 21}
    }
    assert file.columns["cloud_cover"].interval_label == "end"
