"""The forecast service's requests and answers. Options and results are the library's."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from pvassay._base import Caveat, Frozen
from pvassay.forecast import CalibrationOptions, System
from pvassay.forecast.bands import LEVELS
from pvassay.forecast.options import Method
from pvassay.forecast.results import Errors
from pvassay.formats.weather import MAX_ROWS, Variable, WeatherColumn
from pvassay.signals import Signal
from pvassay.timing import IntervalLabel
from pvassay_platform.sites import SiteId

_Id = Annotated[str, Field(min_length=1, max_length=100)]
_Values = Annotated[list[Annotated[float, Field(ge=-1e9, le=1e9)] | None], Field(max_length=MAX_ROWS)]
_Level = Annotated[float, Field(ge=LEVELS[0], le=LEVELS[-1])]


class WeatherSignals(Frozen):
    """Weather in stored channels. A signal that is left out comes from the channels' quantities."""

    start: datetime | None = None
    end: datetime | None = None
    cloud_cover: Signal | None = None
    """A fraction, unless its channel's unit says percent or oktas."""
    ghi: Signal | None = None
    """Global horizontal irradiance, in place of cloud cover. Not a default once `cloud_cover` is given."""
    temp_air: Signal | None = None

    @model_validator(mode="after")
    def _one_sky(self) -> Self:
        if self.cloud_cover is not None and self.ghi is not None:
            raise ValueError("give cloud_cover or ghi, not both")
        return self


class CalibrationRequest(CalibrationOptions, WeatherSignals):
    """A calibration. Once channels have quantities and the site has arrays, `site` suffices.

    Without `start` and `end` it uses all measured power. A signal that is null is not used.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"site": "demo"},
                {
                    "site": "demo",
                    "start": "2024-01-01",
                    "end": "2025-01-01",
                    "power": "das/meter_power",
                    "cloud_cover": "weather/cloud_cover",
                    "temp_air": "das/temp_air",
                    "system": {"dc_w": 288000, "tilt_deg": 25, "azimuth_deg": 180, "ac_limit_w": 250000},
                    "method": "trimmed",
                    "first_interval": "09:00",
                    "last_interval": "16:00",
                    "tolerance_pct": 10,
                },
            ]
        }
    )

    site: SiteId
    power: Signal | None = None
    """The plant's AC power."""


class PostedWeather(Frozen):
    """Weather as lists of equal length; null is a missing value."""

    time: list[datetime] = Field(min_length=1, max_length=MAX_ROWS)
    cloud_cover: _Values | None = None
    """A fraction from 0 to 1."""
    ghi_w_m2: _Values | None = None
    temp_air_c: _Values | None = None
    interval_label: IntervalLabel = "start"
    interval: timedelta | None = Field(default=None, ge=timedelta(seconds=1), le=timedelta(days=1))
    """How long a value holds, where the times do not show it."""

    @model_validator(mode="after")
    def _equal_lengths(self) -> Self:
        for name in ("cloud_cover", "ghi_w_m2", "temp_air_c"):
            if (values := getattr(self, name)) is not None and len(values) != len(self.time):
                raise ValueError(
                    f"{name} has {len(values)} values for {len(self.time)} times; give one for each"
                )
        return self


def _weather_form(value: object) -> str:
    if isinstance(value, str):
        return "file"
    if isinstance(value, dict):
        return "values" if "time" in value or any(isinstance(v, list) for v in value.values()) else "channels"
    return "channels" if isinstance(value, WeatherSignals) else "values"


WeatherSource = Annotated[
    Annotated[PostedWeather, Tag("values")]
    | Annotated[_Id, Tag("file")]
    | Annotated[WeatherSignals, Tag("channels")],
    Discriminator(_weather_form),
]


