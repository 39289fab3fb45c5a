"""What goes to Redis for an analysis, and when a worker asks to be restarted."""

import base64
import json
import signal
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest
from pydantic import SecretStr

from pvassay_capacity.app import ANALYSES
from pvassay_platform.analyses import celery_worker, store
from pvassay_platform.analyses.celery_runner import QUEUE, CeleryRunner
from pvassay_platform.analyses.runner import LocalRunner, create_runner
from pvassay_platform.errors import Unavailable
from pvassay_platform.keys import Caller
from tests.support.server import ok, pvassay


def with_redis(platform, redis):
    return replace(
        platform, settings=platform.settings.model_copy(update={"redis_url": SecretStr(redis.url)})
    )


@pytest.fixture
def runner(postgresql_server, redis):
    """A runner with five queued analyses, of a kind that nothing else runs."""
    site, platform = postgresql_server.api.new_site(), with_redis(postgresql_server.platform, redis)
    caller = Caller("k", "k", "admin", None)
    with closing(create_runner(platform, [replace(ANALYSES[0], name=site)])) as runner:
        runner.queued = platform.database.write(
            lambda c: [store.enqueue(c, site, site, "{}", caller, timedelta(0)) for _ in range(5)]
        )
        yield runner
    ok(postgresql_server.api.delete(f"/v1/sites/{site}"))


def sent(runner):
    """The arguments of each message, in the order that workers take them."""
    messages = runner.redis.lrange(QUEUE, 0, -1)[::-1]
    return [json.loads(base64.b64decode(json.loads(message)["body"]))[0] for message in messages]


def test_a_waiting_analysis_has_one_message_which_is_its_id(runner):
    for _ in range(3):
        runner.recover(everything=True)
        runner.dispatch()
    assert sent(runner) == [[analysis] for analysis in runner.queued]


def test_a_lost_message_is_replaced_while_others_still_wait(runner):
    runner.dispatch()
    runner.redis.rpop(QUEUE)
    runner.dispatch()
    assert sorted(sent(runner)) == [[analysis] for analysis in runner.queued]


def test_a_frozen_redis_holds_up_no_caller(runner, redis, caplog):
    redis.process.send_signal(signal.SIGSTOP)
    assert runner.submit(runner.queued[0]) is None
    redis.stop()
    runner.dispatch()
    assert "5 analyses wait for Redis" in caplog.text
    redis.start()
    runner.dispatch()
    assert len(sent(runner)) == 5


def test_sqlite_keeps_its_analyses_in_the_process(sqlite_server, postgresql_server, redis):
    for server, expected in ((sqlite_server, LocalRunner), (postgresql_server, CeleryRunner)):
        with closing(create_runner(with_redis(server.platform, redis), ANALYSES)) as chosen:
            assert type(chosen) is expected


def test_an_idle_worker_is_dead_only_while_it_leaves_messages_waiting(runner, redis, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(celery_worker, "monotonic", lambda: clock[0])
    worker = celery_worker.Worker(runner.platform, [])

    def much_later():
        clock[0] += 2 * celery_worker.LONGEST_NEGLECT_S
        worker.watch()
        worker.check_alive()

    much_later()
    runner.dispatch()
    with pytest.raises(Unavailable, match="left waiting analyses untaken"):
        much_later()
    redis.stop()
    much_later()


def test_a_worker_without_its_settings_says_what_it_needs(tmp_path):
    done = pvassay("worker", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "PVASSAY_REDIS_URL" in done.stderr
