"""One server, one key."""

from __future__ import annotations

import os
import ssl
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack, cast
from urllib.parse import quote

from pvassay_client._bodies import Content, FilePath, Progress, file_body
from pvassay_client._errors import AnalysisTimeoutError, ApiError, ClientError
from pvassay_client._transport import Params, Transport
from pvassay_client._types import Analysis, Channel, IntervalLabel, Receipt, Site, UploadOptions

if TYPE_CHECKING:
    import pandas as pd

COLLECTIONS = {
    "capacity_test": "/v1/capacity/tests",
    "iv_translation": "/v1/iv/translations",
    "iv_campaign": "/v1/iv/campaigns",
    "iv_coefficients": "/v1/iv/coefficients",
    "cpv_characterization": "/v1/cpv/characterizations",
    "forecast_calibration": "/v1/forecast/calibrations",
    "forecast": "/v1/forecast/forecasts",
}
_FILES = {".html": "report.html", ".htm": "report.html", ".pdf": "report.pdf", ".csv": "data.csv"}
_FIRST_POLL_S, _LONGEST_POLL_S = 0.05, 2


class Client:
    """A connection to a pvassay server, which threads may share.

    ``timeout_s`` is the longest silence of the server. A request that fails in passing is sent up to
    ``retries`` more times, where that is safe. ``tls`` is for a private certificate authority.
    """

    def __init__(
        self,
        url: str,
        key: str,
        *,
        timeout_s: float = 600,
        retries: int = 4,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self._transport = Transport(url, key, timeout_s, retries, tls)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._transport.close()

    # Any route

    def get(self, path: str, params: Params = None) -> Any:
        """GET a JSON document."""
        return self._transport.json("GET", path, params)

    def items(self, path: str, params: Params = None) -> Iterator[Any]:
        """Yield every item of a list, asking for each page when it is reached."""
        page = self.get(path, params)
        yield from page["items"]
        while page["next"] is not None:
            page = self.get(path, {**(params or {}), "cursor": page["next"]})
            yield from page["items"]

    def post(
        self,
        path: str,
        body: Any = None,
        *,
        content: Content | None = None,
        params: Params = None,
        progress: Progress | None = None,
        idempotency_key: str | None = None,
    ) -> Any:
        """POST a JSON ``body``, or stream a file's ``content``: its path, its bytes or the open file.

        Give ``idempotency_key`` to make a repeat harmless across calls too, as after a crash.
        """
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else None
        if content is None:
            return self._transport.json("POST", path, params, body=body, headers=headers)
        if body is not None:
            raise ClientError("Give a body or a file's content, not both.")
        with file_body(content, progress) as file:
            return self._transport.json("POST", path, params, body=file, headers=headers)

    def put(self, path: str, body: Any) -> Any:
        """PUT a JSON body."""
        return self._transport.json("PUT", path, body=body)

    def patch(self, path: str, body: Any) -> Any:
        """PATCH with a JSON body."""
        return self._transport.json("PATCH", path, body=body)

    def delete(self, path: str, params: Params = None) -> Any:
        """DELETE, and return the answer if it has one."""
        return self._transport.json("DELETE", path, params)

    def download(self, path: str, params: Params = None) -> bytes:
        """GET a file into memory."""
        return self._transport.send("GET", path, params).content

    def save(self, path: str, file: FilePath, params: Params = None) -> None:
        """GET a file onto the disk. It gets its name only once it is whole."""
        partial = Path(file).with_name(f".pvassay-{uuid.uuid4().hex}.part")
        try:
            with partial.open("xb") as into:
                self._transport.send("GET", path, params, into=into)
            partial.replace(file)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(file)) from None
        finally:
            partial.unlink(missing_ok=True)

    # Measurements

    def sites(self) -> Iterator[Site]:
        """Yield the sites that the key sees."""
        return self.items("/v1/sites")

    def channels(self, site: str) -> Iterator[Channel]:
        """Yield a site's channels."""
        return self.items(f"/v1/sites/{_segment(site)}/channels", {"limit": 1000})

    def upload(
        self,
        site: str,
        source: str,
        data: Content | pd.DataFrame | pd.Series,
        *,
        units: Mapping[str, str] | None = None,
        progress: Progress | None = None,
        **options: Unpack[UploadOptions],
    ) -> Receipt:
        """Store a file, or a frame with a DatetimeIndex, whose columns' ``units`` may be given.

        Times without a zone are on the site's clock unless ``timezone`` says otherwise.
        """
        path = f"/v1/sites/{_segment(site)}/sources/{_segment(source)}/measurements"
        if hasattr(data, "iloc"):
            from pvassay_client._frames import to_parquet

            data, options["time_column"] = to_parquet(data, units or {})
        elif units:
            raise ClientError("units is for frames. Set the unit of a file's channel with PATCH.")
        elif isinstance(data, str | os.PathLike):
            path += f"/{quote(''.join(filter(str.isprintable, Path(data).name)), safe='')}"
        return cast(Receipt, self.post(path, content=data, params=options, progress=progress))

    def series(
        self,
        site: str,
        channels: str | Sequence[str] = (),
        *,
        source: str | None = None,
        start: str | date | None = None,
        end: str | date | None = None,
        interval: str | timedelta | None = None,
        min_coverage: float | None = None,
        max_points: int | None = None,
        raw: bool = False,
    ) -> pd.DataFrame:
        """Read channels, or all of a source's, indexed in UTC. ``end`` is excluded.

        The frame's ``attrs`` hold ``units`` and ``interval_label``.
        """
        from pvassay_client._frames import from_parquet

        wanted = {"channel": [channels] if isinstance(channels, str) else list(channels), "source": source}
        period = {"start": start, "end": end, "interval": interval, "min_coverage": min_coverage}
        form = {"max_points": max_points, "raw": raw, "format": "parquet"}
        return from_parquet(self.download(f"/v1/sites/{_segment(site)}/series", {**wanted, **period, **form}))

    # Analyses

    def analyze(self, path: str, body: Any, *, timeout_s: float | None = None) -> Analysis:
        """POST an analysis and wait until it has succeeded, for at most ``timeout_s`` if that is given."""
        deadline = _deadline(timeout_s)
        headers = None if timeout_s is None else {"Prefer": "respond-async"}
        analysis = self._transport.json("POST", path, body=body, headers=headers)
        return self._wait(analysis, f"{path}/{analysis['id']}", deadline)

    def wait(self, analysis: Analysis, *, timeout_s: float | None = None) -> Analysis:
        """Return an analysis once it has succeeded, such as the one of an ``AnalysisTimeoutError``."""
        deadline, path = _deadline(timeout_s), _path_of(analysis)
        return self._wait(self.get(path), path, deadline)

    def rows(self, analysis: Analysis) -> pd.DataFrame:
        """Return the rows that an analysis used."""
        from pvassay_client._frames import from_csv

        return from_csv(self.download(f"{_path_of(analysis)}/data.csv"))

    def save_report(self, analysis: Analysis, file: FilePath) -> None:
        """Write the report to a .html or .pdf file, or its rows to a .csv file."""
        if not (name := _FILES.get(Path(file).suffix.lower())):
            raise ClientError(f"A report's name must end in .html, .pdf or .csv, unlike {os.fspath(file)!r}.")
        self.save(f"{_path_of(analysis)}/{name}", file)

    def forecast(
        self,
        site: str,
        weather: pd.DataFrame,
        *,
        calibration: str | None = "latest",
        quantiles: Sequence[float] = (0.1, 0.9),
        interval_label: IntervalLabel = "start",
        issued_at: str | date | None = None,
        timeout_s: float | None = None,
    ) -> pd.DataFrame:
        """Forecast from the columns ``cloud_cover`` (0 to 1) or ``ghi_w_m2``, and ``temp_air_c``.

        The result has ``power_w`` and a column like ``power_q0.1_w`` for each quantile, by interval start
        in UTC. Its ``attrs`` hold the stored forecast's ``id`` and ``warnings``.
        """
        from pvassay_client._frames import as_weather, from_forecast

        body = {
            "site": site,
            "calibration": calibration,
            "weather": as_weather(weather) | {"interval_label": interval_label},
            "quantiles": quantiles,
            "issued_at": issued_at,
        }
        return from_forecast(self.analyze(COLLECTIONS["forecast"], body, timeout_s=timeout_s))

    def _wait(self, analysis: Analysis, path: str, deadline: float) -> Analysis:
        pause = _FIRST_POLL_S
        while analysis["status"] != "succeeded":
            if problem := analysis["error"]:
                raise ApiError(problem)
            if (left := deadline - time.monotonic()) <= 0:
                raise AnalysisTimeoutError(analysis)
            time.sleep(min(pause, left))
            analysis, pause = self.get(path), min(pause * 1.5, _LONGEST_POLL_S)
        return analysis


def _deadline(timeout_s: float | None) -> float:
    return float("inf") if timeout_s is None else time.monotonic() + timeout_s


def _segment(name: str) -> str:
    if name in ("", ".", "..") or "/" in name or not name.isprintable():
        raise ClientError(f"{name!r} cannot name a site or a source. Use printable text without a slash.")
    return quote(name, safe="")


def _path_of(analysis: Analysis) -> str:
    if analysis["kind"] not in COLLECTIONS:
        raise ClientError(f"This client does not know analyses of the kind {analysis['kind']!r}. Upgrade it.")
    return f"{COLLECTIONS[analysis['kind']]}/{analysis['id']}"
