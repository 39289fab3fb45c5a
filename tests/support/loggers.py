"""Write load for fault tests: loggers that remember which of their posts were acknowledged."""

import io
import threading

import httpx
import numpy as np
import pandas as pd

from tests.support.daemons import wait_until
from tests.support.server import Api

_START = pd.Timestamp("2024-06-01", tz="UTC")
_ROWS = 3
_MOST_POSTS = 3000


def planted(seconds, channels=3):
    """Return a table in which every value tells its time and channel."""
    seconds = np.asarray(seconds, int)
    columns = {f"c{number}": seconds + number / 128 for number in range(channels)}
    return pd.DataFrame(columns, pd.Index(_START + pd.to_timedelta(seconds, "s"), name="time"))


def as_csv(table):
    return table.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ").encode()


def measurements(site, source):
    return f"/v1/sites/{site}/sources/{source}/measurements"


def stored(api, site, source):
    """Return what a source holds, shaped like `planted`, or None if there is no such source."""
    answer = api.get(f"/v1/sites/{site}/series", params={"source": source, "raw": True, "format": "parquet"})
    if answer.status_code == 404:
        return None
    assert answer.is_success, answer.text
    table = pd.read_parquet(io.BytesIO(answer.content)).set_index("time")
    return table.rename(columns=lambda name: name.removeprefix(f"{source}/"))


def assert_holds(api, site, source, table):
    pd.testing.assert_frame_equal(
        stored(api, site, source), table, check_exact=True, check_index_type=False, check_freq=False
    )


class Loggers:
    """Posts until the block ends, then checks the promises. It repeats no post, which could hide a loss."""

    def __init__(self, api, count=3):
        self.api, self.site = api, api.new_site(timezone="UTC")
        self.acknowledged = {f"logger{number}": [] for number in range(count)}
        self.refusals, self.unanswered = [], 0
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._post, args=[name]) for name in self.acknowledged]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        try:
            self.carry_on()
        except BaseException:
            self._end()
            raise
        return self

    def __exit__(self, failure, *_):
        try:
            if not failure:
                self.carry_on()
        finally:
            self._end()
        if not failure:
            self._check()

    def carry_on(self, posts=3):
        """Wait until every logger has had some more posts acknowledged."""
        goals = [(done, len(done) + posts) for done in self.acknowledged.values()]
        wait_until(lambda: all(len(done) >= goal for done, goal in goals), "acknowledged posts", 180)

    def _end(self):
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _post(self, source):
        with Api(self.api.url) as api:
            for post in range(_MOST_POSTS):
                if self._stop.wait(0.1):
                    return
                body = as_csv(planted(range(post * _ROWS, (post + 1) * _ROWS)))
                try:
                    answer = api.post(measurements(self.site, source), content=body)
                except httpx.TransportError:
                    self.unanswered += 1
                    continue
                if answer.status_code == 200:
                    self.acknowledged[source].append(post)
                else:
                    self.refusals.append(answer)

    def _check(self):
        for refusal in self.refusals:
            assert (refusal.status_code, "retry-after" in refusal.headers) == (503, True), refusal.text
        for source, acknowledged in self.acknowledged.items():
            seconds = (stored(self.api, self.site, source).index - _START).total_seconds()
            posts = sorted({int(second) // _ROWS for second in seconds} | set(acknowledged))
            whole = [post * _ROWS + row for post in posts for row in range(_ROWS)]
            assert_holds(self.api, self.site, source, planted(whole))
