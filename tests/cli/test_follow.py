"""`pvassay upload --follow` loses no line, whatever happens to the file, the server or itself."""

import random
import subprocess
import sys
from contextlib import suppress

import pytest

from pvassay_cli.follow import collector, tail
from pvassay_cli.follow.follower import Follower, Target
from pvassay_client import Client, ClientError
from tests.support.commands import toa5_header, toa5_lines
from tests.support.daemons import wait_until
from tests.support.flaky import DROP, LOSE_ANSWER, PASS, FlakyProxy, Page
from tests.support.loggers import stored
from tests.support.server import environment

HEADER = toa5_header("P")


class Rig:
    """A logger's file, and a follower behind a proxy."""

    def __init__(self, api, proxy, client, folder):
        self.api, self.proxy, self.client, self.site = api, proxy, client, api.new_site()
        self.file, self.state = folder / "Roof_OneMin.dat", folder / "state"
        self.file.touch()
        self.state.mkdir()
        self.restart()

    def restart(self, **options):
        self.follower = Follower(
            self.client, Target(self.file, self.proxy.url, self.site, "das"), options, self.state
        )

    def append(self, *parts):
        with self.file.open("ab") as file:
            file.writelines(parts)

    def rotate(self, name):
        self.file.rename(self.file.with_name(name))

    def step(self):
        self.follower.collector.collect()
        with suppress(ClientError):
            self.follower.send()

    def values(self, column="P"):
        table = stored(self.api, self.site, "das")
        return [] if table is None else [value - 0.25 for value in table[column].dropna()]

    def arguments(self):
        where = ["--site", self.site, "--source", "das", "--url", self.proxy.url, "--state-dir", self.state]
        return ["upload", self.file, "--follow", *where]


@pytest.fixture
def rig(api, tmp_path):
    with FlakyProxy(api.url) as proxy, Client(proxy.url, api.key, retries=0) as client:
        yield Rig(api, proxy, client, tmp_path)


def test_only_whole_lines_go_each_once_and_under_the_header(rig):
    for byte in HEADER + toa5_lines(range(2)):
        rig.append(bytes([byte]))
        rig.step()
    rig.restart()
    rig.step()
    assert [seen.body for seen in rig.proxy.seen] == [HEADER + toa5_lines([n]) for n in range(2)]
    assert rig.values() == [0, 1]


@pytest.mark.parametrize("outage", [DROP, Page(404), Page(413), Page(200), Page(200, body=b"{}")])
def test_lines_outlive_a_truncation_and_a_restart_during_an_outage(rig, outage):
    rig.proxy.usual = outage
    for first in (0, 3):
        rig.file.write_bytes(HEADER + toa5_lines(range(first, first + 3)))
        rig.step()
    rig.file.write_bytes(b"\0" * 500 + toa5_lines([6]))  # the writer has not noticed
    rig.restart()
    rig.proxy.usual = PASS
    rig.step()
    assert rig.proxy.seen[-1].body == HEADER + toa5_lines(range(7))
    assert rig.values() == list(range(7))


def test_files_rotated_while_it_was_stopped_are_finished_but_no_other_table(rig):
    rig.append(HEADER, toa5_lines([0]))
    rig.step()
    rig.append(toa5_lines([1]))
    rig.rotate("Roof_OneMin.dat.backup")
    rig.append(toa5_header("Q", "P"), toa5_lines([2], 2))
    rig.rotate("Roof_OneMin_2024-06-01.dat")
    for name, other in (("Roof_OneMin_2.dat", {"serial": "102"}), ("Roof_OneMin_Max.dat", {"table": "Max"})):
        rig.file.with_name(name).write_bytes(toa5_header("P", **other) + toa5_lines([50]))
    rig.restart()
    rig.step()
    rig.append(HEADER, toa5_lines([3]), toa5_header("P", "Q"), toa5_lines([4], 2))
    rig.step()
    assert (rig.values(), rig.values("Q")) == ([0, 1, 1002, 3, 4], [2, 1004])
    assert sum(seen.body.count(b"2024-06-01") for seen in rig.proxy.seen) == 5


