"""Each key's requests in a minute: in one process, and shared through Redis."""

import asyncio
import signal
import time

import pytest

from pvassay_gateway.ratelimit import Limiter
from pvassay_platform.errors import SetupError, TooManyRequests
from pvassay_platform.settings import Settings
from tests.support.daemons import wait_until
from tests.support.server import ok, refused, threaded_server


async def admitted(limiter, key, count):
    async def one():
        try:
            await limiter.admit(key)
        except TooManyRequests:
            return False
        return True

    return sum(await asyncio.gather(*(one() for _ in range(count))))


def test_a_key_past_its_limit_is_told_when_to_come_back_and_others_are_unaffected(tmp_path):
    with threaded_server(tmp_path, rate_limit_per_minute=8) as server:
        api = server.api

        def within_one_minute():
            key, minute = api.as_role("engineer"), time.time() // 60
            answers = [api.get("/v1/sites", headers=key) for _ in range(9)]
            as_influx = {"params": {"p": key["Authorization"].split()[1]}, "headers": {"Authorization": ""}}
            answers.append(api.post("/v1/influx/write", **as_influx))
            return time.time() // 60 == minute and answers

        *allowed, over, influx = wait_until(within_one_minute, "ten requests in one minute of the clock")
        assert [answer.status_code for answer in allowed] == [200] * 8
        assert "8 requests for this minute" in refused(over, 429)
        assert "8 requests for this minute" in refused(influx, 503)
        assert 1 <= int(over.headers["retry-after"]) <= 60
        ok(api.get("/v1/sites"))
        for _ in range(10):
            ok(api.get("/health/live"))


def test_the_allowance_returns_with_the_next_minute():
    clock = [60.0 * 1000 + 42.5]

    async def run():
        limiter = Limiter(Settings(rate_limit_per_minute=2500), lambda: clock[0])
        assert await admitted(limiter, "a", 2600) == 2500
        with pytest.raises(TooManyRequests, match="again in 18 s"):
            await limiter.admit("a")
        clock[0] += 18
        assert await admitted(limiter, "a", 10) == 10

    asyncio.run(run())


def test_the_default_lets_one_key_carry_a_thousand_posts_a_second():
    async def run():
        limiter = Limiter(Settings(), lambda: 0.0)
        for _ in range(60_000):
            await limiter.admit("a")
        assert await admitted(limiter, "a", 1) == 1

    asyncio.run(run())


@pytest.mark.parametrize("limit", [7, 3001])
def test_replicas_share_one_allowance(redis, limit, monkeypatch):
    monkeypatch.setattr("pvassay_gateway.ratelimit._REDIS_TIMEOUT_S", 60)

    async def run():
        settings = Settings(rate_limit_per_minute=limit, redis_url=redis.url)
        one, other = (Limiter(settings, lambda: 0.0) for _ in range(2))
        async with one.running(), other.running():
            counts = await asyncio.gather(admitted(one, "a", limit), admitted(other, "a", limit))
            assert sum(counts) == limit
            assert min(counts) > 0
            assert await admitted(one, "b", 5) == 5

    asyncio.run(run())


def test_many_keys_at_the_turn_of_the_minute_are_all_shared(redis, monkeypatch):
    monkeypatch.setattr("pvassay_gateway.ratelimit._REDIS_TIMEOUT_S", 60)

    async def run():
        for expected in (300, 0):
            limiter = Limiter(Settings(rate_limit_per_minute=1, redis_url=redis.url), lambda: 0.0)
            async with limiter.running():
                assert (
                    sum(await asyncio.gather(*(admitted(limiter, str(n), 1) for n in range(300)))) == expected
                )

    asyncio.run(run())


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_while_redis_is_away_a_replica_counts_alone(redis, fault):
    async def run():
        limiter = Limiter(Settings(rate_limit_per_minute=10, redis_url=redis.url), lambda: 0.0)
        async with limiter.running():
            assert await admitted(limiter, "a", 4) == 4
            redis.process.send_signal(fault)
            assert await asyncio.wait_for(admitted(limiter, "a", 20), 30) == 6

    asyncio.run(run())


@pytest.mark.parametrize("url", ["secret", "amqp://:secret@host", "redis://:secret@host:port"])
def test_an_unusable_url_is_refused_without_showing_it(url):
    with pytest.raises(SetupError, match="must look like") as caught:
        Limiter(Settings(redis_url=url))
    assert "secret" not in str(caught.value)