class ForecastRequest(Frozen):
    """A forecast from a calibration or, without one, from the engineering model alone."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "calibration": "CALIBRATION_ID",
                    "weather": {
                        "time": ["2025-06-01T12:00", "2025-06-01T13:00"],
                        "cloud_cover": [0.1, 0.4],
                        "temp_air_c": [26.5, 27.1],
                    },
                    "quantiles": [0.1, 0.9],
                },
                {"site": "demo", "calibration": "latest", "weather": "WEATHER_ID"},
            ]
        }
    )

    site: SiteId | None = None
    """Needed only where no id says it."""
    calibration: _Id | None = None
    """An id, or `latest` for the site's newest."""
    weather: WeatherSource = Field(default_factory=WeatherSignals)
    """Values, the id of an uploaded file, or stored channels: by default seven days from the issue time."""
    quantiles: list[_Level] = Field(default=[0.1, 0.9], max_length=25)
    issued_at: datetime | None = None
    """When the weather was known, from which lead times count. Now, unless given."""
    system: System | None = None
    """Without a calibration. The site's arrays, unless given."""
    interval: timedelta | None = Field(default=None, ge=timedelta(minutes=1), le=timedelta(hours=1))
    """Without a calibration. The weather's step, unless given."""
    power: Signal | None = None
    """What to score against: the calibration's signal, or else the plant's power."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        named = self.calibration not in (None, "latest") or isinstance(self.weather, str)
        if not (self.site or named):
            raise ValueError("give the id of a calibration, or the site")
        if self.calibration and (self.system or self.interval):
            raise ValueError("a calibration has its own system and interval; leave these out")
        if self.interval and self.interval % timedelta(minutes=1):
            raise ValueError("the interval must be whole minutes, such as PT15M")
        return self


class StoredWeather(Frozen):
    """An uploaded file of weather. It never changes."""

    id: str
    site: str = Field(examples=["demo"])
    name: str = Field(examples=["forecast.json"])
    created_at: datetime
    sha256: str
    """Of the file as it was sent."""
    format: str = Field(examples=["open_meteo"])
    rows: int = Field(examples=[168])
    first: datetime
    last: datetime
    interval: timedelta | None = Field(examples=["PT1H"])
    columns: dict[Variable, WeatherColumn] = Field(
        examples=[{"cloud_cover": {"name": "cloud_cover", "unit": "%", "interval_label": "instant"}}]
    )
    warnings: list[Caveat]


class Issue(Frozen):
    """A forecast, by when it was issued and what it covers."""

    id: str
    """The forecast's id."""
    site: str = Field(examples=["demo"])
    issued_at: datetime
    start: datetime
    end: datetime
    calibration: str | None
    method: Literal[Method, "uncalibrated"]
    energy_kwh: float = Field(examples=[8412.5])


class Score(Frozen):
    """Forecasts against measurements, in daylight and outside flags and outages. Null until there are any."""

    rows: int = Field(examples=[312])
    """Intervals that have both."""
    errors: Errors | None
    uncalibrated: Errors | None
    """The engineering model on the same weather."""
    skill: float | None = Field(examples=[0.12])
    """The share of the uncalibrated model's mean absolute error that the forecast removes."""
    coverage_80: float | None = Field(examples=[0.78])
    """The share of measurements between the 0.1 and 0.9 quantiles, where those were asked for."""
    forecast_kwh: float = Field(examples=[4210.0])
    """Over the scored intervals."""
    measured_kwh: float = Field(examples=[4105.3])


class LeadScore(Score):
    """The score of intervals that start a certain time after the issue."""

    lead_day: int = Field(examples=[1])
    """1 for the first 24 hours, 2 for the next, and so on."""


class ForecastScore(Score):
    """One forecast against what has been measured so far."""

    id: str
    issued_at: datetime
    rows_unmeasured: int
    """Daylight intervals that have no usable measurement yet."""
    by_lead: list[LeadScore]
    """Intervals before the issue time are in the totals only."""
    time: list[datetime] = Field(examples=[["2025-06-01T18:00:00Z"]])
    measured_w: list[float | None] = Field(examples=[[201400.0]])
    """At each of the forecast's times."""


class SiteSkill(Score):
    """A site's forecasts against measurements. Intervals before a forecast's issue time do not count."""

    site: str = Field(examples=["demo"])
    start: datetime
    end: datetime
    forecasts: int = Field(examples=[30])
    """Those issued from `start` to `end`."""
    by_lead: list[LeadScore]