def test_a_crash_before_the_place_is_saved_skips_nothing(rig, monkeypatch):
    rig.append(HEADER, toa5_lines(range(3)))
    for broken in ((rig.follower.outbox, "add"), (collector, "write_durably")):
        with monkeypatch.context() as patch:
            patch.setattr(*broken, lambda *_: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                rig.step()
        rig.restart()
    rig.step()
    assert rig.values() == [0, 1, 2]


def test_refused_lines_are_kept_and_hold_up_no_others(rig, capsys):
    rig.restart(strict=True)
    rig.append(HEADER, toa5_lines([0]))
    rig.step()
    rig.append(toa5_lines([1]), b"broken\r\n")
    rig.follower.collector.collect()
    rig.append(toa5_lines([2]))
    rig.step()
    assert rig.values() == [0, 2]
    assert "The lines are kept" in capsys.readouterr().err
    rig.restart()
    rig.step()
    assert rig.values() == [0, 1, 2]


@pytest.mark.parametrize("seed", range(3))
def test_no_sequence_of_mishaps_loses_or_alters_a_value(rig, monkeypatch, seed):
    monkeypatch.setattr(tail, "BATCH_BYTES", 300)
    chance, count = random.Random(seed), 0
    rig.append(HEADER)
    for turn in range(40):
        lines = toa5_lines(range(count, count := count + chance.randint(1, 12)))
        cut = chance.randrange(len(lines))
        rig.proxy.usual = chance.choice([PASS, DROP, DROP, LOSE_ANSWER, Page(502)])
        rig.append(lines[:cut])
        if chance.random() < 0.5:
            rig.step()
        rig.append(lines[cut:])
        match chance.randrange(5):
            case 0:
                rig.rotate(f"{rig.file.name}.{chance.choice([turn, f'{turn}.backup'])}")
                rig.append(HEADER)
            case 1:
                rig.step()
                rig.file.write_bytes(HEADER)
            case 2:
                rig.restart()
    rig.proxy.usual = PASS
    rig.step()
    assert rig.values() == list(range(count))


def test_the_command_outlasts_an_outage_and_a_kill(rig, remote, tmp_path):
    def start():
        arguments = [sys.executable, "-m", "pvassay_cli", *rig.arguments(), "--every-s", "0.05"]
        return subprocess.Popen(arguments, env=environment(key=rig.api.key), stdout=log, stderr=log)

    rig.append(HEADER, toa5_lines([0]))
    with (tmp_path / "log").open("w") as log:
        try:
            process = start()
            wait_until(lambda: rig.values() == [0], "the first line", timeout=120)
            assert "Another" in remote(*rig.arguments(), "--once").failure
            rig.proxy.usual = DROP
            rig.append(toa5_lines([1]))
            wait_until(lambda: "still trying" in (tmp_path / "log").read_text(), "the outage", timeout=120)
            process.kill()
            process.wait()
            rig.file.write_bytes(HEADER + toa5_lines([2]))
            rig.proxy.faults += [DROP, Page(503)]
            rig.proxy.usual = PASS
            process = start()
            wait_until(lambda: "answers again" in (tmp_path / "log").read_text(), "the end", timeout=120)
            process.terminate()
            assert process.wait(120) == 0
        finally:
            process.kill()
            process.wait()
    assert rig.values() == [0, 1, 2]


def test_a_wrong_setup_ends_the_command_and_keeps_the_lines(rig, remote, monkeypatch):
    rig.file.write_text("time,P\n2024-06-01 12:00,1\n")
    assert "TOA5" in remote(*rig.arguments(), "--once").failure
    rig.file.write_bytes(HEADER + toa5_lines([0]))
    assert "Mars" in remote(*rig.arguments(), "--once", "--timezone", "Mars").failure
    assert "belongs to another" in remote(*rig.arguments(), "--once", "--source", "other").failure
    rig.file.unlink()
    with monkeypatch.context() as patch:
        patch.setenv("PVASSAY_KEY", "wrong")
        assert "key" in remote(*rig.arguments(), "--once").failure
    assert "1 value stored" in remote(*rig.arguments(), "--once").printed
